//! What the store keeps, whom it serves, and the files that it refuses.

use std::fs;
use std::path::{Path, PathBuf};

use pao_functions::{Arguments, Error, Model, Program, Session, Settings, Store, Type, Value};
use serde_json::json;
use tempfile::TempDir;

use crate::stand_in::{Reply, StandIn};
use crate::{ask, evens, is_even, model, question, rows};

fn place() -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("answers.db");
    (folder, path)
}

fn stored(server: &StandIn, path: &Path) -> Model {
    model(server).with_store(Store::open(path).unwrap())
}

#[tokio::test]
async fn a_rerun_makes_no_calls_and_finds_the_same_price() {
    let (_folder, path) = place();
    let server = StandIn::start(|request| {
        let usage = json!({"prompt_tokens": 40 + request.number * 2, "completion_tokens": 1});
        Reply::http(200, json!({"choices": [{"message": {"content": "no"}}], "usage": usage}))
    });
    let mut prices = Vec::new();
    for (calls, from_store) in [(11, 0), (0, 11)] {
        let settings = Settings::default().with_max_calls(calls);
        let (session, function) = question(settings, stored(&server, &path));
        assert_eq!(function.call(&rows(0..11)).await.unwrap(), vec![Value::Boolean(false); 11]);
        let spent = session.spending();
        assert_eq!((spent.calls(), spent.from_store()), (calls, from_store));
        assert_eq!(function.stored_answers().unwrap(), 11);
        prices.push(function.price());
    }
    assert_eq!(prices[0], prices[1]);
    assert_eq!((prices[0].input_tokens(), prices[0].output_tokens()), (50.0, 1.0));
    assert!((prices[0].token_deviation() - 44f64.sqrt()).abs() < 1e-9);
}

#[tokio::test]
async fn service_model_question_and_arguments_all_belong_to_the_key() {
    let (_folder, path) = place();
    let (here, there) = (StandIn::playing(vec![Reply::answer(true)]), StandIn::start(is_even));
    let calls = async |server: &StandIn, name: &str, text: &str, values: &[serde_json::Value]| {
        let session = Session::new(Settings::default()).unwrap();
        let model = Model::new(&server.url(), name).unwrap();
        let service = session.model(model.with_store(Store::open(&path).unwrap())).unwrap();
        service.question(text).call(&[Arguments::new(values).unwrap()]).await.unwrap();
        session.spending().calls()
    };
    assert_eq!(calls(&here, "m", "q", &[json!(12)]).await, 1);
    assert_eq!(calls(&here, "m", "q", &[json!(12)]).await, 0);
    assert_eq!(calls(&there, "m", "q", &[json!(12)]).await, 1);
    assert_eq!(calls(&here, "n", "q", &[json!(12)]).await, 1);
    assert_eq!(calls(&here, "m", "r", &[json!(12)]).await, 1);
    assert_eq!(calls(&here, "m", "q", &[json!("12")]).await, 1);
    assert_eq!(calls(&here, "m", "q", &[json!(1), json!(2)]).await, 1);
}

#[tokio::test]
async fn extra_fields_belong_to_the_key_in_any_order() {
    let ((_folder, path), server) = (place(), StandIn::start(is_even));
    for (fields, requests) in [("", 1), ("a b", 2), ("b a", 2), ("a", 3), ("", 3)] {
        let add = |model: Model, name| model.with_field(name, json!(1)).unwrap();
        let model = fields.split_whitespace().fold(stored(&server, &path), add);
        ask(Settings::default(), model, 0..1).await.unwrap();
        assert_eq!(server.count(), requests);
    }
}

#[tokio::test]
async fn the_file_holds_no_key_question_or_row() {
    let (folder, path) = place();
    let server = StandIn::playing(vec![Reply::answer(true)]);
    let (_session, function) =
        question(Settings::default(), stored(&server, &path).with_key("sk-secret"));
    function.call(&[Arguments::new(["private"]).unwrap()]).await.unwrap();
    let files = fs::read_dir(folder.path()).unwrap();
    let bytes: Vec<u8> = files.flat_map(|file| fs::read(file.unwrap().path()).unwrap()).collect();
    let text = String::from_utf8_lossy(&bytes);
    assert!(text.contains("true"));
    assert!(["sk-secret", "private", "Is it even"].iter().all(|word| !text.contains(word)));
}

