//! The other model functions in queries: their syntax, their types, and their calls.

use serde_json::{Value, json};

use crate::stand_in::{Reply, Request, StandIn};
use crate::{Folder, ids, llm, repeats};

/// Does each task with the number that it is given, by the schema or in plain text.
fn able(request: &Request, follows_schema: bool) -> Reply {
    let schema = &request.body["response_format"]["json_schema"]["schema"]["properties"];
    let text = request.body["messages"].as_array().unwrap().last().unwrap()["content"].to_string();
    let n: usize = text.chars().filter(char::is_ascii_digit).collect::<String>().parse().unwrap();
    let (key, value) = match schema.as_object().and_then(|fields| fields.iter().next()) {
        None => {
            return Reply::saying(&format!("{} says {n}", request.body["model"].as_str().unwrap()));
        }
        Some((key, field)) if key == "score" => {
            (key, json!(field["maximum"].as_f64().unwrap() / 4.0))
        }
        Some((key, field)) => match field["enum"].as_array() {
            Some(words) => (key, words[n % words.len()].clone()),
            None => return Reply::saying(&json!({key: n}).to_string()),
        },
    };
    match (follows_schema, &value) {
        (true, _) => Reply::saying(&json!({key: value}).to_string()),
        (false, Value::String(word)) => Reply::saying(&format!("{}.", word.to_uppercase())),
        (false, _) => Reply::saying(&value.to_string()),
    }
}

fn serve() -> StandIn {
    StandIn::start(|request| able(request, true))
}

#[test]
fn each_function_gives_its_type_by_schema_or_in_plain_text_and_is_stored() {
    let sql = "SELECT id, kind, score, stars, e.n, e.City, ai_extract(id, ['m']).m,
                      ai_complete('Say ' || id) AS said, ai_filter('Is ' || id || ' even?') AS even
               FROM (SELECT id, ai_classify(id, ['a', 'b', 'c'], 'Sort it') AS kind,
                            ai_score(id, 'Size') AS score, AI_SCORE(id, 'Size', -2, 10) AS stars,
                            ai_extract(title, ['n', 'City']) AS e
                     FROM films WHERE id IN (4, 5)) ORDER BY id";
    let rows = "id,kind,score,stars,n,City,m,said,even\n\
                4,b,0.25,2.5,4,,4,stand-in says 4,true\n\
                5,c,0.25,2.5,5,,5,stand-in says 5,false\n";
    for follows_schema in [true, false] {
        let (folder, server) = (Folder::new(), StandIn::start(move |r| able(r, follows_schema)));
        for _ in 0..2 {
            assert_eq!(folder.run(sql, &llm(&server)).done(), rows);
            assert_eq!(server.count(), 14);
        }
    }
}

#[test]
fn a_field_and_a_column_may_share_a_name() {
    let sql = "SELECT f.Title, e.Title FROM (SELECT *, ai_extract(id, ['Title']) AS e FROM films) f
               WHERE id = 7";
    assert_eq!(Folder::new().run(sql, &llm(&serve())).done().lines().nth(1), Some("Film 7,7"));
}

#[test]
fn null_gives_null_without_a_call_and_settings_may_come_from_columns() {
    let server = serve();
    let sql = "SELECT ai_classify(n, labels) AS a, ai_extract(n, ['x']) IS NULL AS b
               FROM (VALUES (1, 1, ['p', 'q']), (2, 1, ['r', 's']), (3, NULL, ['p']), (4, 1, NULL))
               AS t(i, n, labels) ORDER BY i";
    let rows = Folder::new().run(sql, &llm(&server)).done();
    assert_eq!((rows.as_str(), server.count()), ("a,b\nq,false\ns,false\n,true\n,false\n", 3));
}

#[test]
fn a_label_in_a_filter_is_asked_only_for_rows_that_need_it() {
    let server = serve();
    let sql = "SELECT r.id FROM reviews r JOIN films f ON r.film = f.id
               WHERE ai_classify(r.id, ['even', 'odd']) = 'even' AND f.title = 'Film 3' ORDER BY 1";
    let rows = Folder::new().run(sql, &llm(&server)).done();
    assert_eq!(rows, ids(|id| id % 2 == 0 && crate::film_of(id) == 3));
    assert!(server.count() <= 40 && repeats(&server) == 0, "{} calls", server.count());
}

