//! The forecast on rows of very unequal lengths. `PAO_FORECAST_SEEDS=0..200` tries more tables.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use crate::stand_in::{Reply, StandIn};
use crate::{Folder, llm};

const ROWS: usize = 2000;

/// Each with the number of its conditions. The costlier question is asked only of even rows.
const QUERIES: [(&str, usize); 2] = [
    ("SELECT id FROM reviews WHERE ai_filter('Even?', text)", 1),
    ("SELECT ai_complete(text) FROM reviews WHERE ai_filter('Even?', id)", 2),
];

/// A row's number, and its input tokens. Rows differ by a tenth in their tokens for a byte.
fn read(data: &str) -> (usize, u64) {
    let id: usize =
        data.trim_start_matches(['[', '"']).split([' ', ']']).next().unwrap().parse().unwrap();
    let bytes = data.trim_matches(['[', '"', ']']).len();
    (id, 60 + (bytes * (90 + id * 7 % 21) / 400) as u64)
}

#[test]
fn the_forecast_holds_the_truth_and_is_narrow_with_one_row_in_ten_long() {
    let range = std::env::var("PAO_FORECAST_SEEDS").unwrap_or("0..10".into());
    let ends: Vec<u64> = range.split("..").map(|end| end.parse().unwrap()).collect();
    let seeds = ends[1] - ends[0];
    let (mut held, mut widest) = (0, 0.0_f64);
    for seed in ends[0]..ends[1] {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut text = |id| {
            let words = if rng.random_bool(0.1) { 400..1200 } else { 8..40 };
            format!("{id}{}", " word".repeat(rng.random_range(words)))
        };
        let texts: Vec<String> = (0..ROWS).map(&mut text).collect();
        let rows: String = texts.iter().enumerate().map(|(id, t)| format!("{id},{t}\n")).collect();
        let folder = Folder::new();
        folder.write("reviews.csv", &format!("id,text\n{rows}"));
        let server = StandIn::start(|request| {
            let data = &request.body["messages"].as_array().unwrap().last().unwrap()["content"];
            let (id, tokens) = read(data.as_str().unwrap());
            Reply::counting(if id % 2 == 0 { "yes" } else { "no" }, tokens, 1, 0)
        });

        // Without a store, the run makes every call that the query needs, and no other.
        let (sql, functions) = QUERIES[seed as usize % 2];
        let tokens = |data: &str| read(data).1 + 1;
        let truth: u64 = match functions {
            1 => texts.iter().map(|text| tokens(text)).sum(),
            _ => (texts.iter().step_by(2).cloned().chain((0..ROWS).map(|id| id.to_string())))
                .map(|data| tokens(&data))
                .sum(),
        };
        let flags = format!("{} --no-cache --format json --seed {seed}", llm(&server));
        let ran = folder.start("optimize", sql, &flags).wait();
        let result: Value = serde_json::from_str(&ran.out).expect(&ran.err);
        let range = &result["forecast"]["tokens"];
        let [lower, upper] = ["lower", "upper"].map(|end| range[end].as_f64().expect(&ran.out));
        println!("seed {seed}: {truth} in {range}, from {} calls", server.count());
        held += u64::from((lower..=upper).contains(&(truth as f64)));
        widest = widest.max(upper / lower);
    }
    println!("{held} of {seeds} held; the widest upper end is {widest:.2} times the lower");
    assert!(held * 10 >= seeds * 9 && widest <= 1.5);
}
