//! Seeded random files. `PAO_FUZZ_CASES` makes the runs longer.

use pao_files::ReadOptions;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::read_as;

fn cases() -> impl Iterator<Item = ChaCha8Rng> {
    let count = std::env::var("PAO_FUZZ_CASES").map_or(400, |count| count.parse().unwrap());
    (0..count).map(ChaCha8Rng::seed_from_u64)
}

fn jumble(rng: &mut ChaCha8Rng, pieces: &[&str], most: usize) -> String {
    (0..rng.random_range(0..=most)).map(|_| *pieces.choose(rng).unwrap()).collect()
}

#[test]
fn what_the_csv_crate_writes_is_read_back() {
    let pieces = ["a", "é", "長い文字列", " ", "\"", ",", ";", "\t", "\n", "\r", "\r\n", "1"];
    for mut rng in cases() {
        let delimiter = *b",;\t|".choose(&mut rng).unwrap();
        let mut writer = csv::WriterBuilder::new()
            .delimiter(delimiter)
            .quote_style(
                *[csv::QuoteStyle::Always, csv::QuoteStyle::Necessary].choose(&mut rng).unwrap(),
            )
            .terminator(
                *[csv::Terminator::CRLF, csv::Terminator::Any(b'\n')].choose(&mut rng).unwrap(),
            )
            .from_writer(Vec::new());
        writer.write_record(["a", "b", "c"]).unwrap();
        let mut field = || jumble(&mut rng, &pieces, 6);
        let rows: Vec<_> = (0..8).map(|_| vec![field() + "x", field(), field()]).collect();
        rows.iter().for_each(|row| writer.write_record(row).unwrap());
        let bytes = writer.into_inner().unwrap();

        let options =
            ReadOptions::default().with_spaces_kept().with_text_column("b").with_text_column("c");
        let table = read_as("t.csv", &bytes, options);
        let table =
            table.unwrap_or_else(|error| panic!("{error}: {:?}", String::from_utf8_lossy(&bytes)));
        let shown =
            |field: &String| if field.is_empty() { "∅".to_owned() } else { field.clone() };
        let rows: Vec<Vec<_>> = rows.iter().map(|row| row.iter().map(shown).collect()).collect();
        assert_eq!(table.rows, rows);
    }
}

/// The helper panics if a scan fails, so each accepted file is also read to its end.
#[test]
fn damaged_files_are_read_or_refused() {
    let samples = [
        (
            "t.csv",
            "Title\n\nid,day,price,text\n1,2024-01-02 03:04:05.6+01:00,\"1,234.5\",\"é\n\"\"\"\n2,Jan 3 2024,-1e3,NA\n",
        ),
        ("t.csv", "sep=;\r\na;b;c\r\n1.234,5;31.01.2024;true\r\n−7;1/2/2024 1:05 PM;#N/A\r\n"),
        (
            "t.jsonl",
            "{\"a\":1,\"b\":\"\\u00e9\",\"c\":[{}]}\n{\"A\":-2.5e1,\"b\":\"2024-01-02\",\"c\":null}\n",
        ),
        ("t.json", "[{\"a\":1},\n{\"a\":true,\"\":\"x\"}]"),
    ];
    let (mut read, mut refused) = (0, 0);
    for mut rng in cases() {
        for (name, sample) in samples {
            let mut bytes = sample.as_bytes().to_vec();
            for _ in 0..rng.random_range(1..5) {
                let at = rng.random_range(0..bytes.len());
                let byte = *b"\",;\n\r\t 0912.-+:eT{}[]\\\0\xff\xc3".choose(&mut rng).unwrap();
                match rng.random_range(0..3) {
                    0 => bytes.insert(at, byte),
                    1 => bytes[at] = byte,
                    _ => drop(bytes.remove(at)),
                }
            }
            match read_as(name, &bytes, ReadOptions::default()) {
                Ok(_) => read += 1,
                Err(_) => refused += 1,
            }
        }
    }
    assert!(read * 10 > refused && refused * 10 > read, "{read} read and {refused} refused");
}

#[test]
fn a_number_is_never_read_as_another() {
    for mut rng in cases() {
        let text = jumble(&mut rng, &["1", "23", "456", "0", ".", ",", "-", "e"], 5);
        let Ok(table) = read_as("t.csv", format!("k,v\nx,\"{text}\"\n"), ReadOptions::default())
        else {
            assert!(text.contains(','), "{text}");
            continue;
        };
        let value = &table.rows[0][1];
        if text.is_empty() {
            assert_eq!(value, "∅");
        } else if table.columns[1] == "v:Utf8" {
            assert_eq!(*value, text);
        } else if table.columns[1] != "v:Date32" {
            assert_eq!(value.parse::<f64>(), text.replace(',', "").parse(), "{text}");
        }
    }
}
