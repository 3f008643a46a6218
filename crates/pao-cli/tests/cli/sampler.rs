use std::io::{BufRead, BufReader, Read};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};

use crate::run::{BY_HAND, Ran, command, pao};

/// A Python sampler that runs `body` for each request `r`, the `n`th, with the honest `answer`.
fn sampler(body: &str) -> String {
    let script = format!(
        "import json, subprocess, sys, time\nfor n, line in enumerate(sys.stdin):\n r = json.loads(line)\n \
         answer = json.dumps({{'matches': {{k: v // 3 for k, v in r['samples'].items()}}}})\n {body}"
    );
    shlex::try_join(["python3", "-u", "-c", &script]).unwrap()
}

fn with(body: &str, flags: &[&str]) -> Ran {
    pao(&[&["optimize", BY_HAND, "--format", "json", "--sampler", &sampler(body)], flags].concat())
}

#[test]
fn the_example_certifies_from_rows_of_files() {
    let program = "python3 docs/examples/sampler/sampler.py docs/examples/sampler";
    let ran = pao(&[
        "optimize",
        "docs/examples/sampler/query.json",
        "--sampler",
        program,
        "--format",
        "json",
    ]);
    assert!(
        ran.code == 0 && ran.json()["simulated"] == false && ran.json()["samples"] != 0,
        "{ran:?}"
    );
}

#[test]
fn requests_carry_the_seed_and_all_earlier_samples() {
    let ran = with("sys.stderr.write(line); print(answer)", &["--seed", "9"]);
    let mut taken = json!({"has_garden": 20, "is_bright": 20});
    for line in ran.err.lines() {
        let request: Value = serde_json::from_str(line).unwrap();
        assert_eq!(request["seed"], 9);
        for (name, count) in request["samples"].as_object().unwrap() {
            assert_eq!(request["taken"][name], taken[name]);
            taken[name] = json!(taken[name].as_u64().unwrap() + count.as_u64().unwrap());
        }
    }
    assert!(ran.code == 0 && ran.err.lines().count() > 2, "{ran:?}");
    assert_eq!(ran.json()["unknowns"][0]["samples"], taken["has_garden"]);
}

#[test]
fn a_failing_sampler_is_explained_with_the_counts_paid_for() {
    let paid = with("print(answer)", &["--max-rounds", "2"]).json()["unknowns"][1].clone();
    let paid = format!(
        "is_bright: \"observed\": {{\"samples\": {}, \"matches\": {}}}",
        paid["samples"], paid["matches"]
    );
    let counts =
        |value| format!("print(json.dumps({{'matches': {{k: {value} for k in r['samples']}}}}))");
    for (fault, message) in [
        ("sys.exit(7)".into(), "exit status: 7"),
        ("(subprocess.Popen(['sleep', '600']), sys.exit(7))".into(), "exit status: 7"),
        ("print('loading model')".into(), "\"loading model\", but an answer is one line of JSON"),
        ("print('{\"matches\": {}}')".into(), "is missing"),
        (counts("-1"), "whole number"),
        (counts("0.5"), "whole number"),
        (counts("10**6"), "1000000 matches are more than"),
    ] {
        let ran = with(&format!("print(answer) if n < 2 else {fault}"), &[]);
        ran.assert_fails(1, message);
        ran.assert_fails(1, &paid);
    }
}

#[test]
fn a_sampler_that_hangs_or_babbles_is_ended() {
    // The test would wait for as long as any descendant held standard error open.
    let hang = with("subprocess.run(['sleep', '600'])", &["--sampler-timeout", "0.5"]);
    hang.assert_fails(1, "must flush its output");
    with("print(answer); print(answer)", &["--max-rounds", "1"]).assert_fails(1, "more answers");
    pao(&["optimize", BY_HAND, "--sampler", "./no-such-program"]).assert_fails(1, "cannot start");
    pao(&["optimize", BY_HAND, "--sampler", "'open"]).assert_fails(2, "unclosed quote");
}

#[test]
fn ctrl_c_reports_the_counts_paid_for() {
    let program =
        sampler("print(answer) if n < 1 else (print('stuck', file=sys.stderr), time.sleep(600))");
    let mut child = command(&["optimize", BY_HAND, "--sampler", &program]).spawn().unwrap();
    let (mut err, mut text) = (BufReader::new(child.stderr.take().unwrap()), String::new());
    err.read_line(&mut text).unwrap();
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    err.read_to_string(&mut text).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert!(text.contains("has_garden: \"observed\""), "{text}");
}
