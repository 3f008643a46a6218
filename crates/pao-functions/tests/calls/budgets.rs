//! Caps are checked before each call.

use std::time::Duration;

use pao_functions::{Error, Session, Settings, TokenPrices};
use serde_json::json;

use crate::stand_in::{Reply, StandIn};
use crate::{ask, assert_says, evens, is_even, model, question, rows};

/// One for each token.
fn prices() -> TokenPrices {
    TokenPrices::per_million(1e6, 1e6).unwrap()
}

#[tokio::test(flavor = "multi_thread")]
async fn the_cap_on_calls_counts_retries_and_calls_under_way() {
    for cap in [0, 1, 7, 50] {
        let server = StandIn::start(|request| match request.number % 3 {
            2 => Reply::error(500, "again"),
            _ => is_even(request).after(2),
        });
        let settings = Settings::default().with_jobs(32).with_max_calls(cap);
        let error = ask(settings, model(&server).with_retries(50), 0..200).await.unwrap_err();
        assert!(matches!(error, Error::CallCap(calls) if calls == cap), "{error}");
        assert_eq!(server.count() as u64, cap);
    }
}

#[tokio::test]
async fn a_cap_that_just_suffices_is_no_error() {
    let server = StandIn::start(is_even);
    let values = ask(Settings::default().with_max_calls(20), model(&server), 0..20).await;
    assert_eq!(values.unwrap(), evens(0..20));
}

#[tokio::test(flavor = "multi_thread")]
async fn the_cap_on_money_is_used_up_but_never_passed() {
    // The second service adds a long prompt of its own.
    for tokens in [50, 900] {
        let usage = json!({"prompt_tokens": tokens, "completion_tokens": 1});
        let body = json!({"choices": [{"message": {"content": "no"}}], "usage": usage});
        let server = StandIn::start(move |_| Reply::http(200, &body).after(5));
        let settings = Settings::default().with_jobs(32).with_max_spend(5000.0);
        let (session, function) = question(settings, model(&server).with_prices(prices()));
        let error = function.call(&rows(0..500)).await.unwrap_err();
        session.close().await.unwrap();

        assert!(matches!(error, Error::SpendCap(_)), "{error}");
        let billed = (server.count() * (tokens + 1)) as f64;
        assert_eq!(session.spending().money(), billed);
        assert!((5000.0 - tokens as f64 - 250.0..=5000.0).contains(&billed), "{billed}");
    }
}

#[tokio::test]
async fn a_lost_reply_counts_as_paid_and_a_refused_request_does_not() {
    // A call costs at most about 250.
    let settings = Settings::default().with_max_spend(600.0).with_timeout(Duration::from_secs(30));
    let lost = StandIn::playing(vec![Reply::HangUp]);
    let error = ask(settings.clone(), model(&lost).with_prices(prices()), 0..1).await.unwrap_err();
    assert!(matches!(error, Error::SpendCap(_)), "{error}");
    assert_eq!(lost.count(), 2);

    let refused = StandIn::playing(vec![Reply::error(500, "down")]);
    ask(settings, model(&refused).with_prices(prices()), 0..1).await.unwrap_err();
    assert_eq!(refused.count(), 6);
}

#[test]
fn impossible_settings_are_refused() {
    let refusal = |settings| Session::new(settings).unwrap_err();
    assert_says(&refusal(Settings::default().with_jobs(0)), "from 1 to 256, not 0");
    assert_says(&refusal(Settings::default().with_jobs(257)), "from 1 to 256, not 257");
    assert_says(&refusal(Settings::default().with_max_spend(f64::NAN)), "0 or more");
    assert_says(&refusal(Settings::default().with_timeout(Duration::ZERO)), "above 0");
    assert_says(&TokenPrices::per_million(1.0, -1.0).unwrap_err(), "not -1");

    let session = Session::new(Settings::default().with_max_spend(1.0)).unwrap();
    assert_says(&session.model(model(&StandIn::start(is_even))).unwrap_err(), "token prices");
}
