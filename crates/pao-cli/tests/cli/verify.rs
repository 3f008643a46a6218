use serde_json::{Value, json};

use crate::run::{BY_HAND, SHOP, pao, piped};

fn result(query: &str, flags: &str) -> Value {
    let args = ["optimize", query, "--format", "json"].into_iter().chain(flags.split_whitespace());
    pao(&args.collect::<Vec<_>>()).json()
}

#[test]
fn honest_results_are_accepted() {
    for method in ["anytime", "paper"] {
        for flags in [
            "",
            "--max-rounds 0",
            "--max-rounds 3",
            "--max-optimizer-calls 2",
            "--cost-model hash --alpha 1.01",
        ] {
            for query in [SHOP, BY_HAND] {
                let result = result(query, &format!("--method {method} {flags}"));
                let ran = piped(&["verify", query, "-", "--require-certified"], result.to_string());
                let code = if result["certified"] == true { 0 } else { 3 };
                assert!(ran.code == code && ran.out.starts_with("Verified"), "{flags}: {ran:?}");
            }
        }
    }
}

#[test]
fn a_result_stored_by_version_1_is_accepted() {
    let folder = "crates/pao-cli/tests/cli/version-1";
    let ran = pao(&[
        "verify",
        &format!("{folder}/query.json"),
        &format!("{folder}/result.json"),
        "--require-certified",
    ]);
    assert_eq!(ran.code, 0, "{ran:?}");
}

#[test]
fn claims_that_do_not_follow_are_rejected() {
    let honest = result(SHOP, "--max-rounds 2");
    let sampled =
        honest["unknowns"].as_array().unwrap().iter().position(|u| u["samples"] != 0).unwrap();
    let upper = honest["unknowns"][sampled]["upper"].as_f64().unwrap();
    let ratio = honest["proven_ratio"].as_f64().unwrap();
    for (pointer, value, message) in [
        (format!("/unknowns/{sampled}/upper"), json!(upper * 0.999), "its counts allow"),
        (format!("/unknowns/{sampled}/matches"), json!(1_000_000), "are more than"),
        ("/unknowns/0/estimate".into(), json!(0.123), "estimate"),
        ("/unknowns/0/name".into(), json!("other"), "no counts for"),
        ("/unknowns/0/lower".into(), json!(-1), "from 0 to 1"),
        ("/confidence".into(), json!(0.99), "its counts allow"),
        ("/confidence".into(), json!(1), "no box has confidence 1"),
        ("/method".into(), json!("paper"), "confidence is 0.95"),
        ("/proven_ratio".into(), json!(ratio * 0.999), "ratio in the box reaches"),
        ("/certified".into(), json!(true), "certified and stop_reason"),
        ("/samples".into(), json!(1), "counts sum to"),
        ("/sampling_cost".into(), json!(0), "the samples cost"),
        ("/cost".into(), json!(1), "the plan costs"),
        ("/plan/rows".into(), json!(1), "does not have the rows"),
        (
            "/plan".into(),
            json!({"op": "scan", "table": "shops", "predicates": [], "rows": 1, "cost": 0}),
            "never read",
        ),
    ] {
        let mut forged = honest.clone();
        *forged.pointer_mut(&pointer).unwrap() = value;
        piped(&["verify", SHOP, "-"], forged.to_string()).assert_fails(1, message);
    }
    let mut forgetful = result(BY_HAND, "");
    forgetful["unknowns"][0]["matches"] = json!(0);
    piped(&["verify", BY_HAND, "-"], forgetful.to_string()).assert_fails(1, "leave out samples");
    piped(&["verify", SHOP, "-"], "{}").assert_fails(2, "is not a result");
    piped(&["verify", SHOP, "-"], r#"{"version": 2}"#).assert_fails(2, "format version 2");
}
