//! Files of several blocks, which are surveyed in parallel.

use pao_files::ReadOptions;

use crate::{assert_says, csv, folder_of, open, scan};

/// Rows of about a kilobyte. Most line ends lie inside quotes, and the lines there look like rows.
fn tricky_rows(count: usize) -> (String, String) {
    let note = "7,8,not a row of this table, though it looks like one\r\n".repeat(19);
    ((0..count).map(|id| format!("{id},{},\"{note}\"\r\n", id % 7)).collect(), note)
}

#[test]
fn blocks_that_start_inside_quotes_lose_no_row() {
    let (rows, note) = tricky_rows(4000);
    let table = csv(format!("id,n,note\r\n{rows}4000,0.5,last\r\n")).unwrap();
    assert_eq!(table.columns, ["id:Int64", "n:Float64", "note:Utf8"]);
    assert!(table.rows.iter().map(|row| row[0].parse::<usize>().unwrap()).eq(0..=4000));
    assert!(table.rows[..4000].iter().all(|row| row[2] == note));
}

#[test]
fn late_surprises_are_found_on_their_lines() {
    let text = format!("id,n,note\r\n{}", tricky_rows(2500).0);
    let table = csv(format!("{text}A1,1,x\n")).unwrap();
    assert_eq!((table.columns[0].as_str(), table.rows[2500][0].as_str()), ("id:Utf8", "A1"));
    assert_says(&table.notes[0], "line 50002, column \"id\": \"A1\"");
    assert_eq!(csv(format!("{text}1,2,3,4\n")).unwrap_err().line(), Some(50_002));
    let table = csv([text.as_bytes(), b"1,2,Jos\xe9 Garc\xeda\n"].concat()).unwrap();
    assert_eq!(table.rows[2500][2], "José García");
}

#[test]
fn a_row_may_be_longer_than_a_block() {
    for value in ["x".repeat(2_500_000), format!("{}\n", "x".repeat(99_999)).repeat(25)] {
        let table = csv(format!("id,text\n1,\"{value}\"\n2,y\n")).unwrap();
        assert!(table.rows == [["1", &value], ["2", "y"]]);
    }
}

#[test]
fn a_footer_and_short_rows_are_found_in_any_block() {
    let rows = tricky_rows(1300).0;
    let table =
        csv(format!("id,n,note\r\n{rows}1,2\r\n{rows}3\r\n\r\nSource: a test\r\n")).unwrap();
    assert_eq!((table.columns[0].as_str(), table.rows.len()), ("id:Int64", 2602));
    assert_says(&table.notes[0], "line 52005: took \"Source: a test\" for a footnote");
    assert_says(&table.notes[1], "line 26002: the row \"1,2\"");
}

#[test]
fn scans_agree_however_much_is_kept() {
    let text: String = (0..20_000).map(|n| format!("{n},x{n},{n}.5\n")).collect();
    let files = folder_of(&[("t.csv", format!("a,b,c\n{text}"))]);
    let expected: Vec<_> =
        (0..20_000).map(|n| [format!("{n}.5"), n.to_string(), format!("{n}.5")]).collect();
    for bytes in [0, 100_000, 10_000_000] {
        let table = open(files.path(), &ReadOptions::default().with_cache_bytes(bytes)).unwrap();
        scan(&table, &[0, 1]).unwrap();
        assert!((0..2).all(|_| scan(&table, &[2, 0, 2]).unwrap() == expected));
    }
}

#[test]
fn only_what_was_kept_outlives_its_file() {
    let files = folder_of(&[("t.csv", "a\n1\n")]);
    let tables = [0, 1000]
        .map(|bytes| open(files.path(), &ReadOptions::default().with_cache_bytes(bytes)).unwrap());
    tables.iter().for_each(|table| drop(scan(table, &[0]).unwrap()));
    drop(files);
    assert_says(scan(&tables[0], &[0]).unwrap_err(), "cannot be read");
    assert_eq!(scan(&tables[1], &[0]).unwrap(), [["1"]]);
}
