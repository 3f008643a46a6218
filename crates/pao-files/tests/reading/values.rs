use pao_files::{DateOrder, DecimalMark, ReadOptions, Setting};

use crate::{assert_says, csv, csv_with};

/// A table with `values` in its column `v`.
fn column(delimiter: char, values: &[&str]) -> String {
    let rows: String = values.iter().map(|value| format!("x{delimiter}\"{value}\"\n")).collect();
    format!("k{delimiter}v\n{rows}")
}

fn shortened(table: String) -> String {
    table.replace("k:Utf8|v:", "").replace("\nx|", " ")
}

#[test]
fn a_column_gets_the_type_that_all_its_values_share() {
    for (delimiter, values, expected) in [
        (',', &["1", "-20", "+3", "", "−4"][..], "Int64 1 -20 3 ∅ -4"),
        (',', &["1", "2.5", "1e3", ".5"], "Float64 1.0 2.5 1000.0 0.5"),
        (',', &["1.234", "5.678"], "Float64 1.234 5.678"),
        (',', &["1,234.5", "1,000"], "Float64 1234.5 1000.0"),
        (',', &["1,234,567", "12"], "Int64 1234567 12"),
        (';', &["1.234,5", "1.000", "1\u{a0}000,25"], "Float64 1234.5 1000.0 1000.25"),
        (',', &["NA", "7", "#N/A", "\\N"], "Int64 ∅ 7 ∅ ∅"),
        (',', &["NA", "DE"], "Utf8 NA DE"),
        (',', &["10115", "01067"], "Utf8 10115 01067"),
        (',', &["+4915112345678"], "Utf8 +4915112345678"),
        (',', &["1", "99999999999999999999"], "Utf8 1 99999999999999999999"),
        (',', &["0.5", "9007199254740993"], "Utf8 0.5 9007199254740993"),
        (',', &["-9223372036854775808"], "Int64 -9223372036854775808"),
        (',', &["1.5", "NaN", "-inf"], "Float64 1.5 NaN -inf"),
        (',', &["1", "1e999"], "Utf8 1 1e999"),
        (',', &["TRUE", "false"], "Boolean true false"),
        (
            ',',
            &["2024-01-02", "2024/01/03", "4 Jan 2024", "January 5, 2024"],
            "Date32 2024-01-02 2024-01-03 2024-01-04 2024-01-05",
        ),
        (',', &["01/02/2024", "31/01/2024"], "Date32 2024-02-01 2024-01-31"),
        (',', &["1/2/2024", "1/31/2024"], "Date32 2024-01-02 2024-01-31"),
        (';', &["01.02.2024"], "Date32 2024-02-01"),
        (',', &["2024-02-30"], "Utf8 2024-02-30"),
        (
            ',',
            &["2024-01-02", "1/31/2024 12:05 AM", "2024-01-02T03:04:05.25"],
            "Timestamp(µs) 2024-01-02T00:00:00 2024-01-31T00:05:00 2024-01-02T03:04:05.250",
        ),
        (
            ',',
            &["2024-01-02T03:00:00Z", "2024-01-02 03:00:00+05:30"],
            "Timestamp(µs, \"+00:00\") 2024-01-02T03:00:00Z 2024-01-01T21:30:00Z",
        ),
        (
            ',',
            &["2024-01-02T03:00Z", "2024-01-02T03:00"],
            "Utf8 2024-01-02T03:00Z 2024-01-02T03:00",
        ),
    ] {
        assert_eq!(shortened(csv(column(delimiter, values)).unwrap().text()), expected);
    }
}

#[test]
fn a_value_with_two_meanings_waits_for_its_setting() {
    let options = ReadOptions::default;
    let (point, comma) = (DecimalMark::Point, DecimalMark::Comma);
    for (delimiter, value, setting, settled, expected) in [
        (';', "1.234", Setting::DecimalMark, options().with_decimal_mark(comma), "Int64 1234"),
        (';', "1.234", Setting::DecimalMark, options().with_decimal_mark(point), "Float64 1.234"),
        (',', "1,234", Setting::DecimalMark, options().with_decimal_mark(point), "Int64 1234"),
        (',', "1,2", Setting::DecimalMark, options().with_decimal_mark(comma), "Float64 1.2"),
        (',', "1,2", Setting::DecimalMark, options().with_text_column("V"), "Utf8 1,2"),
        (
            ',',
            "01/02/2024",
            Setting::DateOrder,
            options().with_date_order(DateOrder::DayFirst),
            "Date32 2024-02-01",
        ),
        (
            ',',
            "01/02/2024",
            Setting::DateOrder,
            options().with_date_order(DateOrder::MonthFirst),
            "Date32 2024-01-02",
        ),
    ] {
        let text = column(delimiter, &["", value]);
        let error = csv(&text).unwrap_err();
        assert_eq!(
            (error.line(), error.column(), error.settings()[0]),
            (Some(3), Some("v"), setting)
        );
        assert_says(error, value);
        assert_eq!(shortened(csv_with(&text, settled)).replace(" ∅", ""), expected);
    }
}

#[test]
fn other_columns_settle_a_doubt() {
    let table = csv("a;b;c;d\n1.234;0,5;01/02/2024;13/02/2024\n").unwrap();
    assert_eq!(table.rows, [["1234", "0.5", "2024-02-01", "2024-02-13"]]);
}

#[test]
fn a_value_that_turns_numbers_into_text_is_named() {
    let text = column(',', &["1", "2", "3", "-"]);
    assert_says(&csv(&text).unwrap().notes[0], "line 5, column \"v\": \"-\" makes the column text");
    assert_eq!(shortened(csv_with(&text, ReadOptions::default().with_null("-"))), "Int64 1 2 3 ∅");
    assert_says(
        &csv(column(',', &["$5", "$6.50"])).unwrap().notes[0],
        "\"$5\" makes the column text",
    );
    assert_says(&csv(column(',', &["1", "n/a"])).unwrap().notes[0], "\"n/a\" is read as NULL");
    assert_says(&csv(column('\t', &["1,2"])).unwrap().notes[0], "comma as its decimal mark");
    assert!(csv(column(',', &["10115", "20095", "01067"])).unwrap().notes.is_empty());
}
