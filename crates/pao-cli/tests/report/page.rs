use serde_json::{Value, json};

use super::{Folder, two_filters};

/// The page, and the result as JSON.
fn report(query: &Value, flags: &[&str]) -> (String, Value) {
    let folder = Folder::new(query);
    let output = folder.optimize("plan.html", &[flags, &["--format", "json"]].concat());
    let page = folder.read("plan.html");
    assert!(!page.contains("NaN") && !page.contains("inf%"));
    (page, serde_json::from_slice(&output.stdout).unwrap())
}

fn between<'a>(text: &'a str, start: &str, end: &str) -> &'a str {
    text.split_once(start).unwrap().1.split_once(end).unwrap().0
}

fn numbers(text: &str) -> Vec<f64> {
    let words = text.split(|c: char| !c.is_ascii_digit() && c != '.');
    words.filter_map(|word| word.parse().ok()).collect()
}

/// The runs of cells in a path of the diagram, as ranges of x at a y, all in selectivities.
fn runs(page: &str, class: &str) -> Vec<(f64, f64, f64)> {
    let path = numbers(between(page, &format!("<path class=\"{class}\" d=\""), "\""));
    let run = |n: &[f64]| (n[0] / 1e3, (n[0] + n[2]) / 1e3, 1.0 - (n[1] + n[3] / 2.0) / 1e3);
    path.chunks(5).map(run).collect()
}

/// The cells of each row of the table of rounds.
fn rounds(page: &str) -> Vec<Vec<&str>> {
    let rows = between(page, "The rounds as a table", "</table>").split("<tr><td>").skip(1);
    rows.map(|row| row.trim_end_matches("</td></tr>").split("</td><td>").collect()).collect()
}

#[test]
fn the_diagram_of_two_filters_is_split_along_the_diagonal() {
    let (page, result) = report(&two_filters(["a", "b"]), &[]);
    // The chosen plan runs a first and costs 1 + a, where its rival costs 1 + b.
    let (chosen, hatched) = (runs(&page, "plan-0"), runs(&page, "hatched"));
    assert_eq!(chosen.len(), 200);
    assert!(chosen.iter().all(|&(from, to, b)| from == 0.0 && (to - b).abs() < 0.008));
    assert!(hatched.len() > 125);
    assert!(hatched.iter().all(|&(from, to, b)| to == 1.0 && (from - 0.2 - 1.2 * b).abs() < 0.006));
    let frame = numbers(between(&page, "<polygon class=\"frame\" points=\"", "\""));
    let drawn = [frame[0], frame[4], 1e3 - frame[1], 1e3 - frame[5]];
    let sides = [(0, "lower"), (0, "upper"), (1, "lower"), (1, "upper")];
    for (drawn, (i, side)) in drawn.into_iter().zip(sides) {
        assert!((drawn / 1e3 - result["unknowns"][i][side].as_f64().unwrap()).abs() < 1e-4);
    }
}

#[test]
fn the_diagram_leaves_out_an_unknown_that_cannot_change_the_plan() {
    let mut query = two_filters(["a", "b"]);
    let idle = json!({"name": "idle", "tables": ["t"], "simulate": 0.5});
    query["predicates"].as_array_mut().unwrap().insert(0, idle);
    let (page, _) = report(&query, &[]);
    let axes = ["a", "b", "idle"].map(|name| page.contains(&format!("of <b><bdi>{name}<")));
    assert_eq!(axes, [true, true, false]);
}

#[test]
fn every_round_gets_its_ratio() {
    let (page, result) = report(&two_filters(["a", "b"]), &["--alpha", "1.01"]);
    let ratios: Vec<f64> = rounds(&page).iter().map(|row| row[2].parse().unwrap()).collect();
    assert_eq!(ratios.len() as u64, result["rounds"].as_u64().unwrap() + 1);
    // Without samples the worst case is (1 + 1) / (1 + 0).
    assert_eq!(ratios[0], 2.0);
    assert!(ratios.len() > 3 && ratios[ratios.len() - 1] <= 1.01);
}

#[test]
fn thousands_of_rounds_are_thinned_out_to_the_last() {
    let flags = "--method paper --sampling uniform --batch 1 --alpha 1.01 --max-rounds 3000";
    let (page, _) = report(&two_filters(["a", "b"]), &flags.split(' ').collect::<Vec<_>>());
    let rounds = rounds(&page);
    assert_eq!((rounds.len(), rounds[59][0]), (60, "3,000"));
    assert!(page.contains("Not certified") && page.contains("Nominal confidence"));
    assert!(page.len() < 100_000);
}

#[test]
fn one_unknown_gets_a_strip_and_none_gets_no_diagram() {
    let mut query = two_filters(["a", "b"]);
    query["predicates"][1] = json!({"name": "b", "tables": ["t"], "cost": 100, "selectivity": 0.6});
    assert_eq!(runs(&report(&query, &[]).0, "plan-0"), [(0.0, 0.6, 0.5)]);
    query["predicates"].as_array_mut().unwrap().remove(0);
    let (page, _) = report(&query, &[]);
    assert!(page.contains("as every selectivity is known") && page.contains("Filter b"));
    assert!(!page.contains("<figure"));
}

#[test]
fn names_stay_text_and_nothing_is_fetched() {
    let names = ["<script>alert(1)</script>", "\"><img src=x>&amp;\u{0}"];
    let (page, _) = report(&two_filters(names), &[]);
    assert!(page.contains("&lt;script&gt;alert(1)") && page.contains("x&gt;&amp;amp;\\u{0}"));
    for markup in ["<script", "<img", "\0", "://", "@import"] {
        assert!(!page.contains(markup), "{markup}");
    }
}
