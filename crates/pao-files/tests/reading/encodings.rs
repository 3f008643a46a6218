use pao_files::{ReadOptions, Setting};

use crate::{assert_says, csv, csv_with};

const TEXT: &str = "id,name\n1,Zoë Müller\n2,José García\n";
const TABLE: &str = "id:Int64|name:Utf8\n1|Zoë Müller\n2|José García";

#[test]
fn unicode_is_read_with_or_without_its_mark() {
    for text in [TEXT.to_owned(), format!("\u{feff}{TEXT}")] {
        let little: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<_> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [text.into_bytes(), little, big] {
            assert_eq!(csv(bytes).unwrap().text(), TABLE);
        }
    }
}

#[test]
fn a_guessed_code_page_is_named() {
    let table = csv(encoding_rs::WINDOWS_1252.encode(TEXT).0).unwrap();
    assert_eq!(table.text(), TABLE);
    assert_says(&table.notes[0], "read as windows-1252");

    let text = format!("id,text\n{}", "1,Этот фильм мне очень понравился\n".repeat(20));
    let table = csv(encoding_rs::WINDOWS_1251.encode(&text).0).unwrap();
    assert_eq!(table.rows[19][1], "Этот фильм мне очень понравился");
    assert_says(&table.notes[0], "read as windows-1251");
}

#[test]
fn a_short_text_in_another_script_needs_its_encoding() {
    let bytes = encoding_rs::SHIFT_JIS.encode("id,name\n1,表示のテスト\n").0;
    let error = csv(&bytes).unwrap_err();
    assert_eq!((error.line(), error.settings()), (Some(2), &[Setting::Encoding][..]));
    let options = ReadOptions::default().with_encoding("shift_jis").unwrap();
    assert_eq!(csv_with(&bytes, options), "id:Int64|name:Utf8\n1|表示のテスト");
}

#[test]
fn a_stray_byte_does_not_turn_utf8_into_a_code_page() {
    let error = csv([TEXT.as_bytes(), b"3,Ren\xe9e\n"].concat()).unwrap_err();
    assert_says(error, "line 4: the text mixes UTF-8");
}

#[test]
fn other_formats_are_named() {
    assert_says(csv(b"PK\x03\x04\x14\0").unwrap_err(), "spreadsheet");
    assert_says(csv(b"\x1f\x8b\x08\0").unwrap_err(), "compressed");
    assert_says(csv(b"").unwrap_err(), "empty");
    assert_says(ReadOptions::default().with_encoding("klingon").unwrap_err(), "not an encoding");
}
