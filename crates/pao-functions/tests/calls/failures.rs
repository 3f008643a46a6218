//! Rows that fail: null in their place, the limit on them, and what is remembered of them.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use pao_functions::{Error, Settings, Store, TokenPrices, Value};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::services::{faults_of_a_moment, faults_of_a_row};
use crate::stand_in::{Reply, StandIn};
use crate::{ask, assert_says, evens, is_even, model, question, rows};

fn failing(reply: Reply, fails: fn(i64) -> bool) -> StandIn {
    StandIn::start(move |request| match fails(request.argument(0).as_i64().unwrap()) {
        true => reply.clone(),
        false => is_even(request),
    })
}

pub(crate) fn evens_but(count: i64, fails: impl Fn(i64) -> bool) -> Vec<Value> {
    let value = |n| if fails(n) { Value::Null } else { Value::Boolean(n % 2 == 0) };
    (0..count).map(value).collect()
}

#[tokio::test]
async fn as_many_rows_may_fail_as_the_limit_says_and_no_more() {
    let server = failing(Reply::error(400, "no"), |n| n < 40);
    let allowing = |limit| Settings::default().with_null_on_error(limit);
    let values = ask(allowing(40), model(&server), 0..60).await;
    assert_eq!(values.unwrap(), evens_but(60, |n| n < 40));
    let error = ask(allowing(39).with_jobs(1), model(&server), 0..60).await.unwrap_err();
    assert_says(&error, "more than 39 calls failed");
    assert_eq!(server.count(), 60 + 40);
}

#[tokio::test]
async fn a_row_that_always_breaks_the_service_is_passed_over_in_every_run() {
    for jobs in [1, 8] {
        let folder = tempfile::tempdir().unwrap();
        let server = failing(Reply::error(500, "oops"), |n| n % 20 == 0);
        let model = model(&server).with_store(Store::open(folder.path().join("a")).unwrap());
        let settings = Settings::default().with_jobs(jobs);
        for _ in 0..2 {
            let values = ask(settings.clone().with_null_on_error(9), model.clone(), 0..60).await;
            assert_eq!(values.unwrap(), evens_but(60, |n| n % 20 == 0));
        }
        assert_says(&ask(settings, model, 0..1).await.unwrap_err(), "(asked about [0])");
    }
}

#[tokio::test]
async fn an_outage_ends_the_run_and_does_not_null_every_row() {
    for from in [0, 50] {
        let server = StandIn::start(move |request| match request.number >= from {
            true => Reply::error(502, "down"),
            false => is_even(request),
        });
        let (session, function) =
            question(Settings::default().with_null_on_error(999), model(&server));
        let error = function.call(&rows(0..500)).await.unwrap_err();
        assert!(matches!(error, Error::Service { .. }), "{error}");
        assert!(session.failures().len() <= 16, "{}", session.failures().len());
    }
}

#[tokio::test]
async fn a_session_that_forgets_answers_keeps_those_of_a_failed_batch() {
    let server = failing(Reply::error(400, "no"), |n| n == 30);
    let (session, function) = question(Settings::default().with_memory(0), model(&server));
    function.call(&rows(0..60)).await.unwrap_err();
    assert_eq!(function.call(&rows(0..30)).await.unwrap(), evens(0..30));
    function.call(&rows(30..45)).await.unwrap_err();
    assert_eq!(function.call(&rows(31..60)).await.unwrap(), evens(31..60));
    assert_eq!((server.count(), session.spending().failures()), (60, 1));

    // Those that were returned are gone, but callers at the same time still share them.
    let again = rows(0..10);
    tokio::try_join!(function.call(&again), function.call(&again)).unwrap();
    assert_eq!(server.count(), 70);
}

/// What a service has billed in this run, and every row that it has ever answered.
#[derive(Default)]
struct Books {
    tokens: u64,
    answered: BTreeSet<i64>,
    repeated: usize,
}

/// A service with every fault at once. It refuses `temperature`, ignores the newer limit on
/// tokens, and reasons outside both.
fn unruly(seed: u64, books: Arc<Mutex<Books>>) -> StandIn {
    let (of_a_row, of_a_moment) = (faults_of_a_row(), faults_of_a_moment());
    StandIn::start(move |request| {
        let row = request.argument(0).as_i64().unwrap();
        let mut rng = ChaCha8Rng::seed_from_u64(seed << 32 | request.number as u64);
        let mut books = books.lock().unwrap();
        if request.body.get("temperature").is_some() {
            return Reply::error(400, "`temperature` is deprecated for this model.");
        }
        let reply = if rng.random_bool(0.2) {
            of_a_moment[rng.random_range(0..of_a_moment.len())].clone()
        } else if is_refused(seed, row) {
            of_a_row[row as usize % of_a_row.len()].0.clone()
        } else {
            let limit = request.body["max_tokens"].as_u64().unwrap_or(u64::MAX);
            let (written, reasoned) =
                (rng.random_range(100..200).min(limit), rng.random_range(200..400));
            books.tokens += 60 + written + reasoned;
            books.repeated += usize::from(!books.answered.insert(row));
            let text = if row % 2 == 0 { "Yes - it is even." } else { "No; it is odd." };
            return Reply::counting(text, 60, written, reasoned);
        };
        if matches!(reply, Reply::HangUp | Reply::Http { status: 200, .. }) {
            books.tokens += 50;
        }
        reply
    })
}

fn is_refused(seed: u64, row: i64) -> bool {
    (row as u64 + seed).is_multiple_of(11)
}

#[tokio::test(flavor = "multi_thread")]
async fn under_all_faults_no_cap_is_passed_no_answer_lost_and_no_failure_stored() {
    const ROWS: i64 = 150;
    for seed in 0..8 {
        let (folder, books) =
            (tempfile::tempdir().unwrap(), Arc::new(Mutex::new(Books::default())));
        let server = unruly(seed, Arc::clone(&books));
        let model = (model(&server).with_retries(30))
            .with_prices(TokenPrices::per_million(1e6, 1e6).unwrap())
            .with_store(Store::open(folder.path().join("a")).unwrap());
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        for run in 1.. {
            let (calls, tokens) = (rng.random_range(40..90), rng.random_range(8000..40_000));
            let settings = (Settings::default().with_jobs(rng.random_range(1..=32)))
                .with_null_on_error(100)
                .with_max_calls(calls)
                .with_max_spend(tokens as f64);
            let before = (server.count(), books.lock().unwrap().answered.len());
            let (session, function) = question(settings, model.clone());
            let result = function.call(&rows(0..ROWS)).await;
            session.close().await.unwrap();

            let mut books = books.lock().unwrap();
            assert!((server.count() - before.0) as u64 <= calls, "seed {seed}");
            assert!(std::mem::take(&mut books.tokens) <= tokens, "seed {seed}");
            assert_eq!(function.stored_answers().unwrap(), books.answered.len() as u64);
            assert_eq!(books.repeated, 0, "seed {seed}");
            match result {
                Ok(values) => {
                    assert_eq!(values, evens_but(ROWS, |row| is_refused(seed, row)));
                    assert!(run > 2, "seed {seed} met no caps");
                    break;
                }
                Err(Error::CallCap(_) | Error::SpendCap(_)) => assert!(run < 40, "seed {seed}"),
                Err(error) => panic!("seed {seed}: {error}"),
            }
        }
    }
}
