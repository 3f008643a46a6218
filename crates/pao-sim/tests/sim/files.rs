use pao_core::{Counts, Sampler, Unknown};
use pao_sim::QueryFile;
use rand::{RngExt, SeedableRng};

const VERSION_1: &str = include_str!("version-1.json");

#[test]
fn a_version_1_file_opens_whole() {
    let file = QueryFile::parse(VERSION_1).unwrap();
    for file in [QueryFile::parse(&file.to_json()).unwrap(), file] {
        let expected = [
            Unknown::new("is_fraud").with_sample_cost(450.0),
            Unknown::new("is_open").with_population(80).with_observed(Counts::new(20, 7)),
        ];
        assert_eq!(file.unknowns(), expected);
        assert_eq!(file.query().tables()[1].rows(), 80.5);
        assert_eq!(file.query().predicates()[0].selectivity(), Some(0.0125));
        assert_eq!(file.query().predicates()[1].cost(), 300.0);
        assert!(file.simulator(0).can_sample(0) && !file.simulator(0).can_sample(1));
    }
}

#[test]
fn other_spellings_of_a_file_mean_the_same() {
    let clean = QueryFile::parse(VERSION_1).unwrap().unknowns();
    for text in [
        format!("\u{feff}{VERSION_1}"),
        VERSION_1.replace('\n', "\r\n"),
        VERSION_1.replace("\"population\": 80", "\"population\": 8e1, \"selectivity\": null"),
        VERSION_1.replace("\"version\": 1,", "\"$schema\": \"query.schema.json\","),
    ] {
        assert_eq!(QueryFile::parse(&text).unwrap().unknowns(), clean, "{text}");
    }
}

#[test]
fn errors_name_the_place_and_the_cause() {
    for (from, to, expected) in [
        (
            "\"selectivity\"",
            "\"selectivty\"",
            "line 5, column 67: predicates[0].selectivty: unknown field `selectivty`; did you mean `selectivity`?",
        ),
        ("5000", "\"5000\"", "tables[0].rows: invalid type: string \"5000\", expected a number"),
        ("5000", "-1", "table \"orders\": rows must be finite and at least 0, not -1"),
        ("5000", "1e999", "number out of range"),
        ("[\"orders\"]", "[\"order\"]", "there is no table \"order\"; did you mean \"orders\"?"),
        ("[\"orders\"]", "[]", "tables must name at least one table"),
        ("[\"orders\"]", "[\"orders\", \"orders\"]", "listed twice"),
        ("is_open", "is_fraud", "predicate \"is_fraud\": the name is repeated"),
        ("0.0125", "1.25", "selectivity must be from 0 to 1, not 1.25"),
        ("0.02", "2", "simulate must be from 0 to 1, not 2"),
        ("\"matches\": 7", "\"matches\": 21", "21 matches are more than 20 samples"),
        ("\"matches\": 7", "\"matches\": 0.35", "expected a whole number"),
        ("\"population\": 80", "\"population\": 10", "more than the population of 10"),
        ("\"simulate\": 0.02", "\"population\": 0", "population is 0, but its tables have rows"),
        ("\"cost\": 300", "\"cost\": 300, \"cost\": 3", "duplicate field `cost`"),
        ("\"version\": 1,", "\"version\": 2, \"views\": [],", "format version 2"),
        ("\"version\": 1,", "// mine", "JSON has no comments"),
        ("\"version\"", "“version”", "straight double quotes"),
        (VERSION_1, " \n", "the file is empty"),
    ] {
        let error = QueryFile::parse(&VERSION_1.replace(from, to)).unwrap_err().to_string();
        assert!(error.contains(expected), "{to}: {error}");
    }
}

#[test]
fn a_mangled_file_is_read_or_refused_with_a_reason() {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let pieces: Vec<&str> =
        "{ } [ ] , : \" \\ - 0 9 e99 . null é \u{feff} “ \n".split(' ').collect();
    let mut accepted = 0;
    for _ in 0..20_000 {
        let mut text: Vec<String> = VERSION_1.chars().map(String::from).collect();
        for _ in 0..rng.random_range(1..3) {
            let at = rng.random_range(0..text.len());
            text[at] = pieces[rng.random_range(0..pieces.len())].repeat(rng.random_range(0..3));
        }
        match QueryFile::parse(&text.concat()) {
            Ok(file) => {
                accepted += 1;
                assert_eq!(QueryFile::parse(&file.to_json()).unwrap().unknowns(), file.unknowns());
            }
            Err(error) => assert!(error.to_string().len() > 10),
        }
    }
    assert!(accepted > 100, "{accepted}");
}
