//! Programs as functions, and each way in which they misbehave.

use std::fs;
use std::time::Duration;

use pao_functions::{Arguments, Error, Function, Program, Session, Settings, Store, Type, Value};
use tempfile::TempDir;

use crate::{assert_says, evens, rows, until};

const EVEN: &str = "if [ $((n % 2)) = 0 ]; then echo true; else echo false; fi";

/// A shell script in a folder of its own, which is its working directory.
struct Script(TempDir);

impl Script {
    fn new(text: &str) -> Self {
        let script = Self(tempfile::tempdir().unwrap());
        script.write(text);
        script
    }

    /// Runs `body` for each line, with the number in it as `$n`.
    fn each(body: &str) -> Self {
        Self::new(&each(body))
    }

    fn write(&self, text: &str) {
        let text = format!("cd \"$(dirname \"$0\")\"; echo $$ >> started\n{text}\n");
        fs::write(self.0.path().join("my script.sh"), text).unwrap();
    }

    fn program(&self) -> Program {
        Program::new("f", &format!("sh '{}/my script.sh'", self.0.path().display())).unwrap()
    }

    fn store(&self) -> Store {
        Store::open(self.0.path().join("answers.db")).unwrap()
    }

    fn log(&self, name: &str) -> Vec<String> {
        let text = fs::read_to_string(self.0.path().join(name)).unwrap_or_default();
        text.lines().map(Into::into).collect()
    }
}

fn each(body: &str) -> String {
    format!("while read -r line; do n=${{line#?}}; n=${{n%?}}\n{body}\ndone")
}

fn start(settings: Settings, program: Program) -> (Session, Function) {
    let session = Session::new(settings).unwrap();
    let function = session.program(program).unwrap();
    (session, function)
}

async fn run(settings: Settings, program: Program, count: i64) -> Result<Vec<Value>, Error> {
    let (session, function) = start(settings, program);
    let values = function.call(&rows(0..count)).await;
    session.close().await.and(values)
}

fn impatient() -> Settings {
    Settings::default().with_timeout(Duration::from_secs(3))
}

fn is_running(id: &str) -> bool {
    let ps = std::process::Command::new("ps").args(["-o", "stat=", "-p", id]).output().unwrap();
    ps.stdout.trim_ascii().first().is_some_and(|&state| state != b'Z')
}

#[tokio::test]
async fn one_process_serves_every_call_and_may_finish_its_work() {
    let script = Script::new(&format!("{}\necho bye; echo clean > exit", each(EVEN)));
    let (session, function) = start(Settings::default(), script.program());
    assert!(script.log("started").is_empty());
    assert_eq!(function.call(&rows(0..1000)).await.unwrap(), evens(0..1000));
    assert_eq!(function.call(&rows(500..2000)).await.unwrap(), evens(500..2000));
    session.close().await.unwrap();
    assert_eq!((script.log("started").len(), session.spending().calls()), (1, 2000));
    assert_eq!(script.log("exit"), ["clean"]);
}

#[tokio::test]
async fn calls_are_pipelined() {
    // From the 100th call on, it answers only once it has read the next line too.
    let body = "if [ $n = 100 ]; then read -r next; echo true; echo false; else echo true; fi";
    let values = run(Settings::default(), Script::each(body).program(), 200).await.unwrap();
    assert_eq!(values[100..103], evens(100..103));
}

#[tokio::test]
async fn copies_work_at_once() {
    // After the first answer, each waits until three have started.
    let wait = "[ $n = 0 ] || until [ $(wc -l < started) -ge 3 ]; do sleep 0.01; done";
    let script = Script::each(&format!("{wait}\n{EVEN}"));
    let values = run(Settings::default(), script.program().with_copies(3), 50).await;
    assert_eq!((values.unwrap(), script.log("started").len()), (evens(0..50), 3));
}

