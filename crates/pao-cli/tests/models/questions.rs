//! `ai_filter` in queries: its rows, its calls and its errors.

use serde_json::json;

use crate::stand_in::{Reply, StandIn};
use crate::{Folder, QUERY, SCAN, divisible, ids, llm, repeats, rows_of_query};

#[test]
fn two_questions_and_a_join_take_far_fewer_calls_than_the_written_order() {
    let server = StandIn::start(divisible);
    let prices = "--llm-input-price 2 --llm-output-price 100";
    let ran = Folder::new().run(QUERY, &format!("{} {prices} --verbose", llm(&server)));
    // The best plan asks about 30 films and 60 reviews; the written order takes 630 calls.
    let calls = server.count();
    assert!((90..=130).contains(&calls) && repeats(&server) == 0, "{calls} calls");
    let (tokens, cost) = (indicatif::HumanCount(calls as u64 * 51), calls as f64 / 5000.0);
    let ran = ran.says(&format!("Spent: {calls} calls, {tokens} tokens, cost {cost}."));
    assert_eq!(ran.says("  ai_filter(\"Divisible by 10?\", …): 30 calls").done(), rows_of_query());
    assert!(server.requests()[0].head.contains("Bearer sk-never-shown"));
}

#[test]
fn the_question_with_fewer_tokens_goes_first() {
    for (cheap, expensive) in [("by 2?", "by 3?"), ("by 3?", "by 2?")] {
        let server = StandIn::start(move |request| {
            let Reply::Http { body, .. } = divisible(request) else { unreachable!() };
            let mut body: serde_json::Value = serde_json::from_str(&body).unwrap();
            if request.prompt().ends_with(expensive) {
                body["usage"]["prompt_tokens"] = json!(5000);
            }
            Reply::http(200, body)
        });
        let sql = "SELECT id FROM reviews WHERE ai_filter('Divisible by 2?', id)
                   AND ai_filter('Divisible by 3?', id) ORDER BY id";
        assert_eq!(Folder::new().run(sql, &llm(&server)).done(), ids(|id| id % 6 == 0));
        let calls = |end| server.requests().iter().filter(|r| r.prompt().ends_with(end)).count();
        assert!(
            calls(cheap) == 600 && calls(expensive) < 360,
            "{} {}",
            calls(cheap),
            calls(expensive)
        );
    }
}

#[test]
fn a_question_over_two_tables_is_a_semantic_join() {
    let server = StandIn::start(divisible);
    let sql = "SELECT r.id, f.id AS film FROM reviews r JOIN films f
               ON ai_filter('Divisible by 31?', r.id, f.id) WHERE r.id IN (2, 5) ORDER BY r.id";
    assert_eq!(Folder::new().run(sql, &llm(&server)).done(), "id,film\n2,29\n5,26\n");
    assert_eq!(server.count(), 60);
}

#[test]
fn questions_may_come_from_a_column_and_null_asks_nothing() {
    let server = StandIn::start(divisible);
    let sql = "SELECT ai_filter(q, n) AS a FROM (VALUES (1, 'by 2?', 4), (2, 'by 3?', 4),
               (3, NULL, 4), (4, 'by 2?', NULL), (5, 'by 2?', 4)) AS t(i, q, n) ORDER BY i";
    let ran = Folder::new().start("run", sql, &format!("{} --format json", llm(&server))).wait();
    let rows: Vec<serde_json::Value> = serde_json::from_str(&ran.done()).unwrap();
    let answers: Vec<_> = rows.iter().map(|row| row["a"].as_bool()).collect();
    assert_eq!(answers, [Some(true), Some(false), None, None, Some(true)]);
    assert_eq!(server.count(), 2);
}

#[test]
fn calls_stop_soon_after_a_limit_is_met() {
    let server = StandIn::start(divisible);
    let sql = "SELECT id FROM reviews WHERE ai_filter('Divisible by 2?', id) LIMIT 5";
    assert_eq!(Folder::new().run(sql, &llm(&server)).done().lines().count(), 6);
    assert!(server.count() <= 64, "{} calls", server.count());
}

