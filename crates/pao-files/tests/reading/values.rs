use pao_files::{DateOrder, DecimalMark, ReadOptions, Setting};

use crate::{assert_says, csv, csv_with, read_as};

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

#[test]
fn no_digit_is_rounded_off_in_silence() {
    for (delimiter, values, expected) in [
        (
            ',',
            &["12345678901234567.89", "-5", "NA"][..],
            "Decimal128(19, 2) 12345678901234567.89 -5.00 ∅",
        ),
        (';', &["12.345.678.901.234.567,89"], "Decimal128(19, 2) 12345678901234567.89"),
        (
            ',',
            &["0.33333333333333333333", "10.5"],
            "Decimal128(22, 20) 0.33333333333333333333 10.50000000000000000000",
        ),
        (
            ',',
            &["0.30000000000000004", "1.000000000000000056e-01"],
            "Float64 0.30000000000000004 0.1",
        ),
    ] {
        assert_eq!(shortened(csv(column(delimiter, values)).unwrap().text()), expected);
    }
    for values in [
        ["12345678901234567.89", "1e3"],
        [&format!("0.{}", "123".repeat(14)), "1"],
        ["1e-999", "1"],
    ] {
        let table = csv(column(',', &values)).unwrap();
        assert_eq!(table.columns[1], "v:Float64");
        assert_says(&table.notes[0], &format!("{}\" is rounded", values[0]));
    }
}

#[test]
fn an_address_is_not_a_number() {
    let table = csv("ip;price\n192.168.100.200;1,5\n110.120.130.140;1.000\n").unwrap();
    assert_eq!(table.text(), "ip:Utf8|price:Float64\n192.168.100.200|1.5\n110.120.130.140|1000.0");
    assert!(table.notes.is_empty(), "{:?}", table.notes);
    // Nor does it show that points group thousands.
    assert_eq!(csv("ip;n\n192.168.100.200;1.234\n").unwrap_err().column(), Some("n"));
    assert_eq!(csv("ip,n\n192.168.100.200,1\n").unwrap().rows, [["192.168.100.200", "1"]]);
    let table = csv(column(';', &["555.123.456", "7"])).unwrap();
    assert_says(&table.notes[0], "\"555.123.456\" is read as a number with points");
}

#[test]
fn a_year_of_two_digits_needs_the_order() {
    let text = column(',', &["12/15/20", "1/2/69", "15-Dec-68"]);
    let table = csv(&text).unwrap();
    assert_eq!(table.columns[1], "v:Utf8");
    assert_says(&table.notes[0], "\"12/15/20\" may be a date");
    let read =
        |order| read_as("t.csv", &text, ReadOptions::default().with_date_order(order)).unwrap();
    let table = read(DateOrder::MonthFirst);
    assert_eq!(shortened(table.text()), "Date32 2020-12-15 1969-01-02 2068-12-15");
    assert_says(&table.notes[0], "from 1969 to 2068");
    assert_says(&read(DateOrder::DayFirst).notes[0], "is not written as the settings say");
    let options = ReadOptions::default().with_date_order(DateOrder::DayFirst);
    assert_eq!(shortened(csv_with(column(',', &["1.2.10"]), options)), "Utf8 1.2.10");
}
