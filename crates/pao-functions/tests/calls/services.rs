//! Replies as particular services send them, each with the row, moment or run that it concerns.

use std::time::Duration;

use pao_functions::{Arguments, Error, Remedy, Settings, Store, TokenPrices, Value};
use serde_json::{Value as Json, json};

use crate::stand_in::{Reply, Request, StandIn};
use crate::{ask, assert_says, evens, is_even, model, question, rows};

pub(crate) fn error(status: u16, error: Json) -> Reply {
    Reply::http(status, json!({"error": error}))
}

fn gemini(status: u16, error: Json) -> Reply {
    Reply::http(status, json!([{"error": error}]))
}

fn stopped(reason: &str) -> Reply {
    let usage = json!({"prompt_tokens": 50, "total_tokens": 50});
    Reply::http(200, json!({"choices": [{"index": 0, "finish_reason": reason}], "usage": usage}))
}

/// Replies that concern one row, each with words that its error must show.
pub(crate) fn faults_of_a_row() -> Vec<(Reply, &'static str)> {
    let too_large =
        "Request too large for m on tokens per min (TPM): Limit 30000, Requested 30601.";
    let flagged = json!({"reasons": ["violence"], "flagged_input": "credit balance is too low"});
    let upstream = json!({"raw": "prompt is too long: 250000 tokens > 200000 maximum"});
    vec![
        (error(400, json!({"message": "filtered", "code": "content_filter"})), "content_filter"),
        (error(400, json!({"message": "full", "type": "exceed_context_size_error"})), "full"),
        (error(429, json!({"message": too_large, "code": "rate_limit_exceeded"})), "too large"),
        (error(403, json!({"message": "Input refused", "metadata": flagged})), "HTTP 403"),
        (
            error(403, json!({"message": "m requires moderation. Your input was flagged"})),
            "flagged",
        ),
        (error(200, json!({"message": "Provider error", "metadata": upstream})), "is too long"),
        (Reply::error(400, "max_tokens is too large. The maximum context length is 8"), "context"),
        (
            Reply::error(400, "Could not finish the message because max_tokens was reached"),
            "finish",
        ),
        (Reply::error(500, "Failed to load image or audio file"), "load image"),
        (stopped("content_filter: PROHIBITED_CONTENT"), "filter stopped the reply"),
        (stopped("SAFETY"), "filter stopped the reply"),
        (stopped("length"), "limit of 32 tokens"),
        (Reply::saying("Perhaps"), "replied \"Perhaps\""),
    ]
}

/// Replies after which the same request succeeds.
pub(crate) fn faults_of_a_moment() -> Vec<Reply> {
    let limit =
        "Rate limit reached on tokens per min (TPM): Limit 30000, Used 29990, Requested 90.";
    let broken_off = |reason: &str| {
        let choice = json!({"message": {"content": "No"}, "finish_reason": reason});
        Reply::http(200, json!({"choices": [choice]}))
    };
    let upstream = json!({"message": {"content": "No"}, "error": {"code": 502, "message": "gone"}});
    vec![
        error(429, json!({"message": limit, "type": "tokens", "code": "rate_limit_exceeded"})),
        gemini(429, json!({"message": "quota", "details": [{"retryDelay": "0.002s"}]})),
        error(529, json!({"message": "Overloaded", "type": "overloaded_error"})),
        error(503, json!({"message": "Loading model", "type": "unavailable_error"})),
        Reply::error(500, "Context size has been exceeded."),
        Reply::http(200, json!({"choices": [upstream]})),
        broken_off("error"),
        broken_off("abort"),
        broken_off("insufficient_system_resource"),
        Reply::HangUp,
    ]
}

#[tokio::test]
async fn a_fault_of_a_row_costs_one_request_names_the_row_and_is_not_stored() {
    for (reply, words) in faults_of_a_row() {
        let folder = tempfile::tempdir().unwrap();
        let server = StandIn::start(move |request| match request.argument(0) == 7 {
            true => reply.clone(),
            false => is_even(request),
        });
        let model = model(&server).with_store(Store::open(folder.path().join("a")).unwrap());
        let (session, function) = question(Settings::default().with_null_on_error(1), model);
        let mut expected = evens(0..10);
        expected[7] = Value::Null;
        assert_eq!(function.call(&rows(0..10)).await.unwrap(), expected, "{words}");
        assert_eq!((server.count(), function.stored_answers().unwrap()), (10, 9), "{words}");
        assert_says(&session.failures()[0], "for [7]");
        assert_says(&session.failures()[0], words);
    }
}

