//! However a run ends, the next one does not pay again.

use std::sync::{Arc, RwLock};

use rustix::process::Signal;

use crate::stand_in::{Reply, StandIn};
use crate::{Folder, QUERY, SCAN, divisible, ids, llm, repeats, rows_of_query, until};

/// A service that holds back its answers, from request `from` on, while the lock is held.
fn stalling(from: usize) -> (StandIn, Arc<RwLock<()>>) {
    let hold = Arc::new(RwLock::new(()));
    let held = Arc::clone(&hold);
    let server = StandIn::start(move |request| {
        let _wait = (request.number >= from).then(|| held.read());
        divisible(request)
    });
    (server, hold)
}

#[test]
fn a_finished_query_reruns_with_no_calls_and_the_same_plan() {
    let (folder, server) = (Folder::new(), StandIn::start(|request| divisible(request).after(2)));
    let explain = || folder.start("optimize", QUERY, &llm(&server)).wait().out;
    let plan = |text: String| text.split_once("Forecast").unwrap().0.to_owned();
    let first = plan(explain());
    assert_eq!(folder.run(QUERY, &llm(&server)).done(), rows_of_query());
    let calls = server.count();
    for flags in ["", "--jobs 3", "--max-calls 0", "--llm-input-price 1 --llm-output-price 9"] {
        let again = folder.run(QUERY, &format!("{} {flags}", llm(&server)));
        let again = again.says(&format!("Spent: 0 calls; {calls} answers from the store."));
        assert_eq!(again.done(), rows_of_query());
    }
    assert_eq!(plan(explain()), first);
    assert_eq!((server.count(), repeats(&server)), (calls, 0));
}

#[test]
fn being_stored_makes_no_row_likelier_to_be_sampled() {
    let server = StandIn::start(divisible);
    let plan = |folder: &Folder| {
        let text = folder.start("optimize", QUERY, &llm(&server)).wait().out;
        text.split_once("Forecast").unwrap().0.to_owned()
    };
    let (fresh, primed) = (Folder::new(), Folder::new());
    let only_matches = "SELECT count(*) FROM reviews
                        WHERE id % 2 = 0 AND ai_filter('Divisible by 2?', id, text)";
    primed.run(only_matches, &llm(&server)).says("300 calls").done();
    assert_eq!(plan(&primed), plan(&fresh));
}

#[test]
fn after_ctrl_c_no_call_is_repeated() {
    for (signal, sql, from, jobs, rows) in [
        (Signal::INT, QUERY, 2, 1, rows_of_query()),
        (Signal::INT, SCAN, 300, 4, ids(|id| id % 2 == 0)),
        (Signal::TERM, SCAN, 300, 4, ids(|id| id % 2 == 0)),
    ] {
        let (folder, (server, hold)) = (Folder::new(), stalling(from));
        let held = hold.write().unwrap();
        let mut running = folder.start("run", sql, &format!("{} --jobs {jobs}", llm(&server)));
        until(|| server.count() == from + jobs);
        running.signal(signal);
        running.read_until("Waiting for the calls under way");
        drop(held);
        running.wait().fails(130, &format!("Kept {} new answers", from + jobs));
        assert_eq!(folder.run(sql, &llm(&server)).done(), rows);
        assert_eq!(repeats(&server), 0);
    }
}

#[test]
fn a_second_ctrl_c_does_not_wait() {
    let (folder, server) = (Folder::new(), StandIn::playing(vec![Reply::Silence]));
    let mut running = folder.start("run", SCAN, &format!("{} --call-timeout 1e6", llm(&server)));
    until(|| server.count() == 1);
    running.signal(Signal::INT);
    running.read_until("Ctrl-C again");
    running.signal(Signal::INT);
    running.wait().fails(130, "");
}

#[test]
fn after_kill_9_only_the_calls_under_way_are_repeated() {
    for jobs in [8, 256] {
        let (folder, (server, hold)) = (Folder::new(), stalling(200));
        let held = hold.write().unwrap();
        let running = folder.start("run", SCAN, &format!("{} --jobs {jobs}", llm(&server)));
        until(|| server.count() == 200 + jobs);
        running.signal(Signal::KILL);
        assert_eq!(running.wait().code, None);
        drop(held);
        assert_eq!(folder.run(SCAN, &llm(&server)).done(), ids(|id| id % 2 == 0));
        assert_eq!(repeats(&server), jobs);
    }
}

#[test]
fn the_store_can_be_moved_bypassed_and_cleared() {
    let (folder, server) = (Folder::new(), StandIn::start(divisible));
    let sql = "SELECT count(*) FROM films WHERE ai_filter('Divisible by 2?', id)";
    let calls = |flags: &str| {
        let before = server.count();
        folder.run(sql, &format!("{} {flags}", llm(&server))).done();
        server.count() - before
    };
    assert_eq!(calls("--no-cache"), 30);
    assert!(!folder.path("cache").exists());
    assert_eq!([calls(""), calls(""), calls("--no-cache"), calls("")], [30, 0, 30, 0]);
    assert!(folder.path("cache/pao/answers.sqlite").exists());
    assert_eq!([calls("--cache new/mine.db"), calls("--cache new/mine.db")], [30, 0]);
    assert_eq!([calls("--clear-cache"), calls("")], [30, 0]);
}

#[test]
fn two_runs_share_a_store() {
    let (folder, server) = (Folder::new(), StandIn::start(|request| divisible(request).after(2)));
    let flags = format!("{} --format csv --cache {}", llm(&server), folder.path("both").display());
    let elsewhere = Folder::new();
    let both = [folder.start("run", QUERY, &flags), elsewhere.start("run", SCAN, &flags)];
    assert_eq!(both.map(|run| run.wait().done()), [rows_of_query(), ids(|id| id % 2 == 0)]);
    for sql in [QUERY, SCAN] {
        folder.start("run", sql, &flags).wait().says("Spent: 0 calls").done();
    }
}

#[test]
fn a_file_that_is_no_store_is_reported_and_never_overwritten() {
    let (folder, server) = (Folder::new(), StandIn::start(divisible));
    let before = folder.lines("reviews.csv");
    for flags in ["--cache reviews.csv", "--cache reviews.csv --clear-cache"] {
        let ran = folder.run(SCAN, &format!("{} {flags}", llm(&server)));
        ran.fails(2, "reviews.csv is damaged or is no answer store").says("--no-cache");
    }
    assert_eq!((folder.lines("reviews.csv"), server.count()), (before, 0));
}