#[tokio::test]
async fn lines_longer_than_a_pipe_do_not_block() {
    let script = Script::each("printf '%s\\r\\n' \"$n\"");
    let (_session, function) = start(Settings::default(), script.program().returning(Type::Text));
    let texts: Vec<String> = (0..6).map(|i| format!("{i} \"é\"\n{}", "x".repeat(70_000))).collect();
    let rows: Vec<_> = texts.iter().map(|text| Arguments::new([text]).unwrap()).collect();
    let expected: Vec<_> = texts.iter().map(|text| Value::Text(text.as_str().into())).collect();
    assert!(function.call(&rows).await.unwrap() == expected);
}

#[tokio::test]
async fn a_crash_is_blamed_on_its_row_and_others_go_on() {
    let script = Script::each(&format!("[ $n = 40 ] && exit 7\n{EVEN}"));
    let (_session, function) = start(Settings::default(), script.program());
    let error = function.call(&rows(0..100)).await.unwrap_err();
    assert_says(&error, "f: the program crashed (exit status: 7) before it answered [40]");
    assert!(!error.ends_run());
    assert_eq!(function.call(&rows(0..40)).await.unwrap(), evens(0..40));
    assert_eq!(script.log("started").len(), 1);
    assert_eq!(function.call(&rows(41..100)).await.unwrap(), evens(41..100));
}

#[tokio::test]
async fn the_lines_behind_a_crash_are_not_counted_twice() {
    let script = Script::each(&format!("echo $n >> calls; [ $n = 40 ] && exit 7\n{EVEN}"));
    let (session, function) = start(Settings::default().with_memory(0), script.program());
    function.call(&rows(0..100)).await.unwrap_err();
    function.call(&rows(0..50)).await.unwrap_err();
    assert_eq!(function.call(&rows(0..40)).await.unwrap(), evens(0..40));
    assert_eq!(function.call(&rows(41..100)).await.unwrap(), evens(41..100));
    let spent = session.spending();
    assert_eq!((script.log("calls").len(), spent.calls(), spent.failures()), (100, 100, 1));
}

#[tokio::test]
async fn rows_that_fail_may_give_null_and_each_row_is_sent_once() {
    let faults =
        "echo $n >> calls; [ $n = 0 -o $n = 40 ] && exit 7; [ $n = 60 ] && { echo 1; continue; }";
    for copies in [1, 3] {
        let script = Script::each(&format!("{faults}\n{EVEN}"));
        let program = script.program().with_copies(copies).with_store(script.store());
        let settings = Settings::default().with_null_on_error(3).with_max_calls(100);
        let expected = crate::failures::evens_but(100, |n| [0, 40, 60].contains(&n));
        assert_eq!(run(settings, program, 100).await.unwrap(), expected);
        assert_eq!((script.log("calls").len(), script.store().clear().unwrap()), (100, 97));
    }
}

#[tokio::test]
async fn each_early_end_is_named() {
    let cases = [
        ("exit 0", "exited (it must answer line after line"),
        ("kill -9 $$", "crashed (signal: 9"),
        ("sleep 600 & exit 3", "crashed (exit status: 3)"),
        ("printf tr; exit 4", "crashed (exit status: 4)"),
        ("exec >&-; sleep 600", "closed its output"),
    ];
    let checks = cases.map(async |(text, words)| {
        let error = run(Settings::default(), Script::new(text).program(), 3).await.unwrap_err();
        assert_says(&error, words);
    });
    futures::future::join_all(checks).await;
}

#[tokio::test]
async fn a_bad_command_is_named() {
    let missing = Program::new("f", "./no-such-program --flag").unwrap();
    let error = run(Settings::default(), missing, 1).await.unwrap_err();
    assert_says(&error, "cannot start \"./no-such-program\"");
    assert_says(&Program::new("f", "sh 'x").unwrap_err(), "unclosed quote");
    assert_says(&Program::new("f", " ").unwrap_err(), "is empty");
}

#[tokio::test]
async fn a_wrong_type_is_named_and_never_stored() {
    let cases = [
        ("echo 1", "expected a boolean (true or false) for [0], but the program wrote `1`"),
        ("echo True", "json.dumps"),
        ("echo loading; echo true", "`loading`, which is not JSON"),
    ];
    for (body, words) in cases {
        let script = Script::each(body);
        let program = script.program().with_store(script.store());
        assert_says(&run(Settings::default(), program, 5).await.unwrap_err(), words);
        assert_eq!(script.store().clear().unwrap(), 0);
    }
}

