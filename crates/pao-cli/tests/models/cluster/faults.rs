//! Each process of a cluster, killed or stopped in the middle of a query.

use std::collections::BTreeSet;
use std::path::Path;

use rustix::process::Signal;

use super::{CLIENT, Cluster, EVENS, Server, no_flags};
use crate::stand_in::StandIn;
use crate::{Folder, REVIEWS, Running, SCAN, divisible, ids, llm, repeats, until};

const ALL: usize = REVIEWS as usize;

fn evens() -> String {
    ids(|id| id % 2 == 0)
}

fn start(cluster: &Cluster, sql: &str, flags: &str) -> Running {
    let flags = format!("--format csv {} {CLIENT} {flags}", cluster.flag());
    let running = cluster.folder.start("run", sql, &flags);
    until(|| cluster.total() >= ALL / 4 && cluster.calls().iter().all(|calls| calls.len() > 5));
    running
}

#[test]
fn the_loss_of_an_executor_repeats_few_calls() {
    // A machine that is switched off closes no connection, like a stopped process.
    for signal in [Signal::KILL, Signal::STOP] {
        let folder = Folder::new();
        let cluster = Cluster::with_even(&folder, 3, 0.01, no_flags);
        let running = start(&cluster, EVENS, "--threads 3");
        cluster.executors[1].signal(signal);
        let lost = format!("the executor at {} was lost", cluster.executors[1].address);
        assert_eq!(running.wait().says(&lost).done(), evens());
        assert_eq!(BTreeSet::from_iter(cluster.calls().concat()).len(), ALL);
        assert!(cluster.total() <= ALL + ALL / 20, "{}", cluster.total());
    }
}

#[test]
fn a_cap_counts_the_calls_that_a_lost_executor_may_have_made() {
    let folder = Folder::new();
    let mut cluster = Cluster::with_even(&folder, 2, 0.01, no_flags);
    let running = start(&cluster, EVENS, "--max-calls 400");
    cluster.executors[0].kill();
    running.wait().fails(3, "--max-calls 400");
    assert!((380..=400).contains(&cluster.total()), "{}", cluster.total());
}

#[test]
fn the_requests_of_a_lost_executor_go_to_another() {
    let (folder, server) = (Folder::new(), StandIn::start(|request| divisible(request).after(40)));
    let model = format!("{} --no-cache --llm-retries 0", llm(&server));
    let mut cluster = Cluster::with_even(&folder, 2, 0.0, |_| model.clone());
    let running = folder.start("run", SCAN, &format!("--format csv {} {model}", cluster.flag()));
    until(|| server.count() >= ALL / 4);
    cluster.executors[0].kill();
    assert_eq!(running.wait().done(), evens());
    assert!(repeats(&server) <= 8);
}

#[test]
fn the_loss_of_the_last_executor_ends_the_query() {
    let folder = Folder::new();
    let mut cluster = Cluster::with_even(&folder, 1, 0.01, no_flags);
    let running = start(&cluster, EVENS, "");
    cluster.executors[0].kill();
    running.wait().fails(1, "was lost, and no other is left");
}

#[test]
fn a_rerun_resumes_from_the_store_of_the_client_or_those_of_the_executors() {
    for (ours, theirs) in [("--cache answers", "--no-cache"), ("--no-cache", "--cache answers")] {
        let folder = Folder::new();
        let cluster = Cluster::with_even(&folder, 2, 0.005, |_| theirs.into());
        let running = start(&cluster, EVENS, ours);
        running.signal(Signal::KILL);
        running.wait();
        let rerun = folder.run(EVENS, &format!("{} {CLIENT} {ours}", cluster.flag()));
        assert_eq!(rerun.says("from the store").done(), evens());
        assert!(cluster.total() <= ALL + ALL / 20, "{}", cluster.total());
    }
}

#[test]
fn answers_of_the_executors_are_not_taken_for_those_of_the_clients_command() {
    let folder = Folder::new();
    let cluster = Cluster::with_even(&folder, 1, 0.0, no_flags);
    let own = r#"--cache answers --function 'even=sh -c "while read l; do echo false; done"'"#;
    assert_eq!(folder.run(EVENS, &format!("{} {own}", cluster.flag())).done(), evens());
    assert_eq!(folder.run(EVENS, own).done(), "id\n");
}

#[test]
fn executors_join_a_new_scheduler_and_a_rerun_resumes() {
    let folder = Folder::new();
    let mut cluster = Cluster::with_even(&folder, 2, 0.005, |_| "--cache answers".into());
    // Its groups can be made only after the calls, for which it needs the scheduler.
    let sql = "SELECT sum(id) AS id FROM reviews WHERE even(id) GROUP BY id / 2 ORDER BY 1";
    let running = start(&cluster, sql, "--threads 2");
    cluster.scheduler.kill();
    running.wait().fails(1, "no scheduler answers");
    let words = format!("scheduler --listen {}", cluster.scheduler.address);
    cluster.scheduler = Server::start(&folder, &words, ".\n", &[]);
    let flags = format!("{} {CLIENT} --threads 2", cluster.flag());
    assert_eq!(folder.run(sql, &flags).says("from the store").done(), evens());
    assert!(cluster.total() <= ALL, "{}", cluster.total());
}

#[test]
#[cfg(target_os = "linux")]
fn ctrl_c_and_a_kill_of_the_client_end_the_programs_everywhere() {
    for signal in [Signal::INT, Signal::KILL] {
        let folder = Folder::new();
        let cluster = Cluster::with_even(&folder, 2, 0.02, no_flags);
        let running = start(&cluster, EVENS, "");
        running.signal(signal);
        assert_ne!(running.wait().code, Some(0));
        for number in 0..2 {
            let id = &folder.lines(&format!("calls{number}.pid"))[0];
            until(|| !Path::new("/proc").join(id).exists());
        }
        assert!(cluster.total() < ALL);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_job_ends_with_its_client() {
    let folder = Folder::new();
    let cluster = Cluster::with_even(&folder, 1, 0.0, no_flags);
    let ticks = || {
        let stat =
            std::fs::read_to_string(format!("/proc/{}/stat", cluster.executors[0].child.id()));
        stat.unwrap().split(' ').skip(13).take(2).map(|n| n.parse::<u64>().unwrap()).sum::<u64>()
    };
    let endless = "SELECT max(a.id * b.id + c.id * d.id) FROM reviews a
        LEFT JOIN reviews b ON a.id <> b.id LEFT JOIN reviews c ON b.id <> c.id
        LEFT JOIN reviews d ON c.id <> d.id";
    let running = folder.start("run", endless, &cluster.flag());
    until(|| ticks() > 100);
    running.signal(Signal::INT);
    running.wait().fails(130, "interrupted");
    until(|| {
        let before = ticks();
        std::thread::sleep(std::time::Duration::from_millis(700));
        ticks() == before
    });
}
