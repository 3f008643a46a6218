//! `--function`: values in and out, errors, and the life of the processes.

use std::collections::BTreeSet;
use std::process::Command;

use rustix::process::Signal;

use crate::{Folder, ids, until};

const EVEN: &str = "if [ $((n % 2)) = 0 ]; then echo true; else echo false; fi";
const SCAN: &str = "SELECT id FROM reviews WHERE f(id) ORDER BY id";
const F: &str = "--function 'f=sh f.sh'";

/// A folder whose `f.sh` runs `body` for each line, with what is between its brackets as `$n`.
fn with_script(body: &str) -> Folder {
    let folder = Folder::new();
    let each = r#"while read -r line; do printf '%s\n' "$line" >> calls; n=${line#?}; n=${n%?}"#;
    folder.write("f.sh", &format!("echo $$ >> started\n{each}\n{body}\ndone"));
    folder
}

fn repeats(folder: &Folder) -> usize {
    let calls = folder.lines("calls");
    calls.len() - calls.iter().collect::<BTreeSet<_>>().len()
}

fn all_have_ended(folder: &Folder) -> bool {
    let ids = folder.lines("started").join(",");
    let ps = Command::new("ps").args(["-o", "stat=", "-p", &ids]).output().unwrap();
    String::from_utf8(ps.stdout).unwrap().lines().all(|state| state.trim().starts_with('Z'))
}

#[test]
fn every_type_of_argument_arrives_as_json() {
    let folder = with_script("echo true");
    let sql = r#"SELECT f(1, -2.5, true, 'a "é"' || chr(10), DATE '2024-02-29',
        TIMESTAMP '2024-02-29 01:02:03', CAST('12345678901234567890.10' AS DECIMAL(22, 2)),
        CAST('NaN' AS DOUBLE), CAST('-inf' AS DOUBLE)) AS a, f() AS b, f(1, NULL) IS NULL AS c"#;
    assert_eq!(folder.run(sql, F).done(), "a,b,c\ntrue,true,true\n");
    let mut calls = folder.lines("calls");
    calls.sort();
    let all = r#"[1,-2.5,true,"a \"é\"\n","2024-02-29","2024-02-29T01:02:03",12345678901234567890.10,"NaN","-Infinity"]"#;
    assert_eq!(calls, [all, "[]"]);
}

