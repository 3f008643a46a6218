//! The front door, as a Rust program uses it.
#![cfg(feature = "sql")]

use std::error::Error as _;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use pao::arrow::array::{ArrayRef, AsArray, Int64Array, RecordBatch};
use pao::arrow::datatypes::Int64Type;
use pao::{Control, Error, ErrorKind, Function, Json, Options, Output, Session, Type};

/// A session with the table `t` of the numbers below 1,000, and `f`, which counts its calls.
fn session(
    options: Options,
    f: fn(i64) -> Result<bool, pao::CallError>,
) -> (Session, Arc<AtomicU64>) {
    let (mut session, calls) = (Session::new(options), Arc::<AtomicU64>::default());
    let numbers: ArrayRef = Arc::new(Int64Array::from_iter_values(0..1000));
    let batch = RecordBatch::try_from_iter([("x", numbers)]).unwrap();
    session.register_batches("t", batch.schema(), vec![batch]).unwrap();
    let counter = Arc::clone(&calls);
    let counted = move |arguments: &[Json]| {
        counter.fetch_add(1, Relaxed);
        f(arguments[0].as_i64().unwrap())
    };
    session.register_function(Function::new("f", Type::Boolean, counted)).unwrap();
    (session, calls)
}

#[test]
fn a_search_stops_early_and_the_summary_counts_its_calls() {
    let (session, calls) = session(Options::default(), |x| Ok(x % 100 == 7));
    let rows = session.sql("SELECT max(x) FROM t WHERE f(x)").unwrap();
    assert_eq!(rows.batches()[0].column(0).as_primitive::<Int64Type>().value(0), 907);
    assert_eq!(rows.summary().calls(), calls.load(Relaxed));
    assert!((93..=137).contains(&calls.load(Relaxed)), "{calls:?}");
}

#[test]
fn a_closures_error_is_the_source_and_a_wrong_type_is_an_error() {
    let (mut session, _) = session(Options::default(), |x| Ok(u8::try_from(x)? > 0));
    let error = session.sql("FROM t WHERE f(x)").unwrap_err();
    assert!(error.source().unwrap().is::<std::num::TryFromIntError>(), "{error}");
    session.register_function(Function::new("F", Type::Boolean, |_| Ok("yes"))).unwrap();
    let error = session.sql("SELECT f(1)").unwrap_err();
    assert!(error.to_string().contains(r#"it gave "yes", which is no boolean"#), "{error}");
}

#[test]
fn a_cap_ends_the_query_with_a_summary() {
    struct Nothing;
    impl Output for Nothing {}
    let (session, calls) = session(Options::default().with_max_calls(123), |_| Ok(true));
    let ending = session.query("FROM t WHERE f(x)").unwrap().run(&mut Nothing);
    assert_eq!((ending.summary().calls(), calls.load(Relaxed)), (123, 123));
    assert_eq!(ending.summary().proven_ratio(), None);
    assert_eq!(ending.into_plan().unwrap_err().kind(), ErrorKind::Cap);
}

#[test]
fn an_endless_query_can_be_stopped() {
    struct Stopper(Control);
    impl Output for Stopper {
        fn write(&mut self, _: RecordBatch) -> Result<bool, Error> {
            self.0.stop();
            Ok(true)
        }
    }
    let query = Session::default().query("FROM range(1000000000000000)").unwrap();
    let mut stopper = Stopper(query.control());
    assert_eq!(query.run(&mut stopper).into_plan().unwrap_err().kind(), ErrorKind::Interrupted);
}

#[test]
fn a_panic_in_a_closure_reaches_the_caller() {
    let (session, _) = session(Options::default(), |_| panic!("mine"));
    let run = std::panic::AssertUnwindSafe(|| session.sql("SELECT f(1)"));
    assert_eq!(std::panic::catch_unwind(run).unwrap_err().downcast_ref(), Some(&"mine"));
}