#[tokio::test]
async fn an_unflushed_output_is_named() {
    let script = Script::new("exec sed 's/.*/true/'");
    let error = run(impatient(), script.program(), 5).await.unwrap_err();
    assert_says(&error, "does not flush its output");
    assert!(error.ends_run());
}

#[tokio::test]
async fn a_hang_is_named_and_the_program_killed() {
    let script = Script::each(&format!("[ $n = 3 ] && sleep 600\n{EVEN}"));
    let error = run(impatient(), script.program(), 9).await.unwrap_err();
    assert_says(&error, "timed out with no answer to [3]");
    assert!(!error.ends_run() && !is_running(&script.log("started")[0]));
}

#[tokio::test]
async fn answers_that_are_out_of_step_fail_the_run_and_leave_the_store() {
    let cases = [
        (each(&format!("[ $n = 50 ] && echo true\n{EVEN}")), "more lines than it read"),
        (format!("{}\necho true", each(EVEN)), "more lines than it read"),
        (each(&format!("[ $n = 50 ] && continue\n{EVEN}")), "fewer lines than it read"),
    ];
    for (text, words) in cases {
        let script = Script::new(&text);
        let program = script.program().with_store(script.store());
        assert_says(&run(impatient(), program, 100).await.unwrap_err(), words);
        assert_eq!(script.store().clear().unwrap(), 0);
    }
}

#[tokio::test]
async fn no_child_outlives_its_session_whether_closed_or_dropped() {
    let text = format!("trap '' TERM; sleep 600 & echo $! >> started\n{}\nsleep 600", each(EVEN));
    for close in [true, false] {
        let script = Script::new(&text);
        let (session, function) = start(Settings::default(), script.program());
        function.call(&rows(0..3)).await.unwrap();
        let ids = script.log("started");
        assert!(ids.len() == 2 && ids.iter().all(|id| is_running(id)));
        if close {
            session.close().await.unwrap();
        } else {
            drop((session, function));
        }
        until(|| !ids.iter().any(|id| is_running(id))).await;
    }
}

#[tokio::test]
async fn the_cap_holds_for_pipelined_calls_and_a_rerun_repeats_none() {
    let script = Script::each(&format!("echo $n >> calls\n{EVEN}"));
    let program = script.program().with_copies(3).with_store(script.store());
    let capped = run(Settings::default().with_max_calls(77), program.clone(), 200).await;
    assert!(matches!(capped, Err(Error::CallCap(77))));
    assert_eq!(script.log("calls").len(), 77);
    assert_eq!(run(Settings::default(), program, 200).await.unwrap(), evens(0..200));
    assert_eq!(script.log("calls").len(), 200);
}

#[tokio::test]
async fn stored_answers_end_with_an_edit_of_the_script_or_another_type() {
    let script = Script::each("echo 1");
    let first = async |returns| {
        let program = script.program().returning(returns).with_store(script.store());
        run(Settings::default(), program, 1).await.unwrap().remove(0)
    };
    assert_eq!(first(Type::BigInt).await, Value::BigInt(1));
    assert_eq!(first(Type::BigInt).await, Value::BigInt(1));
    assert_eq!(script.log("started").len(), 1);
    assert_eq!(first(Type::Double).await, Value::Double(1.0));
    script.write(&each("echo 2"));
    assert_eq!(first(Type::BigInt).await, Value::BigInt(2));
    assert_eq!(script.log("started").len(), 3);
}

#[tokio::test]
async fn the_start_of_a_program_is_no_part_of_its_price() {
    let script = Script::each(&format!("sleep 0.02\n{EVEN}"));
    let (_session, function) = start(Settings::default(), script.program());
    function.call(&rows(0..1)).await.unwrap();
    assert_eq!(function.price().time(), None);
    function.call(&rows(1..5)).await.unwrap();
    assert!(function.price().time().unwrap() >= Duration::from_millis(15));
}