#[test]
fn runs_create_and_fill_one_store_together() {
    let (_folder, path) = place();
    let server = StandIn::start(is_even);
    let run = |numbers: std::ops::Range<i64>| {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        let values = ask(Settings::default(), stored(&server, &path), numbers.clone());
        assert_eq!(runtime.block_on(values).unwrap(), evens(numbers));
    };
    std::thread::scope(|scope| {
        for start in [0, 25, 50, 75] {
            scope.spawn(move || run(start..start + 50));
        }
    });
    let before = server.count();
    run(0..125);
    assert_eq!(server.count(), before);
}

#[tokio::test]
async fn a_cleared_store_is_asked_again() {
    let (_folder, path) = place();
    let server = StandIn::start(is_even);
    ask(Settings::default(), stored(&server, &path), 0..5).await.unwrap();
    assert_eq!(Store::open(&path).unwrap().clear().unwrap(), 5);
    ask(Settings::default(), stored(&server, &path), 0..5).await.unwrap();
    assert_eq!(server.count(), 10);
}

#[tokio::test]
async fn a_damaged_file_is_reported_before_any_call_and_left_as_it_is() {
    let (_folder, path) = place();
    let server = StandIn::start(is_even);
    ask(Settings::default(), stored(&server, &path), 0..300).await.unwrap();
    crate::until(|| !path.with_extension("db-wal").exists()).await;
    let good = fs::read(&path).unwrap();
    let overwritten =
        |at: usize, bytes: &[u8]| [&good[..at], bytes, &good[at + bytes.len()..]].concat();
    let a_value = good.windows(5).rposition(|bytes| bytes == b"false").unwrap();
    let files = [
        b"x".to_vec(),
        "id,text\n".repeat(200).into_bytes(),
        good[..good.len() / 2].to_vec(),
        overwritten(good.len() - 4096, &[0xAA; 4096]),
        overwritten(a_value, b"true "),
    ];
    for (i, bytes) in files.into_iter().enumerate() {
        let path = path.with_file_name(format!("damaged-{i}"));
        fs::write(&path, &bytes).unwrap();
        let error = match Store::open(&path) {
            Ok(store) => {
                let model = model(&server).with_store(store);
                ask(Settings::default(), model, 0..301).await.unwrap_err()
            }
            Err(error) => error,
        };
        assert!(matches!(error, Error::DamagedStore { .. }), "{i}: {error:?}");
        assert!(fs::read(&path).unwrap() == bytes, "{i} was changed");
    }
    assert_eq!(server.count(), 300);
}

#[test]
fn a_newer_store_and_a_foreign_database_are_left_as_they_are() {
    let (_folder, newer) = place();
    let foreign = newer.with_file_name("foreign.db");
    drop(Store::open(&newer).unwrap());
    let edit = |path, sql| rusqlite::Connection::open(path).unwrap().execute_batch(sql).unwrap();
    edit(&newer, "PRAGMA user_version = 2");
    edit(&foreign, "CREATE TABLE answers (mine)");
    for (path, words) in [(&newer, "format version 2"), (&foreign, "another program's database")] {
        let before = fs::read(path).unwrap();
        crate::assert_says(&Store::open(path).unwrap_err(), words);
        assert!(fs::read(path).unwrap() == before);
    }
}

#[tokio::test]
async fn a_version_1_store_is_read() {
    let (_folder, path) = place();
    let sample = include_str!("store-v1.sql");
    rusqlite::Connection::open(&path).unwrap().execute_batch(sample).unwrap();
    let store = Store::open(&path).unwrap();
    let session = Session::new(Settings::default().with_max_calls(0)).unwrap();

    let program = Program::new("f", "sed -u s/.*/null/").unwrap().returning(Type::Text);
    let function = session.program(program.with_store(store.clone())).unwrap();
    assert_eq!(function.call(&rows(1..2)).await.unwrap(), [Value::Text("één".into())]);

    // Nothing is sent there, since no call is allowed.
    let model = Model::new("http://localhost:8000/v1", "m").unwrap().with_store(store);
    let function = session.model(model).unwrap().question("Is it even?");
    assert_eq!(function.call(&rows(1..3)).await.unwrap(), evens(1..3));
    assert_eq!(function.price().input_tokens(), 50.0);
}
