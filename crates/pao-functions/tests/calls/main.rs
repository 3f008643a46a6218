//! Calls to real processes, and to a stand-in service that plays each fault.

mod budgets;
mod failures;
#[cfg(unix)]
mod media;
mod pacing;
#[cfg(unix)]
mod programs;
mod protocol;
mod services;
mod stand_in;
mod store;

use std::ops::Range;
use std::time::Duration;

use pao_functions::{Arguments, Error, Function, Model, Session, Settings, Value};
use stand_in::{Reply, Request, StandIn};

fn rows(numbers: Range<i64>) -> Vec<Arguments> {
    numbers.map(|number| Arguments::new([number]).unwrap()).collect()
}

fn evens(numbers: Range<i64>) -> Vec<Value> {
    numbers.map(|number| Value::Boolean(number % 2 == 0)).collect()
}

fn is_even(request: &Request) -> Reply {
    Reply::answer(request.argument(0).as_i64().unwrap() % 2 == 0)
}

fn model(server: &StandIn) -> Model {
    Model::new(&server.url(), "stand-in").unwrap().with_backoff(Duration::from_millis(1))
}

fn question(settings: Settings, model: Model) -> (Session, Function) {
    let session = Session::new(settings).unwrap();
    let function = session.model(model).unwrap().question("Is it even?");
    (session, function)
}

/// A whole session that asks about these numbers.
async fn ask(settings: Settings, model: Model, numbers: Range<i64>) -> Result<Vec<Value>, Error> {
    let (session, function) = question(settings, model);
    let result = function.call(&rows(numbers)).await;
    session.close().await.unwrap();
    result
}

async fn until(condition: impl Fn() -> bool) {
    for _ in 0..6000 {
        if condition() {
            return;
        }
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    panic!("it did not happen within a minute");
}

#[track_caller]
fn assert_says(error: &Error, words: &str) {
    assert!(error.to_string().contains(words), "{words:?} is not in: {error}");
}