#[tokio::test]
async fn a_fault_of_a_moment_is_retried() {
    for reply in faults_of_a_moment() {
        let server = StandIn::playing(vec![reply.clone(), Reply::answer(true)]);
        let values = ask(Settings::default(), model(&server), 0..1).await;
        assert_eq!((values.unwrap(), server.count()), (evens(0..1), 2), "{reply:?}");
    }
}

#[tokio::test]
async fn a_fault_of_the_run_costs_one_request_and_has_a_remedy() {
    let daily = json!([
        {"violations": [{"quotaId": "GenerateRequestsPerDayPerProjectPerModel-FreeTier"}]},
        {"retryDelay": "17s"},
    ]);
    let bad_key = json!({"message": "no", "details": [{"reason": "API_KEY_INVALID"}]});
    let thinking = json!({"message": {"reasoning_content": "Hm"}, "finish_reason": "length"});
    let cases = [
        (Reply::error(400, "Your credit balance is too low to access the API."), Remedy::Account),
        (Reply::error(402, "Insufficient credits"), Remedy::Account),
        (Reply::error(403, "Country not supported"), Remedy::Account),
        (gemini(400, json!({"message": "no", "status": "FAILED_PRECONDITION"})), Remedy::Account),
        (gemini(400, bad_key), Remedy::Key),
        (Reply::error(400, "Incorrect API key provided: xa***."), Remedy::Key),
        (gemini(429, json!({"message": "quota", "details": daily})), Remedy::Later),
        (Reply::error(400, "stand-in is not a valid model ID"), Remedy::Address),
        (error(404, json!({"message": "none", "code": "DeploymentNotFound"})), Remedy::Address),
        (Reply::error(500, "model requires more system memory (9 GiB)"), Remedy::Address),
        (Reply::error(500, "image input is not supported - hint: mmproj"), Remedy::Media),
        (Reply::error(400, "m is not a multimodal model"), Remedy::Media),
        (Reply::error(400, "max_tokens is too large: 6000. At most 4096."), Remedy::FewerTokens),
        (Reply::error(400, "Unrecognized request argument: reasoning_effort"), Remedy::Field),
        (error(400, json!({"message": "no", "param": "reasoning_effort"})), Remedy::Field),
        (Reply::http(200, json!({"choices": [thinking]})), Remedy::MoreTokens),
    ];
    for (reply, remedy) in cases {
        let server = StandIn::playing(vec![reply]);
        let model = model(&server).with_field("reasoning_effort", json!("low")).unwrap();
        let settings = Settings::default().with_jobs(32).with_null_on_error(100);
        let error = ask(settings, model, 0..50).await.unwrap_err();
        assert!(error.ends_run(), "{error}");
        assert_eq!((error.remedy(), server.count()), (Some(remedy), 1), "{error}");
    }
}

#[tokio::test]
async fn what_a_model_does_not_take_is_left_out_after_one_request() {
    type Offends = fn(&Json) -> bool;
    let cases: [(&str, Offends); 4] = [
        ("`temperature` is deprecated for this model.", |body| body.get("temperature").is_some()),
        ("This response_format type is unavailable", |body| body.get("response_format").is_some()),
        ("output_format.schema: 'minimum' is refused", |body| {
            body.get("response_format").is_some()
        }),
        ("System role not supported", |body| body["messages"][0]["role"] == "system"),
    ];
    for (complaint, offends) in cases {
        let server = StandIn::start(move |request| match offends(&request.body) {
            true => Reply::error(400, complaint),
            false => Reply::answer(request.body["messages"].to_string().contains("Is it even?")),
        });
        let values = ask(Settings::default(), model(&server), 0..20).await;
        assert_eq!((values.unwrap(), server.count()), (vec![Value::Boolean(true); 20], 21));
    }
}

