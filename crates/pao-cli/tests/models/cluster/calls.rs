//! Who makes the calls, and within which limits.

use std::collections::BTreeSet;

use super::{CLIENT, Cluster, EVENS, no_flags};
use crate::stand_in::{Reply, Request, StandIn};
use crate::{Folder, QUERY, SCAN, divisible, ids, llm, repeats, rows_of_query};

fn key(request: &Request) -> String {
    request.head.lines().find_map(|line| line.strip_prefix("authorization: ")).unwrap().into()
}

#[test]
fn each_argument_is_called_once_and_the_calls_of_one_file_spread_evenly() {
    let folder = Folder::new();
    let cluster = Cluster::with_even(&folder, 3, 0.01, no_flags);
    let sql = "SELECT count(*) AS n FROM reviews WHERE even(id % 450)";
    let ran = folder.run(sql, &format!("{} {CLIENT}", cluster.flag())).says("Spent: 450 calls.");
    assert_eq!(ran.done(), "n\n300\n");
    assert_eq!(BTreeSet::from_iter(cluster.calls().concat()).len(), 450);
    assert_eq!(cluster.total(), 450);
    let shares: Vec<_> = cluster.calls().iter().map(Vec::len).collect();
    assert!(shares.iter().all(|share| (100..=200).contains(share)), "{shares:?}");
    assert!(!folder.path("started").exists());
}

#[test]
fn an_executor_that_lacks_a_function_is_named_before_any_call() {
    let folder = Folder::new();
    let mut cluster = Cluster::with_even(&folder, 1, 0.0, no_flags);
    cluster.join("", &[]);
    cluster.join("--function even:text=cat", &[]);
    let [bare, other] = [1, 2].map(|number| &cluster.executors[number].address);
    let flags = format!("{} {CLIENT}", cluster.flag());
    (folder.run(EVENS, &flags).fails(2, &format!("the executor at {bare} has no function even")))
        .says(&format!("{other} has a function even that returns text, not boolean"));
    let flags = format!("{} --llm-url http://127.0.0.1:9/v1 --llm-model m", cluster.flag());
    folder.run(SCAN, &flags).fails(2, &format!("the executor at {bare} has no model"));
    assert_eq!(cluster.total(), 0);
}

#[test]
fn a_programs_faults_read_as_on_one_machine() {
    let folder = Folder::new();
    let mut cluster = Cluster::new(&folder);
    let picky =
        r#"--function 'f=sh -c "while read l; do [ $l = [7] ] && exit 3; echo true; done"'"#;
    cluster.join(&format!("{picky} --function g=./missing"), &[]);
    let (sql, flags) =
        ("SELECT count(f(id)) AS n FROM films", format!("{} {picky}", cluster.flag()));
    folder.run(sql, &flags).fails(1, "crashed (exit status: 3) before it answered [7]");
    assert_eq!(folder.run(sql, &format!("{flags} --on-error null")).done(), "n\n29\n");
    let ran = folder.run("SELECT g(id) FROM films", &format!("{flags} --function g=cat"));
    ran.fails(1, &format!("{} cannot start \"./missing\"", cluster.executors[0].address));
}

#[test]
fn a_model_is_asked_at_the_executors_address_with_the_executors_key() {
    let (folder, theirs, ours) =
        (Folder::new(), StandIn::start(divisible), StandIn::start(divisible));
    let mut cluster = Cluster::new(&folder);
    for key in ["sk-never-first", "sk-never-second"] {
        cluster.join(&format!("{} --no-cache", llm(&theirs)), &[("OPENAI_API_KEY", key.into())]);
    }
    let flags = format!("{} --no-cache", cluster.flag());
    assert_eq!(folder.run(QUERY, &format!("{flags} {}", llm(&ours))).done(), rows_of_query());
    assert_eq!((ours.count(), repeats(&theirs)), (0, 0));
    let keys = BTreeSet::from_iter(theirs.requests().iter().map(key));
    assert_eq!(Vec::from_iter(keys), ["Bearer sk-never-first", "Bearer sk-never-second"]);

    let on_cluster = theirs.count();
    folder.run(QUERY, &format!("--no-cache {}", llm(&ours))).done();
    assert_eq!(ours.count(), on_cluster);
    // The client need not name the model at all.
    assert_eq!(folder.run(QUERY, &flags).done(), rows_of_query());
}

#[test]
fn a_key_that_the_service_echoes_stays_on_the_executor() {
    let folder = Folder::new();
    let server = StandIn::start(|request| Reply::error(401, &key(request)));
    let mut cluster = Cluster::new(&folder);
    cluster.join(&llm(&server), &[("OPENAI_API_KEY", "sk-never-theirs".into())]);
    folder.run(SCAN, &cluster.flag()).fails(1, "Bearer [key]");
    assert_eq!(server.count(), 1);
}

#[test]
fn caps_hold_for_all_executors_together() {
    let folder = Folder::new();
    let server = StandIn::start(|_| Reply::counting("true", 100, 1, 0));
    let model =
        format!("{} --llm-input-price 1000 --llm-output-price 1000 --no-cache", llm(&server));
    let mut cluster = Cluster::with_even(&folder, 3, 0.001, |_| model.clone());
    let flags = format!("{} {CLIENT} {model}", cluster.flag());
    folder.run(EVENS, &format!("{flags} --max-calls 100")).fails(3, "--max-calls 100");
    assert_eq!(cluster.total(), 100);
    folder.run(SCAN, &format!("{flags} --max-spend 5")).fails(3, "--max-spend 5");
    assert!((30..=49).contains(&server.count()), "{}", server.count());

    let before = server.count();
    cluster.join(&format!("{model} --function even=cat --max-calls 7"), &[]);
    folder.run(SCAN, &flags).fails(3, "--max-calls 7");
    assert_eq!(server.count() - before, 7);
}

#[test]
fn a_rate_limit_holds_for_all_executors_together() {
    let (folder, server) = (Folder::new(), StandIn::start(divisible));
    let model = format!("{} --llm-rpm 1200 --no-cache", llm(&server));
    let cluster = Cluster::with_even(&folder, 3, 0.0, |_| model.clone());
    let sql = "SELECT id FROM films WHERE ai_filter('Divisible by 2?', id) ORDER BY id";
    let rows = folder.run(sql, &format!("{} --no-cache", cluster.flag())).done();
    assert_eq!(rows, ids(|id| id < 30 && id % 2 == 0));
    // The first request goes alone, so 28 gaps of 50 ms follow its arrival. Load only adds to them.
    let requests = server.requests();
    assert!((requests[29].arrived - requests[0].arrived).as_millis() >= 28 * 45);
}

#[test]
fn servers_listen_on_loopback_and_say_what_is_missing() {
    let folder = Folder::new();
    let mut cluster = Cluster::new(&folder);
    folder.run("SELECT 1", &cluster.flag()).fails(1, "the cluster has no executor");
    folder.run("SELECT 1", "--cluster nowhere").fails(2, "write HOST:PORT");
    cluster.join("", &[]);
    for server in [&cluster.scheduler, &cluster.executors[0]] {
        assert!(server.address.starts_with("127.0.0.1:"), "{}", server.address);
    }
    let again =
        folder.command(&format!("scheduler --listen {}", cluster.scheduler.address)).spawn();
    crate::Running(again.unwrap()).wait().fails(1, "cannot listen on");
}