#[test]
fn each_model_has_its_own_answers_and_prices() {
    let (folder, server) = (Folder::new(), serve());
    let sql = "SELECT ai_complete('1') AS a, ai_complete('1', model => 'big') AS b,
                      ai_complete('1', model => 'stand-in') AS c,
                      ai_filter('Even?', 2, MODEL => 'big') AS d";
    let flags = format!("{} --llm-price stand-in=1000,0 --no-cache", llm(&server));
    let capped = format!("{flags} --max-spend 100");
    folder.run(sql, &capped).fails(2, "prices of the model \"big\"").says("--llm-price NAME");
    assert_eq!(server.count(), 0);
    let ran = folder.run(sql, &format!("{capped} --llm-price big=10000,0"));
    let ran = ran.says("Spent: 3 calls, 153 tokens, cost 1.05.").says("model => \"big\"): 1 call");
    assert_eq!(ran.done(), "a,b,c,d\nstand-in says 1,big says 1,stand-in says 1,true\n");
    folder.run(sql, &flags).says("cost 0.05. The cost leaves out").done();
}

#[test]
fn a_misused_function_is_bad_input_and_costs_no_call() {
    let (folder, server) = (Folder::new(), serve());
    for (call, words) in [
        ("ai_classify(id)", "a list of labels"),
        ("ai_classify(id, 'a')", "a list of labels"),
        ("ai_classify(id, [])", "the list of labels is empty"),
        ("ai_classify(id, ['a', 'a'])", "\"a\" is given twice"),
        ("ai_classify(id, ['a', NULL])", "a label is empty"),
        ("ai_score(id, 'Size', 1)", "a low and a high end"),
        ("ai_score(id, 'Size', 5, 1)", "not 5 and 1"),
        ("ai_score(id, 'Size', title, 1)", "a low and a high end"),
        ("ai_extract(id, [title])", "written out"),
        ("ai_complete(id)", "takes a prompt"),
        ("ai_complete(title, model => title)", "name in quotes"),
        ("ai_complete(title, model => '')", "name is empty"),
        ("ai_complete(title, modle => 'm')", "takes no modle =>"),
        ("ai_filter('', id)", "the question is empty"),
        ("ai_filter('Cat?', ai_file(title))", "--media DIR"),
        ("ai_filter('Cat?', ai_file())", "takes one path"),
    ] {
        folder.run(&format!("SELECT {call} FROM films"), &llm(&server)).fails(2, words);
    }
    for (flags, words) in [
        ("--llm-field max_tokens=5", "follows the limit"),
        ("--llm-field a={b", "not valid JSON"),
        ("--llm-price m=1", "NAME=INPUT,OUTPUT"),
        ("--llm-key-header 'api-key: sk-never'", "a name alone"),
        ("--media missing", "cannot use the media folder"),
        ("--on-error skip", "--on-error"),
    ] {
        folder.run("SELECT 1", &format!("{} {flags}", llm(&server))).fails(2, words);
    }
    assert_eq!(server.count(), 0);
}

#[test]
fn a_program_hides_a_model_function_of_its_name() {
    let folder = Folder::new();
    folder.write("f.sh", "while read -r _; do echo 7; done");
    let flags = "--function 'ai_score:bigint=sh f.sh' --function 'ai_file:bigint=sh f.sh'";
    assert_eq!(folder.run("SELECT ai_score(1) + ai_file(1, 2) AS n", flags).done(), "n\n14\n");
}

#[test]
fn only_the_files_of_rows_that_are_asked_are_read() {
    let (folder, server) = (Folder::new(), StandIn::playing(vec![Reply::saying("cat")]));
    std::fs::create_dir(folder.path("posters")).unwrap();
    folder.write("posters/1.gif", "GIF89a one");
    folder.write("posters/2.gif", "GIF89a one");
    folder.write("3.gif", "GIF89a outside");
    let flags = format!("{} --media posters", llm(&server));
    let sql = |path: &str, ids: &str| {
        format!("SELECT ai_classify(ai_file({path}), ['cat']) AS a FROM films WHERE id IN ({ids})")
    };
    assert_eq!(folder.run(&sql("id || '.gif'", "1, 2"), &flags).done(), "a\ncat\ncat\n");
    std::fs::rename(folder.path("posters/1.gif"), folder.path("posters/5.gif")).unwrap();
    folder.run(&sql("id || '.gif'", "5"), &flags).says("Spent: 0 calls").done();
    folder.run(&sql("'../' || id || '.gif'", "3"), &flags).fails(1, "outside the media folder");
    let url = &server.requests()[0].body["messages"][1]["content"][0]["image_url"]["url"];
    assert_eq!((server.count(), url), (1, &json!("data:image/gif;base64,R0lGODlhIG9uZQ==")));
}
