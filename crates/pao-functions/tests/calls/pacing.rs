//! When requests start: parallelism, rate limits, time-outs, and stopping.

use std::sync::{Arc, Barrier, Mutex};
use std::time::{Duration, Instant};

use pao_functions::{Arguments, Error, Session, Settings, Value};

use crate::stand_in::{Reply, StandIn};
use crate::{ask, assert_says, evens, is_even, model, question, rows, until};

#[tokio::test]
async fn jobs_run_at_once_and_no_more_over_all_questions() {
    // After the first request, none is answered until four are there.
    let four = Barrier::new(4);
    let server = StandIn::start(move |request| {
        if (1..=4).contains(&request.number) {
            four.wait();
        }
        is_even(request).after(5)
    });
    let session = Session::new(Settings::default().with_jobs(4)).unwrap();
    let service = session.model(model(&server)).unwrap();
    let (a, b, rows) = (service.question("a?"), service.question("b?"), rows(0..30));
    let both = tokio::try_join!(a.call(&rows), b.call(&rows)).unwrap();
    assert_eq!(both, (evens(0..30), evens(0..30)));
    assert_eq!((server.count(), server.most_at_once()), (60, 4));
}

#[tokio::test(flavor = "multi_thread")]
async fn callers_share_each_distinct_call_and_nulls_make_none() {
    let server = StandIn::start(is_even);
    let (_session, function) = question(Settings::default(), model(&server));
    let callers = (0..8).map(|caller| {
        let function = function.clone();
        tokio::spawn(async move {
            let numbers = (0..2500).map(|i| (i % 25 != 0).then_some((i * 7 + caller) % 100));
            let rows: Vec<_> = numbers.clone().map(|n| Arguments::new([n]).unwrap()).collect();
            let expected = numbers.map(|n| n.map_or(Value::Null, |n| Value::Boolean(n % 2 == 0)));
            assert_eq!(function.call(&rows).await.unwrap(), expected.collect::<Vec<_>>());
        })
    });
    futures::future::try_join_all(callers).await.unwrap();
    assert_eq!(server.count(), 100);
}

#[tokio::test]
async fn a_server_with_one_slot_causes_no_time_outs() {
    // The last in a queue of 64 waits for over three seconds, but a reply comes every 50 ms.
    let slot = Mutex::new(());
    let server = StandIn::start(move |request| {
        let _slot = slot.lock().unwrap();
        is_even(request).after(50)
    });
    let settings = Settings::default().with_jobs(64).with_timeout(Duration::from_secs(2));
    let values = ask(settings, model(&server).with_retries(0), 0..65).await;
    assert_eq!((values.unwrap(), server.count()), (evens(0..65), 65));
}

#[tokio::test]
async fn a_server_that_turns_all_but_one_away_is_sent_fewer() {
    let slot = Mutex::new(());
    let server = StandIn::start(move |request| match slot.try_lock() {
        Ok(_slot) => is_even(request).after(3),
        Err(_) => Reply::error(503, "no slot"),
    });
    let values = ask(Settings::default().with_jobs(16), model(&server), 0..200).await;
    assert_eq!(values.unwrap(), evens(0..200));
    assert!(server.count() < 280, "{} requests", server.count());
}

#[tokio::test]
async fn a_silent_service_times_out() {
    let server = StandIn::playing(vec![Reply::Silence]);
    let settings = Settings::default().with_timeout(Duration::from_millis(100));
    let error = ask(settings, model(&server).with_retries(1), 0..1).await.unwrap_err();
    assert_says(&error, "failed 2 times: timed out with no reply in 100ms");
}

#[tokio::test]
async fn requests_a_minute_count_failed_requests() {
    let server = StandIn::start(|request| match request.number % 2 {
        0 => Reply::error(500, "again"),
        _ => Reply::answer(true),
    });
    let model = model(&server).with_requests_per_minute(1200.try_into().unwrap());
    let start = Instant::now();
    ask(Settings::default(), model, 0..5).await.unwrap();
    assert_eq!(server.count(), 10);
    assert!(start.elapsed() >= Duration::from_millis(9 * 50 - 5));
}

#[tokio::test]
async fn tokens_a_minute_follow_what_the_service_counts() {
    let choices = [serde_json::json!({"message": {"content": "yes"}})];
    let usage = serde_json::json!({"prompt_tokens": 999, "completion_tokens": 1});
    let reply = Reply::http(200, serde_json::json!({"choices": choices, "usage": usage}));
    let server = StandIn::playing(vec![reply]);
    let model = model(&server).with_tokens_per_minute(600_000.try_into().unwrap());
    let start = Instant::now();
    ask(Settings::default().with_jobs(1), model, 0..6).await.unwrap();
    assert!(start.elapsed() >= Duration::from_millis(5 * 100 - 5));
}

#[tokio::test]
async fn a_wrong_key_costs_one_request() {
    let server = StandIn::playing(vec![Reply::error(401, "wrong key")]);
    ask(Settings::default().with_jobs(32), model(&server), 0..500).await.unwrap_err();
    assert_eq!(server.count(), 1);
}

#[tokio::test]
async fn after_a_failure_no_call_starts_and_answers_are_kept() {
    let server = StandIn::start(|request| match request.argument(0).as_i64() {
        Some(10) => Reply::error(400, "too long"),
        _ => is_even(request),
    });
    let (session, function) = question(Settings::default().with_jobs(1), model(&server));
    assert_says(&function.call(&rows(0..100)).await.unwrap_err(), "for [10]: HTTP 400");
    assert_eq!(function.call(&rows(0..10)).await.unwrap(), evens(0..10));
    assert_says(&function.call(&rows(10..12)).await.unwrap_err(), "too long");
    assert_eq!(server.count(), 11);
    // The failure was one row's, so others can still be asked about.
    assert_eq!(function.call(&rows(11..13)).await.unwrap(), evens(11..13));
    assert!(session.stop_reason().is_none());
}

#[tokio::test]
async fn a_model_that_never_answers_ends_the_run() {
    let server = StandIn::playing(vec![Reply::saying("Bonjour")]);
    let (session, function) = question(Settings::default(), model(&server));
    for number in 0..100 {
        function.call(&rows(number..number + 1)).await.unwrap_err();
    }
    assert!(matches!(session.stop_reason(), Some(Error::KeepsFailing { .. })));
    assert_eq!(server.count(), 32);
}

#[tokio::test]
async fn a_caller_that_leaves_starts_no_more_calls_and_loses_no_answer() {
    let hold = Arc::new(tokio::sync::RwLock::new(()));
    let held = hold.write().await;
    let server = StandIn::start({
        let hold = Arc::clone(&hold);
        move |request| {
            let _wait = (request.number > 0).then(|| hold.blocking_read());
            is_even(request)
        }
    });
    let (session, function) = question(Settings::default().with_jobs(4), model(&server));
    let all = rows(0..1000);
    tokio::select! {
        _ = function.call(&all) => panic!("the answers are held back"),
        () = until(|| server.count() == 5) => assert_eq!(session.backlog(), 995),
    }
    drop(held);
    until(|| session.backlog() == 0).await;
    session.close().await.unwrap();
    assert_eq!((server.count(), session.spending().answers()), (5, 5));
}
