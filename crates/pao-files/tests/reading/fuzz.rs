//! Seeded random files. `PAO_FUZZ_CASES` makes the runs longer.

use arrow::json::WriterBuilder;
use arrow::json::writer::JsonArray;
use pao_files::ReadOptions;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use crate::{columnar, folder_of, open, packed, read_as, sheets};

fn cases() -> impl Iterator<Item = ChaCha8Rng> {
    let count = std::env::var("PAO_FUZZ_CASES").map_or(400, |count| count.parse().unwrap());
    (0..count).map(ChaCha8Rng::seed_from_u64)
}

fn jumble(rng: &mut ChaCha8Rng, pieces: &[&str], most: usize) -> String {
    (0..rng.random_range(0..=most)).map(|_| *pieces.choose(rng).unwrap()).collect()
}

#[test]
fn what_the_csv_crate_writes_is_read_back() {
    let pieces = ["a", "é", "長い文字列", " ", "\"", ",", ";", "\t", "\n", "\r", "\r\n", "1", "\\"];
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

/// A file that is accepted when it is opened must also be read to its end.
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
        ("t.tsv", "a\tb\tc\n\"x\t12345678901234567.89\t1/2/20\ny\"\t1\n\n* a note\n"),
        (
            "t.json",
            "{\"n\": 1, \"rows\": [\n{\"a\": {\"b\": [1, NaN]}},\n{\"a\": {\"c\": \"\\n\"}}\n]}",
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
                Err(error) => {
                    assert!(
                        !error.to_string().contains("changed after"),
                        "{:?}",
                        bytes.escape_ascii().to_string()
                    );
                    refused += 1;
                }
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

/// Any outcome but a panic or a hang will do, since a changed byte may be a changed value.
#[test]
fn damaged_binary_files_are_read_or_refused() {
    let (text, batch) = ("id,text\n1,a\n2,b\n".repeat(3), columnar::sample());
    let samples = [
        packed::gzip(&text),
        zstd::encode_all(text.as_bytes(), 1).unwrap(),
        packed::zip(&[("t.csv", &text)]),
        columnar::parquet(&batch),
        columnar::ipc_file(&batch, None),
        columnar::ipc_file(&batch, Some(arrow::ipc::CompressionType::LZ4_FRAME)),
        columnar::ipc_stream(&batch),
    ];
    let (mut read, mut refused) = (0, 0);
    for mut rng in cases() {
        for sample in &samples {
            let mut bytes = sample.clone();
            for _ in 0..rng.random_range(1..4) {
                let at = rng.random_range(0..bytes.len());
                match rng.random_range(0..20) {
                    0 => bytes.truncate(at + 1),
                    1..6 => bytes[at] = *[0, 0x7f, 0x80, 0xff].choose(&mut rng).unwrap(),
                    _ => bytes[at] ^= 1 << rng.random_range(0..8),
                }
            }
            *if is_read(&bytes) { &mut read } else { &mut refused } += 1;
        }
    }
    assert!(read * 20 > refused && refused * 20 > read, "{read} read and {refused} refused");
}

/// The archive is sound, so that the damage reaches the XML inside.
#[test]
fn damaged_workbooks_are_read_or_refused() {
    let mut parts = packed::unzip(&sheets::sample());
    parts.retain(|(name, _)| !name.contains("theme") && !name.starts_with("docProps"));
    let (mut read, mut refused) = (0, 0);
    for mut rng in cases().step_by(4) {
        let mut parts = parts.clone();
        let sheet = parts.iter().position(|(name, _)| name.ends_with("sheet1.xml")).unwrap();
        let part = if rng.random() { sheet } else { rng.random_range(0..parts.len()) };
        let text = &mut parts[part].1;
        for _ in 0..rng.random_range(1..4) {
            let at = text.floor_char_boundary(rng.random_range(0..text.len()));
            let at = text[at..].find(['"', '>']).map_or(at, |offset| at + offset + 1);
            text.insert_str(
                at,
                ["9", "99999999", "-", "Z", "ZZZ", "<", "1e300", "&"].choose(&mut rng).unwrap(),
            );
        }
        *if is_read(&packed::zip(&parts)) { &mut read } else { &mut refused } += 1;
    }
    assert!(read * 20 > refused && refused * 20 > read, "{read} read and {refused} refused");
}

/// Reads all batches without showing them, since a changed number may be no date.
fn is_read(bytes: &[u8]) -> bool {
    let folder = folder_of(&[("t", bytes)]);
    let read = open(&folder.path().join("t"), &ReadOptions::default()).and_then(|table| {
        let columns = Vec::from_iter(0..table.schema().fields().len());
        (0..table.parts())
            .try_for_each(|part| table.read(part, &columns)?.try_for_each(|batch| batch.map(drop)))
    });
    read.is_ok()
}

#[test]
fn json_comes_back_as_it_was_written() {
    for mut rng in cases() {
        let plan = rng.random();
        let rows: Vec<_> = (0..4).map(|_| json!({"v": planned_value(plan, 0, &mut rng)})).collect();
        let text = match rng.random_range(0..3) {
            0 => rows.iter().map(|row| format!("{row}\n")).collect(),
            1 => format!("{:#}", json!(rows)),
            _ => format!("{:#}", json!({"rows": rows})),
        };
        let folder = folder_of(&[("t.json", &text)]);
        let table = open(folder.path(), &ReadOptions::default()).unwrap();
        let mut writer =
            WriterBuilder::new().with_explicit_nulls(true).build::<_, JsonArray>(Vec::new());
        table.read(0, &[0]).unwrap().for_each(|batch| writer.write(&batch.unwrap()).unwrap());
        writer.finish().unwrap();
        assert_eq!(
            serde_json::from_slice::<Vec<Value>>(&writer.into_inner()).unwrap(),
            rows,
            "{text}"
        );
    }
}

/// A random value, or NULL, of the type that `plan` stands for.
fn planned_value(plan: u64, depth: u32, rng: &mut ChaCha8Rng) -> Value {
    let inner = |part: u64, rng: &mut ChaCha8Rng| planned_value(plan / 7 + part, depth + 1, rng);
    match plan % if depth < 4 { 7 } else { 4 } {
        _ if rng.random_ratio(1, 6) => Value::Null,
        0 => json!(rng.random::<bool>()),
        1 => json!(rng.random::<i64>()),
        2 => json!(rng.random::<f64>()),
        3 => json!(jumble(rng, &["a", "é", "😀", "\"", "\\", "\n", "\0", "]", "}", ",", " "], 6)),
        4 | 5 => json!({"a b": inner(0, rng), "É\"": inner(1, rng)}),
        _ => (0..rng.random_range(0..3)).map(|_| inner(0, rng)).collect(),
    }
}
