use pao_files::{Diagnostic, ReadOptions};

use crate::{Table, assert_says, read_as};

fn jsonl(text: impl AsRef<[u8]>) -> Result<Table, Diagnostic> {
    read_as("t.jsonl", text, ReadOptions::default())
}

#[test]
fn keys_are_columns_in_any_order_and_case() {
    let first = r#"{"Id": 1, "name": "Zo\u00eb", "n": 1.234, "day": "2024-01-02", "zip": "1067"}"#;
    let second =
        r#"{"n": 2, "id": 2, "name": "", "tags": ["a", {"b": 1}], "ok": true, "zip": null}"#;
    let expected = "id:Int64|name:Utf8|n:Float64|day:Date32|zip:Utf8|tags:Utf8|ok:Boolean\n\
                    1|Zoë|1.234|2024-01-02|1067|∅|∅\n\
                    2||2.0|∅|∅|[\"a\", {\"b\": 1}]|true";
    for text in [
        format!("{first}\n{second}\n"),
        format!("\u{feff}{first}\r\n \r\n{second}"),
        format!("{first}\r{second}\r"),
        format!("[\n  {first},\n  {second}\n]\n"),
    ] {
        for name in ["t.jsonl", "t.JSON", "t"] {
            assert_eq!(read_as(name, &text, ReadOptions::default()).unwrap().text(), expected);
        }
    }
}

#[test]
fn a_code_page_is_found_in_lines_and_in_arrays() {
    for text in ["{\"name\": \"José García\"}", "[{\"name\": \"José García\"}]"] {
        let table = jsonl(encoding_rs::WINDOWS_1252.encode(text).0).unwrap();
        assert_eq!(table.rows, [["José García"]]);
    }
}

#[test]
fn mixed_values_become_text() {
    let table = jsonl("{\"a\": 1}\n{\"a\": \"x\"}\n{\"a\": 1.50}\n").unwrap();
    assert_eq!(table.text(), "a:Utf8\n1\nx\n1.50");
}

#[test]
fn a_bad_line_is_named() {
    for (line, message) in [
        ("{\"a\": 1", "is not one whole JSON object"),
        ("{\"a\": 1},", "trailing characters"),
        ("[1]", "expected an object"),
        ("{\"a\": 1, \"A\": 2}", "appears twice"),
    ] {
        let error = jsonl(format!("{{\"a\": 0}}\n\n{line}\n")).unwrap_err();
        assert_eq!(error.line(), Some(3));
        assert_says(error, message);
    }
}

fn json(text: &str) -> Result<Table, Diagnostic> {
    read_as("t.json", text, ReadOptions::default())
}

