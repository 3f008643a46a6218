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

#[test]
fn a_binary_file_is_refused_by_its_kind() {
    let padded = |start: &[u8]| [start, &[0; 600]].concat();
    let noise: Vec<u8> =
        (0..4000_u32).map(|n| (n.wrapping_mul(2_654_435_761) >> 13) as u8 | 1).collect();
    for (bytes, kind) in [
        (padded(b"\x12\x34\x56\x78\x9a\xbc\xde\xf0DUCK\x40"), "a DuckDB database"),
        (padded(b"SQLite format 3\0"), "an SQLite database"),
        (padded(b"\x89PNG\r\n\x1a\n"), "PNG"),
        (padded(b"\x7fELF\x02\x01\x01"), "ELF"),
        (padded(b"ORC"), "ORC"),
        (padded(b"Obj\x01"), "Avro"),
        (padded(b"\x80\x04\x95"), "pickle"),
        ([&[b'a'; 257][..], b"ustar\0"].concat(), "a tar archive"),
        (b"%PDF-1.7\n1 0 obj\n".to_vec(), "PDF"),
        (b"\n<HTML><table><tr><td>1".to_vec(), "HTML"),
        (b"version https://git-lfs.github.com/spec/v1\n".to_vec(), "Git LFS"),
        (noise, "binary"),
        (vec![0; 100], "binary"),
    ] {
        let error = csv(bytes).unwrap_err();
        assert_eq!(error.settings(), []);
        assert_says(error, kind);
    }
}

#[test]
fn text_is_not_taken_for_the_format_that_it_begins_like() {
    for name in
        ["BMI", "MZ", "ID3", "ORC", "PAR1", "PARENT", "ARROW1", "BZh9", "lame    DUCK", "RDX"]
    {
        assert_eq!(csv(format!("{name},n\nx\0y,1\n")).unwrap().rows, [["x\0y", "1"]], "{name}");
    }
    assert_eq!(csv(format!("\u{feff}\u{feff}{TEXT}\u{1a}")).unwrap().text(), TABLE);
}
