//! Pictures and sounds: what is sent, what an answer is kept under, and what is never read.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::PathBuf;

use pao_functions::{
    Arguments, Error, FILE_FIELD, Media, Model, Remedy, Settings, TokenPrices, Value,
};
use serde_json::json;
use tempfile::TempDir;

use crate::stand_in::{Reply, StandIn};
use crate::{assert_says, model, question};

const PNG: &[u8] = b"\x89PNG\r\n\x1a\n....";
const WAV: &[u8] = b"RIFF....WAVEfmt ";

/// A media folder with `a.png` in it, and `secret.png` beside it.
fn folder() -> (TempDir, PathBuf) {
    let outer = tempfile::tempdir().unwrap();
    let media = outer.path().join("media");
    fs::create_dir_all(media.join("sub")).unwrap();
    fs::write(media.join("a.png"), PNG).unwrap();
    fs::write(outer.path().join("secret.png"), [PNG, b"secret"].concat()).unwrap();
    (outer, media)
}

fn seeing(server: &StandIn, media: &PathBuf) -> Model {
    model(server).with_media(Media::open(media).unwrap())
}

fn file(path: &str) -> Arguments {
    Arguments::new([json!({FILE_FIELD: path})]).unwrap()
}

#[tokio::test]
async fn files_at_any_depth_become_parts_and_a_text_cannot_pose_as_one() {
    let ((_outer, media), server) = (folder(), StandIn::playing(vec![Reply::answer(true)]));
    fs::write(media.join("sub/b"), WAV).unwrap();
    let (_session, function) = question(Settings::default(), seeing(&server, &media));
    let posing = json!({FILE_FIELD: "a.png"}).to_string();
    let values = [json!({FILE_FIELD: "a.png"}), json!([{FILE_FIELD: "sub/b"}]), json!(posing)];
    let rows =
        [Arguments::new(values).unwrap(), Arguments::new([json!({FILE_FIELD: null})]).unwrap()];
    assert_eq!(function.call(&rows).await.unwrap(), [Value::Boolean(true), Value::Null]);

    let text = json!(["(attached picture 1)", ["(attached sound 2)"], posing]).to_string();
    let parts = json!([
        {"type": "image_url", "image_url": {"url": "data:image/png;base64,iVBORw0KGgouLi4u"}},
        {"type": "input_audio", "input_audio": {"data": "UklGRi4uLi5XQVZFZm10IA==", "format": "wav"}},
        {"type": "text", "text": text},
    ]);
    assert_eq!((server.count(), &server.requests()[0].body["messages"][1]["content"]), (1, &parts));
}

#[tokio::test]
async fn an_answer_holds_for_the_contents_and_not_for_the_path() {
    let ((_outer, media), server) = (folder(), StandIn::playing(vec![Reply::answer(true)]));
    fs::write(media.join("copy.png"), PNG).unwrap();
    symlink("../a.png", media.join("sub/link.png")).unwrap();
    let (_session, function) = question(Settings::default(), seeing(&server, &media));
    function
        .call(&["a.png", "copy.png", "sub/link.png", "./sub/../a.png"].map(file))
        .await
        .unwrap();
    assert_eq!(server.count(), 1);
    fs::write(media.join("a.png"), [PNG, b"edited"].concat()).unwrap();
    function.call(&[file("a.png")]).await.unwrap();
    assert_eq!(server.count(), 2);
}

#[tokio::test]
async fn nothing_outside_the_folder_is_sent_and_each_bad_file_fails_its_row() {
    let ((outer, media), server) = (folder(), StandIn::playing(vec![Reply::answer(true)]));
    let secret = outer.path().join("secret.png");
    symlink(&secret, media.join("link.png")).unwrap();
    symlink("..", media.join("up")).unwrap();
    fs::write(media.join("notes.png"), "text").unwrap();
    fs::File::create(media.join("huge.png")).unwrap().set_len(21 << 20).unwrap();
    assert!(
        std::process::Command::new("mkfifo").arg(media.join("pipe")).status().unwrap().success()
    );
    let (_session, function) = question(Settings::default(), seeing(&server, &media));
    for (path, words) in [
        ("../secret.png", "outside"),
        ("../missing.png", "outside"),
        ("sub/../../secret.png", "outside"),
        (secret.to_str().unwrap(), "must be relative"),
        ("link.png", "outside"),
        ("up/secret.png", "outside"),
        ("missing.png", "No such file"),
        ("notes.png", "neither a picture nor a sound"),
        ("huge.png", "20 MiB"),
        ("sub", "no plain file"),
        ("", "no plain file"),
        ("pipe", "no plain file"),
    ] {
        let error = function.call(&[file(path)]).await.unwrap_err();
        assert_says(&error, words);
        assert_says(&error, &format!("{path:?}"));
        assert!(!error.ends_run());
    }
    assert_eq!(server.count(), 0);
}

#[tokio::test]
async fn an_answer_without_the_picture_is_not_taken() {
    let (_outer, media) = folder();
    for (capability, sees) in [("vision", true), ("tools", false)] {
        let server = StandIn::start(move |request| {
            let yes = json!([{"message": {"content": "yes"}}]);
            match request.head.starts_with("POST /api/show ") {
                true => Reply::http(200, json!({"capabilities": ["completion", capability]})),
                false => {
                    Reply::http(200, json!({"choices": yes, "system_fingerprint": "fp_ollama"}))
                }
            }
        });
        let (_session, function) = question(Settings::default(), seeing(&server, &media));
        match function.call(&[file("a.png")]).await {
            Ok(values) => assert!(sees && values == [Value::Boolean(true)]),
            Err(error) => assert!(!sees && error.remedy() == Some(Remedy::Media), "{error}"),
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_cap_on_money_holds_though_a_small_picture_takes_many_tokens() {
    let (_outer, media) = folder();
    let tokens = |number: usize| if number == 0 { 300 } else { 25_000 };
    let server =
        StandIn::start(move |request| Reply::counting("no", tokens(request.number), 1, 0).after(5));
    let files: Vec<Arguments> = (0..50).map(|i| file(&format!("{i}.png"))).collect();
    (0..50).for_each(|i| fs::write(media.join(format!("{i}.png")), [PNG, &[i]].concat()).unwrap());
    let model = seeing(&server, &media).with_prices(TokenPrices::per_million(1e6, 1e6).unwrap());
    let (session, function) =
        question(Settings::default().with_jobs(32).with_max_spend(3e5), model);
    assert!(matches!(function.call(&files).await, Err(Error::SpendCap(_))));
    session.close().await.unwrap();
    assert!((2.4e5..=3e5).contains(&session.spending().money()), "{:?}", session.spending());
}
