use serde_json::{Value, json};

use crate::run::{BY_HAND, SHOP, command, pao, piped, read};

#[test]
fn each_format_reads_as_pinned() {
    for (name, code, args) in [
        ("text", 0, &["optimize", SHOP][..]),
        ("json", 0, &["optimize", SHOP, "--format", "json"]),
        ("dot", 0, &["optimize", SHOP, "--format", "dot"]),
        ("paper", 0, &["optimize", SHOP, "--method", "paper", "--cost-model", "hash"]),
        ("needs_samples", 3, &["optimize", BY_HAND]),
    ] {
        let ran = pao(args);
        assert_eq!((ran.code, ran.err.as_str()), (code, ""));
        insta::assert_snapshot!(name, ran.out);
    }
}

#[test]
fn the_seed_replays_a_run_and_verbosity_goes_to_standard_error() {
    let run = |flags: &[&str]| pao(&[&["optimize", SHOP, "--format", "json"], flags].concat());
    let (quiet, verbose) = (run(&["--seed", "7"]), run(&["--seed", "7", "-v"]));
    assert_eq!(quiet.out, verbose.out);
    assert_eq!(verbose.err.lines().count() as u64, quiet.json()["rounds"].as_u64().unwrap() + 1);
    assert_ne!(quiet.json()["unknowns"], run(&["--seed", "8"]).json()["unknowns"]);
}

#[test]
fn each_limit_stops_the_run_with_its_reason_and_a_plan() {
    for (flag, value, reason) in [
        ("--max-samples", "1e1", "max_samples"),
        ("--max-rounds", "1", "max_rounds"),
        ("--max-optimizer-calls", "3", "max_optimizer_calls"),
        ("--max-sampling-share", "0.000001", "not_worth_it"),
        ("--cost-floor", "1e12", "cost_floor"),
    ] {
        let ran = pao(&["optimize", SHOP, "--format", "json", flag, value]);
        let result = ran.json();
        assert_eq!((ran.code, &result["stop_reason"]), (3, &json!(reason)));
        assert!(result["certified"] == false && result["plan"]["op"].is_string());
        assert!(!result["next_samples"].as_object().unwrap().is_empty());
    }
}

#[test]
fn a_run_by_hand_certifies_by_following_next_samples() {
    let mut query: Value = serde_json::from_str(&read(BY_HAND)).unwrap();
    for _ in 0..20 {
        let ran = piped(&["optimize", "-", "--format", "json", "--growth", "4"], query.to_string());
        let result = ran.json();
        assert!(result["simulated"] == false && result["rounds"] == 0);
        if ran.code == 0 {
            assert_eq!(result["plan"]["input"]["predicate"], "has_garden");
            return;
        }
        for (predicate, percent) in
            query["predicates"].as_array_mut().unwrap().iter_mut().zip([20, 45])
        {
            let more = result["next_samples"][predicate["name"].as_str().unwrap()].as_u64();
            let samples = predicate["observed"]["samples"].as_u64().unwrap() + more.unwrap_or(0);
            predicate["observed"] = json!({"samples": samples, "matches": samples * percent / 100});
        }
    }
    panic!("never certified");
}

#[test]
fn generated_queries_of_every_shape_certify() {
    for shape in ["chain", "star", "cycle", "clique"] {
        let query = pao(&["generate", "--shape", shape, "--tables", "6", "--unknowns", "3"]).out;
        let ran = piped(&["optimize", "-", "--format", "json", "--plan-space", "left-deep"], query);
        assert!(ran.code == 0 && ran.json()["unknowns"].as_array().unwrap().len() == 3, "{ran:?}");
    }
    pao(&["generate", "--tables", "3", "--unknowns", "3"]).assert_fails(2, "has 2 joins");
}

#[test]
fn names_stay_text() {
    let name = "a\"];\n\u{1b}[2J\\N&lt;";
    let query = json!({"tables": [{"name": name, "rows": 1}]}).to_string();
    assert!(piped(&["optimize", "-"], &query).out.contains(r#"Scan a"];\n\u{1b}[2J\N&lt;"#));
    let dot = piped(&["optimize", "-", "--format", "dot"], &query).out;
    assert!(dot.contains(r#"label="Scan a\"];\\n\\u{1b}[2J\\N&amp;lt;\n"#), "{dot}");
}

#[test]
fn a_closed_pipe_is_met_with_silence() {
    let mut child = command(&["optimize", "-"]).spawn().unwrap();
    drop(child.stdout.take());
    std::io::Write::write_all(&mut child.stdin.take().unwrap(), read(SHOP).as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
fn the_shipped_schema_is_the_generated_one() {
    assert_eq!(pao(&["schema"]).out, read("docs/query.schema.json"));
    assert!(pao(&["completions", "bash"]).out.contains("--max-samples"));
}
