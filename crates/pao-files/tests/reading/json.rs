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
