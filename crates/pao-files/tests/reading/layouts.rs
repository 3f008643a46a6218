use pao_files::{ReadOptions, Setting};

use crate::{assert_says, csv, csv_with};

const TABLE: &str = "id:Int64|name:Utf8|price:Float64\n1|Ann|1.5\n2|Lee, Bo|20.25";

#[test]
fn each_way_to_save_a_table_gives_the_same_rows() {
    let rows = "1,Ann,1.5\n2,\"Lee, Bo\",20.25\n";
    let clean = format!("id,name,price\n{rows}");
    for text in [
        clean.clone(),
        clean.replace('\n', "\r\n"),
        clean.replace('\n', "\r"),
        clean.trim_end().to_owned(),
        format!("\n\n{}", clean.replace('\n', "\n  \n,,\n")),
        clean.replace('\n', ",\n"),
        format!("id,name,price\n{}", rows.replace('\n', ",\n")),
        format!("id,name,price,\n{rows}"),
        format!("ID , Name,PRICE\n{rows}"),
        format!("Sales\n{clean}"),
        format!("Sales,,\n,,\n{clean}"),
        format!("Exported,2024-01-31\nBy,Ann\nRows,2\n\n{clean}"),
        format!("Who,,How much\n{clean}"),
        format!("# made by a script\n{clean}"),
        "id, name, price\n1, Ann, 1.5\n2, \"Lee, Bo\", 20.25\n".into(),
        "\"id\",\"name\",\"price\"\n\"1\",\"Ann\",\"1.5\"\n\"2\",\"Lee, Bo\",\"20.25\"\n".into(),
        "id;name;price\n1;Ann;1,5\n2;Lee, Bo;20,25\n".into(),
        "sep=;\nid;name;price\n1;Ann;1,5\n2;Lee, Bo;20,25\n".into(),
        "id\tname\tprice\n1\tAnn\t1.5\n2\tLee, Bo\t20.25\n".into(),
        "id|name|price\n1|Ann|1.5\n2|Lee, Bo|20.25\n".into(),
    ] {
        assert_eq!(
            csv(&text).map(|t| t.text()).map_err(|e| e.to_string()),
            Ok(TABLE.into()),
            "{text:?}"
        );
    }
}

#[test]
fn what_is_skipped_renamed_or_suspect_is_said() {
    let table = csv("Sales\n\nid,ID,n\n1,2,3\n").unwrap();
    assert_eq!(table.text(), "id:Int64|id_2:Int64|n:Int64\n1|2|3");
    assert_says(&table.notes[0], "line 3: took this line for the header, and skipped \"Sales\"");
    assert_says(&table.notes[1], "is called \"id_2\"");
    assert_says(
        &csv("who,n\nAnn,1\nTotal,1\n").unwrap().notes[0],
        "line 3: the last row looks like a total",
    );
}

#[test]
fn unusual_headers_are_still_headers() {
    for (text, table) in [
        (",a\n0,x\n", "column_1:Int64|a:Utf8\n0|x"),
        ("id,,n\n1,x,2\n", "id:Int64|column_2:Utf8|n:Int64\n1|x|2"),
        ("land,2019,2020\nChad,5,6\n", "land:Utf8|2019:Int64|2020:Int64\nChad|5|6"),
        ("a,b\n", "a:Null|b:Null"),
        ("name\nAnn\n\"\"\n\nBo\n", "name:Utf8\nAnn\n∅\nBo"),
        ("a,b\nx,y\n\nz,w\n", "a:Utf8|b:Utf8\nx|y\nz|w"),
    ] {
        assert_eq!(csv(text).unwrap().text(), table);
    }
}

#[test]
fn a_doubtful_header_is_asked_for() {
    let options = |line| ReadOptions::default().with_header_line(line);
    for (text, line, table) in [
        ("1,Ann\n2,Bo\n", 0, "column_1:Int64|column_2:Utf8\n1|Ann\n2|Bo"),
        ("Staff\nname,town\nAnn,Ulm\n", 2, "name:Utf8|town:Utf8\nAnn|Ulm"),
        ("By,Ann\n\nid,name\n1,Bo\n", 3, "id:Int64|name:Utf8\n1|Bo"),
    ] {
        assert_eq!(csv(text).unwrap_err().settings(), [Setting::HeaderLine], "{text:?}");
        assert_eq!(csv_with(text, options(line)), table);
    }
}

#[test]
fn a_doubtful_delimiter_is_asked_for() {
    let text = "a,b;c\nx,y;z\n";
    assert_eq!(csv(text).unwrap_err().settings(), [Setting::Delimiter]);
    let options = ReadOptions::default().with_delimiter(';').unwrap();
    assert_eq!(csv_with(text, options), "a,b:Utf8|c:Utf8\nx,y|z");
}

#[test]
fn quotes_keep_what_they_hold() {
    let text = "a,b\n\" x \",\"one\r\n\"\"two\"\"\"\n 5\" nail ,\"Big\" Al\n";
    let rows = csv(text).unwrap().rows;
    assert_eq!(rows, [[" x ", "one\r\n\"two\""], ["5\" nail", "\"Big\" Al"]]);
    assert_says(csv_with(text, ReadOptions::default().with_spaces_kept()), "\n 5\" nail |");
}

#[test]
fn a_damaged_row_is_an_error_with_its_line() {
    for (text, message) in [
        ("a,b\n1,\"x\ny\"\n2,y\n3,4,5\n", "line 5: the row \"3,4,5\" has 3 field"),
        ("a,b\n1,x\n2,y\n3,Lee, Bo\n", "line 4: the row \"3,Lee,Bo\" has 3 field"),
        ("a,b\n1,Lee, Bo\n2,Kim, Al\n", "line 2: the row \"1,Lee,Bo\" has 3 field"),
        ("a,b,c\n1,x,\n2,Lee, Bo,\n3,y,\n", "line 3"),
        ("a,b\n1,x\n2,\"y\n3,z\n", "line 3: a quote in this row is never closed"),
        ("a,b\n1,\"x\n2,\"y\"\n", "line 2: a quoted field has more text"),
        ("\"a,b\n1,2\n", "line 1: a quote is never closed"),
    ] {
        assert_says(csv(text).unwrap_err(), message);
    }
}

#[test]
fn the_limit_on_columns_holds_from_both_sides() {
    let header = |n| (0..n).map(|i| format!("c{i}")).collect::<Vec<_>>().join(",");
    assert_eq!(csv(header(10_000)).unwrap().columns.len(), 10_000);
    assert_says(csv(header(10_001)).unwrap_err(), "more than 10000 columns");
}