#[test]
fn each_way_to_save_objects_gives_the_same_rows() {
    let (a, b) = (r#"{"id": 1, "s": "]\"}"}"#, "{\n    \"id\": 2,\n    \"s\": \"y\"\n  }");
    let flat = b.replace('\n', "");
    for (text, note) in [
        (format!("[\n  {a},\n  {b}\n]\n"), None),
        (format!("[\r\n  {a},\r\n  {},\r\n]", b.replace('\n', "\r\n")), None),
        (format!("{a}{flat}"), None),
        (format!("{}\n{b}\n", a.replace(", ", ",\n")), None),
        (format!("{a}\n{b}\n"), None),
        (format!("[{a}]\n[{flat}]\n"), None),
        (format!("{{\"data\":[{a},{flat}]}}"), Some("the array under \"data\"")),
        (
            format!("{{\n \"n\": 2,\n \"rows\": [{a},\n{b}],\n \"tags\": [1]\n}}"),
            Some("left out \"n\", \"tags\""),
        ),
    ] {
        let table = json(&text).unwrap_or_else(|error| panic!("{error}: {text}"));
        assert_eq!(table.text(), "id:Int64|s:Utf8\n1|]\"}\n2|y", "{text}");
        assert_eq!(table.notes.len(), usize::from(note.is_some()));
        note.inspect(|note| assert_says(&table.notes[0], note));
    }
}

#[test]
fn an_object_is_a_row_where_its_array_may_be_a_value() {
    let order = r#"{"id": 7, "items": [{"n": 1}, {"n": 2}]}"#;
    assert_eq!(jsonl(order).unwrap().rows, [["7", "[{n: 1}, {n: 2}]"]]);
    let under = |key, text| read_as("t.json", text, ReadOptions::default().with_rows_key(key));
    assert_eq!(under("", order).unwrap().rows.len(), 1);
    assert_says(
        &json(r#"{"n": {"0": 5, "1": 6}}"#).unwrap().notes[0],
        "read the object as one row",
    );
    let two = r#"{"a": [{"n": 1}], "b": [{"n": 2}, {"n": 3}]}"#;
    assert_says(&json(two).unwrap().notes[0], "as one row, with arrays under \"a\", \"b\"");
    assert_eq!(under("b", two).unwrap().rows, [["2"], ["3"]]);
    assert_says(under("c", two).unwrap_err(), "no array under \"c\"");
}

#[test]
fn a_damaged_document_names_its_line() {
    for (text, message) in [
        ("[\n{\n\"a\": 1\n},\n{\n\"a\": 1\n2\n}\n]", "line 5: "),
        ("[\n{\"a\": 1}\n{\"a\": 2}\n]", "line 3: is not valid JSON: expected a comma or ]"),
        ("[\n{\"a\": 1},\n{\"a\": ", "line 3: is not valid JSON: the file ends"),
        ("[\n{\"a\": 1},\n", "is not valid JSON"),
        ("{\"a\": 1\n{\"a\": 2}\n", "line 1: "),
        ("[1, 2]", "expected an object"),
    ] {
        assert_says(json(text).unwrap_err(), message);
    }
}

#[test]
fn the_numbers_that_python_writes_are_read() {
    let table =
        jsonl("{\"a\": NaN, \"b\": [Infinity, 1]}\n{\"a\": 1, \"b\": [-Infinity]}\n").unwrap();
    assert_eq!(table.text(), "a:Float64|b:List(Float64)\nNaN|[inf, 1.0]\n1.0|[-inf]");
    assert_eq!(jsonl("{\"a\": 12345678901234567.89}").unwrap().rows, [["12345678901234567.89"]]);
}

#[test]
fn objects_and_arrays_are_structs_and_lists() {
    let text = r#"{"user": {"Name": "Zo\u00eb", "tags": [], "at": {"x": 1}}, "grid": [[1], null]}
                  {"user": {"tags": ["a", null], "at": {"x": 2.5}, "ok": true}, "grid": []}
                  {"user": null}"#;
    let table = jsonl(text).unwrap();
    let user = r#"user:Struct("Name": Utf8, "tags": List(Utf8), "at": Struct("x": Float64), "ok": Boolean)"#;
    assert_eq!(table.columns, [user, "grid:List(List(Int64))"]);
    assert_eq!(
        table.rows,
        [
            ["{Name: Zoë, tags: [], at: {x: 1.0}, ok: ∅}", "[[1], ∅]"],
            ["{Name: ∅, tags: [a, ∅], at: {x: 2.5}, ok: true}", "[]"],
            ["∅", "∅"]
        ]
    );
    let table = read_as("t.jsonl", text, ReadOptions::default().with_text_column("grid")).unwrap();
    assert_eq!(table.rows[0][1], "[[1], null]");
}

#[test]
fn nested_values_that_no_type_holds_stay_json() {
    let keys: Vec<_> = (0..=1000).map(|key| format!("\"k{key}\": 1")).collect();
    let (wide, deep) =
        (format!("{{{}}}", keys.join(", ")), "[".repeat(100_000) + &"]".repeat(100_000));
    for (value, why) in [
        ("[1, \"1\"]", "different kinds"),
        ("{\"k\": 1, \"k\": 2}", "a key twice"),
        (&wide, "more than 1000 different keys"),
    ] {
        let table = jsonl(format!("{{\"a\": {value}}}\n{{}}")).unwrap();
        assert_eq!((table.columns[0].as_str(), table.rows[0][0].as_str()), ("a:Utf8", value));
        assert_says(&table.notes[0], why);
    }
    let table = jsonl(format!("{{\"a\": {deep}}}\n{{}}")).unwrap();
    assert!(table.rows[0][0] == deep && table.notes[0].contains("more than 32 deep"));
    let table =
        jsonl("{\"a\": {\"n\": 1, \"id\": 99999999999999999999}}\n{\"a\": {\"n\": [2]}}").unwrap();
    assert_eq!(table.rows, [["{n: 1, id: 99999999999999999999}"], ["{n: [2], id: ∅}"]]);
    assert_says(&table.notes[0], "\"a.n\" holds values of different kinds");
    assert_eq!(jsonl("{\"a\": [1]}\n{\"a\": 2}").unwrap().text(), "a:Utf8\n[1]\n2");
}