#[test]
fn every_type_of_result_comes_back() {
    let folder = with_script(r#"printf '%s\n' "$n""#);
    let flags = "--function 'Whole:BIGINT=sh f.sh' --function 'half:double=sh f.sh' \
                 --function 'same:text=sh f.sh' --function-cost WHOLE=10";
    let sql = "SELECT WHOLE(id) + 1 AS a, half(id / 2.0) AS b, same(title) AS c
               FROM films WHERE id = 3";
    assert_eq!(folder.run(sql, flags).done(), "a,b,c\n4,1.5,Film 3\n");
}

#[test]
fn each_distinct_argument_is_one_call_of_one_process() {
    let folder = with_script(EVEN);
    let sql = "SELECT id FROM reviews WHERE f(film) ORDER BY id";
    let ran = folder.run(sql, F).says("Spent: 30 calls.");
    assert_eq!(ran.done(), ids(|id| crate::film_of(id) % 2 == 0));
    assert_eq!((folder.lines("calls").len(), folder.lines("started").len()), (30, 1));
    assert!(all_have_ended(&folder));
}

#[test]
fn answers_are_stored_only_on_request() {
    let folder = with_script(EVEN);
    let cached = format!("{F} --cache answers --jobs 3");
    for (flags, calls) in [(F, 600), (F, 1200), (&cached, 1800), (&cached, 1800)] {
        assert_eq!(folder.run(SCAN, flags).done(), ids(|id| id % 2 == 0));
        assert_eq!(folder.lines("calls").len(), calls);
    }
    assert!(!folder.path("cache").exists());
}

#[test]
fn each_fault_is_named_and_no_row_is_printed() {
    let cases = [
        ("[ $n = 77 ] && { echo Oops >&2; exit 9; }", "(exit status: 9) before it answered [77]"),
        ("[ $n = 77 ] && { echo 1; continue; }", "wrong type: expected a boolean"),
        ("[ $n = 77 ] && sleep 600", "raise --call-timeout"),
        ("[ $n = 77 ] && echo true", "more lines than it read"),
        ("[ $n = 77 ] && continue", "fewer lines than it read"),
    ];
    for (fault, words) in cases {
        let folder = with_script(&format!("{fault}\n{EVEN}"));
        folder.run(SCAN, &format!("{F} --call-timeout 4")).fails(1, words);
        until(|| all_have_ended(&folder));
    }
    let unflushed = "--function 'f=sed s/.*/true/' --call-timeout 4";
    Folder::new().run(SCAN, unflushed).fails(1, "does not flush its output");
}

#[test]
fn a_row_that_crashes_the_program_may_get_null() {
    let folder = with_script(&format!("[ $n = 78 ] && exit 9\n{EVEN}"));
    let ran = folder.run(SCAN, &format!("{F} --on-error null")).says("before it answered [78]");
    assert_eq!(ran.says("Spent: 600 calls; 1 failed").done(), ids(|id| id % 2 == 0 && id != 78));
    assert_eq!(repeats(&folder), 0);
}

#[test]
fn bad_flags_are_bad_input() {
    let folder = with_script(EVEN);
    for (flags, words) in [
        ("--function f", "expected NAME[:TYPE]=COMMAND"),
        ("--function 'f:date=sh f.sh'", "none of boolean, bigint, double and text"),
        ("--function 'f-1=sh f.sh'", "a function's name"),
        ("--function 'ai_filter=sh f.sh'", "built in"),
        ("--function f=", "the command is empty"),
        ("--function f=./missing", "cannot start \"./missing\""),
        ("--function f=a --function F=b", "defines f twice"),
        ("--function f=a --function-cost g=1", "names \"g\", which is none of ai_filter, f"),
        ("--function f=a --function-cost f=-1", "a cost of 0 or more"),
        ("--function f=a --jobs 0", "--jobs"),
        ("--function f=a --jobs 257", "256"),
    ] {
        folder.run(SCAN, flags).fails(2, words);
    }
}

#[test]
fn ctrl_c_spares_the_program_until_its_answers_are_stored() {
    let stall = "[ $(wc -l < calls) = 100 ] && until [ -e go ]; do sleep 0.01; done";
    let folder = with_script(&format!("{stall}\n{EVEN}"));
    let flags = format!("{F} --cache answers");
    let mut running = folder.start("run", SCAN, &flags);
    until(|| folder.lines("calls").len() == 100);
    running.signal(Signal::INT);
    running.read_until("Waiting for the calls under way");
    folder.write("go", "");
    running.wait().fails(130, "a rerun repeats none");
    assert!(all_have_ended(&folder) && folder.lines("calls").len() < 200);
    assert_eq!(folder.run(SCAN, &flags).done(), ids(|id| id % 2 == 0));
    assert_eq!(repeats(&folder), 0);
}

#[test]
fn kill_9_leaves_no_child_and_repeats_at_most_256_calls() {
    let stall = "[ $(wc -l < calls) = 500 ] && { sleep 600 & echo $! >> started; wait; }";
    let folder = with_script(&format!("{stall}\n{EVEN}"));
    let flags = format!("{F} --cache answers --jobs 1");
    let running = folder.start("run", SCAN, &flags);
    until(|| folder.lines("started").len() == 2);
    assert!(!all_have_ended(&folder));
    running.signal(Signal::KILL);
    until(|| all_have_ended(&folder));
    running.wait();
    assert_eq!(folder.run(SCAN, &flags).done(), ids(|id| id % 2 == 0));
    assert!((1..=256).contains(&repeats(&folder)), "{} repeats", repeats(&folder));
}
