//! Caps, and the forecast of what a run will spend.

use serde_json::{Value, json};

use crate::stand_in::{Reply, StandIn};
use crate::{Folder, QUERY, SCAN, divisible, ids, llm, repeats, rows_of_query};

/// A call of the stand-in then costs 0.01.
const PRICES: &str = "--llm-input-price 100 --llm-output-price 5000";

fn forecast(folder: &Folder, sql: &str, flags: &str) -> Value {
    let ran = folder.start("optimize", sql, &format!("{flags} --format json")).wait();
    assert!(matches!(ran.code, Some(0 | 3)), "{}", ran.err);
    serde_json::from_str::<Value>(&ran.out).unwrap()["forecast"].take()
}

#[track_caller]
fn assert_holds(range: &Value, actual: f64) {
    let [lower, upper] = ["lower", "upper"].map(|end| range[end].as_f64().unwrap());
    assert!(lower <= actual + 1e-9 && actual - 1e-9 <= upper, "{actual} is not in {range}");
}

#[test]
fn capped_runs_add_up_to_one_whole_run() {
    let whole = StandIn::start(divisible);
    Folder::new().run(QUERY, &llm(&whole)).done();

    let (folder, server) = (Folder::new(), StandIn::start(divisible));
    let flags = format!("{} --max-calls 25", llm(&server));
    for round in 1..whole.count().div_ceil(25) {
        let ran = folder.run(QUERY, &flags).fails(3, "--max-calls 25, so there is no result");
        ran.says("Spent: 25 calls").says("To go on, run the command again");
        assert_eq!(server.count(), 25 * round);
    }
    assert_eq!(folder.run(QUERY, &flags).done(), rows_of_query());
    assert_eq!((server.count(), repeats(&server)), (whole.count(), 0));
}

#[test]
fn a_cap_leaves_no_rows_and_no_file_though_many_were_ready() {
    let folder = Folder::new();
    folder.write("yes.sh", "while read -r _; do echo true; done");
    let sql = "SELECT value FROM generate_series(1, 30000) WHERE f(value)";
    let flags = "--function 'f=sh yes.sh' --max-calls 20000";
    folder.run(sql, flags).fails(3, "--cache PATH keeps them").says("a higher --max-calls");
    folder.start("run", sql, &format!("{flags} --output rows.csv")).wait().fails(3, "--max-calls");
    assert!(!folder.path("rows.csv").exists());
}

#[test]
fn a_cap_stops_optimize_too() {
    let server = StandIn::start(divisible);
    let flags = format!("{} --max-calls 3", llm(&server));
    Folder::new().start("optimize", QUERY, &flags).wait().fails(3, "--max-calls 3");
    assert_eq!(server.count(), 3);
}

#[test]
fn the_cap_on_money_is_never_passed() {
    let (folder, server) = (Folder::new(), StandIn::start(|request| divisible(request).after(2)));
    let flags = format!("{} {PRICES} --jobs 32", llm(&server));
    folder.run(SCAN, &format!("{flags} --max-spend 2")).fails(3, "--max-spend 2");
    assert!((180..=200).contains(&server.count()), "{} calls", server.count());
    assert_eq!(folder.run(SCAN, &flags).done(), ids(|id| id % 2 == 0));
    assert_eq!(repeats(&server), 0);
    folder.run(SCAN, &format!("{} --max-spend 2", llm(&server))).fails(2, "--llm-input-price");
}

#[test]
fn the_forecast_holds_what_the_run_then_spends() {
    let two_filters = "SELECT id FROM reviews WHERE ai_filter('Divisible by 2?', id, text)
                       AND ai_filter('Divisible by 7?', id)";
    for sql in [QUERY, SCAN, two_filters] {
        for store in ["", "--no-cache"] {
            let server = StandIn::start(|request| {
                let Reply::Http { body, .. } = divisible(request) else { unreachable!() };
                let mut body: Value = serde_json::from_str(&body).unwrap();
                body["usage"]["prompt_tokens"] = json!(40 + request.data().len());
                Reply::http(200, body)
            });
            let (folder, flags) = (Folder::new(), format!("{} {PRICES} {store}", llm(&server)));
            let forecast = forecast(&folder, sql, &flags);
            let sampled = server.count();
            folder.run(sql, &flags).done();

            let requests = &server.requests()[sampled..];
            let calls = requests.len() as f64;
            let input: f64 = requests.iter().map(|r| 40.0 + r.data().len() as f64).sum();
            assert_holds(&forecast["calls"], calls);
            assert_holds(&forecast["tokens"], input + calls);
            assert_holds(&forecast["money"], (input * 100.0 + calls * 5000.0) / 1e6);
            let estimate = |what: &str| forecast[what]["estimate"].as_f64().unwrap();
            let ratio = estimate("tokens") / estimate("calls") / ((input + calls) / calls);
            assert!(calls == 0.0 || (0.7..1.4).contains(&ratio), "{sql}: {forecast}");
        }
    }
}

#[test]
fn the_forecast_allows_for_stored_answers() {
    let (folder, server) = (Folder::new(), StandIn::start(divisible));
    folder.run(SCAN, &llm(&server)).done();
    let forecast = forecast(&folder, SCAN, &llm(&server));
    assert_holds(&forecast["calls"], 0.0);
    assert_eq!(forecast["money"], Value::Null);
    let text = folder.start("optimize", SCAN, &llm(&server)).wait().done();
    assert!(text.contains("Forecast for run: calls") && text.contains("The store holds"), "{text}");
}