#[test]
fn a_misused_ai_filter_is_bad_input() {
    let (folder, server) = (Folder::new(), StandIn::start(divisible));
    folder.run(SCAN, "").fails(2, "give --llm-url and --llm-model");
    folder.run(SCAN, &format!("--llm-url {}", server.url())).fails(2, "--llm-model");
    folder.run(SCAN, "--llm-url localhost/v1 --llm-model m").fails(2, "must look like http://");
    for call in ["ai_filter(id)", "ai_filter(id, text)", "ai_filter()"] {
        let sql = format!("SELECT id FROM reviews WHERE {call}");
        folder.run(&sql, &llm(&server)).fails(2, "a question and at least one value");
    }
    assert_eq!(server.count(), 0);
}

#[test]
fn an_unclear_answer_fails_the_query_only_if_its_row_is_needed() {
    let unclear_about = |unclear: fn(i64) -> bool| {
        let server = StandIn::start(move |request| {
            let is_review = request.prompt().ends_with("by 2?");
            match request.argument(0).as_i64() {
                Some(id) if is_review && unclear(id) => Reply::saying("Perhaps"),
                _ => divisible(request),
            }
        });
        let ran = Folder::new().run(QUERY, &llm(&server));
        assert_eq!(repeats(&server), 0);
        ran
    };
    let unneeded = unclear_about(|id| crate::film_of(id) % 10 != 0 && id % 2 == 1);
    assert_eq!(unneeded.says(" failed").done(), rows_of_query());
    let needed = unclear_about(|id| id == 204).fails(1, "for [204,");
    needed.says("the model replied \"Perhaps\"").says("a rerun repeats none");
}

#[test]
fn three_refused_rows_leave_597_answers_and_are_listed() {
    let server = StandIn::start(|request| {
        let error = |field: &str, label: &str| json!({"error": {"message": "no", field: label}});
        match request.argument(0).as_i64() {
            Some(100) => Reply::http(400, error("code", "content_filter")),
            Some(200) => Reply::http(400, error("type", "exceed_context_size_error")),
            Some(300) => Reply::saying("Perhaps"),
            _ => divisible(request),
        }
    });
    let (folder, flags) = (Folder::new(), format!("{} --on-error null", llm(&server)));
    let sql = "SELECT count(ai_filter('Divisible by 2?', id)) AS n FROM reviews";
    for requests in [600, 603] {
        let ran = folder.run(sql, &flags).says("3 calls failed").says("longer context");
        let ran = ran.says("for [100]").says("for [200]").says("for [300]");
        assert_eq!((ran.done().as_str(), server.count()), ("n\n597\n", requests));
    }
    folder.run(sql, &llm(&server)).fails(1, "With --on-error null, such a row gets NULL");
    folder.run(sql, &format!("{flags} --max-errors 2")).fails(1, "raise --max-errors");
    folder.run(sql, &format!("{flags} --max-calls 2")).fails(3, "needs a higher --max-calls");
}

#[test]
fn a_failure_for_good_starts_no_new_call_and_keeps_the_answers() {
    let server = StandIn::start(|request| match request.number {
        40 => Reply::error(401, "sk-never-shown is revoked"),
        _ => divisible(request),
    });
    let (folder, flags) = (Folder::new(), format!("{} --jobs 1", llm(&server)));
    folder.run(QUERY, &flags).fails(1, "[key] is revoked").says("Kept 40 new answers");
    assert_eq!(server.count(), 41);
    assert_eq!(folder.run(QUERY, &flags).done(), rows_of_query());
    assert_eq!(repeats(&server), 1);
}

#[test]
fn a_model_that_reasons_gets_advice_and_then_room() {
    let server = StandIn::start(|request| match request.body["max_completion_tokens"].as_u64() {
        Some(2000) => divisible(request),
        _ => {
            let choice = json!({"message": {"content": null}, "finish_reason": "length"});
            Reply::http(200, json!({"choices": [choice]}))
        }
    });
    let folder = Folder::new();
    folder.run(QUERY, &llm(&server)).fails(1, "--llm-max-tokens");
    let flags = format!("{} --llm-max-tokens 2000", llm(&server));
    assert_eq!(folder.run(QUERY, &flags).done(), rows_of_query());
}