#[tokio::test]
async fn the_wait_in_the_body_of_a_list_is_kept() {
    let details =
        json!([{"@type": "type.googleapis.com/google.rpc.RetryInfo", "retryDelay": "1s"}]);
    let busy = gemini(429, json!({"code": 429, "message": "quota", "details": details}));
    let server = StandIn::playing(vec![busy, Reply::answer(true)]);
    ask(Settings::default(), model(&server).with_retries(1), 0..1).await.unwrap();
    let requests = server.requests();
    assert!(requests[1].arrived - requests[0].arrived >= Duration::from_secs(1));
}

#[tokio::test]
async fn a_prompt_that_was_cut_fails_its_row() {
    let server = StandIn::start(|request| {
        Reply::counting("Yes", (request.data().len() / 4).min(2050) as u64, 1, 0)
    });
    let (_session, function) = question(Settings::default(), model(&server));
    let text = |words: usize| [Arguments::new(["word ".repeat(words)]).unwrap()];
    assert_eq!(function.call(&text(1600)).await.unwrap(), [Value::Boolean(true)]);
    let error = function.call(&text(40_000)).await.unwrap_err();
    assert_says(&error, "was cut: its 200186 bytes counted as only 2050 tokens");
    assert!(!error.ends_run() && error.remedy() == Some(Remedy::Shorten));
}

/// Runs into a cap of 20,000 tokens with 32 jobs. Gives the requests and the tokens booked.
async fn capped(script: fn(&Request) -> Reply) -> (Vec<Request>, f64) {
    let server = StandIn::start(move |request| script(request).after(2));
    let model = model(&server).with_prices(TokenPrices::per_million(1e6, 1e6).unwrap());
    let settings = Settings::default().with_jobs(32).with_max_spend(20_000.0);
    let (session, function) = question(settings, model);
    assert!(matches!(function.call(&rows(0..1000)).await, Err(Error::SpendCap(_))));
    session.close().await.unwrap();
    (server.requests(), session.spending().money())
}

#[tokio::test(flavor = "multi_thread")]
async fn reasoning_that_only_the_total_shows_is_paid_for_within_the_cap() {
    let (requests, booked) = capped(|_| Reply::counting("Yes", 60, 1, 386)).await;
    assert_eq!(booked, 447.0 * requests.len() as f64);
    assert!((18_500.0..=20_000.0).contains(&booked), "{booked}");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_limit_that_is_ignored_is_sent_under_its_other_name() {
    // The first replies are short, so many are under way when it shows.
    let (requests, booked) = capped(|request| {
        let wanted = if request.number < 3 { 1 } else { 1500 };
        let written = request.body["max_tokens"].as_u64().unwrap_or(u64::MAX).min(wanted);
        Reply::counting("Yes. It is", 60, written, 0)
    })
    .await;
    assert!((19_500.0..=20_000.0).contains(&booked), "{booked}");
    let last = &requests.last().unwrap().body;
    assert!(last["max_tokens"] == 32 && last.get("max_completion_tokens").is_none());
}

#[tokio::test]
async fn the_older_name_of_the_limit_is_given_up_if_it_is_refused() {
    let server = StandIn::start(|request| match request.body.get("max_tokens") {
        Some(_) => Reply::error(400, "'max_tokens' is not supported. Use 'max_completion_tokens'."),
        None => Reply::counting("Yes", 60, 33, 0),
    });
    ask(Settings::default().with_jobs(1), model(&server), 0..5).await.unwrap();
    assert_eq!(server.count(), 6);
}

#[tokio::test]
async fn the_key_and_extra_fields_go_where_they_are_told() {
    let server = StandIn::start(is_even);
    let model = model(&server).with_key("secret").with_key_header("api-key").unwrap();
    let model = model.with_field("reasoning_effort", json!("low")).unwrap();
    let model = model.with_field("temperature", Json::Null).unwrap();
    assert_says(&model.clone().with_field("stream", json!(true)).unwrap_err(), "cannot be changed");
    ask(Settings::default(), model, 0..1).await.unwrap();
    let Request { head, body, .. } = &server.requests()[0];
    assert!(head.contains("api-key: secret\r\n") && !head.contains("authorization"));
    assert!(body["reasoning_effort"] == "low" && body.get("temperature").is_none());
}
