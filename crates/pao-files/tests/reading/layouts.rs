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

#[test]
fn a_stray_quote_in_tsv_merges_no_rows() {
    for (first, second) in [("\"Wow", "a 5\""), ("\"Wow", "fine"), ("\"Wow", "a \"big\" one")] {
        let table =
            csv(format!("id\ttext\tn\n1\t{first}\t7\n2\tplain\t8\n3\t{second}\t9\n")).unwrap();
        assert_eq!(table.rows, [["1", first, "7"], ["2", "plain", "8"], ["3", second, "9"]]);
        assert_says(&table.notes[0], "line 2: a quote here does not enclose a field");
    }
    let table = csv("a\tb\tc\n\"x\ty\"\tz\nu\tv\tw\n").unwrap();
    assert_eq!(table.rows[0], ["\"x", "y\"", "z"]);
    let table = csv("id\ttext\n1\t\"two\nlines\"\n2\t\"a\tb\"\n").unwrap();
    assert!(table.rows == [["1", "two\nlines"], ["2", "a\tb"]] && table.notes.is_empty());
}

#[test]
fn quotes_that_may_swallow_rows_of_csv_are_named() {
    let text = "id,text\n1,\"Wow\n2,a 5\"\n";
    let table = csv(text).unwrap();
    assert_eq!(table.rows, [["1", "Wow\n2,a 5"]]);
    assert_says(&table.notes[0], "line 2: quotes here enclose what looks like other");
    let options = ReadOptions::default().with_quotes(false);
    assert_eq!(csv_with(text, options), "id:Int64|text:Utf8\n1|\"Wow\n2|a 5\"");
}

#[test]
fn a_backslash_escapes_quotes_where_doubling_does_not_fit() {
    for (written, value) in [
        (r#""say \"hi\"""#, r#"say "hi""#),
        (r#""\"a\", b""#, r#""a", b"#),
        (r#""5\"""#, r#"5""#),
        (r#""a,\"b\" C:\\ \d""#, r#"a,"b" C:\ \d"#),
    ] {
        let table = csv(format!("id,text,n\n1,{written},2\n3,\"x,y\",4\n")).unwrap();
        assert_eq!(table.rows, [["1", value, "2"], ["3", "x,y", "4"]]);
        assert_says(&table.notes[0], "line 2: a backslash");
    }
    let paths = csv("id,path\n1,\"C:\\\"\n2,\"\\\\host\\\"\n").unwrap();
    assert_eq!(paths.rows, [["1", r"C:\"], ["2", r"\\host\"]]);
    assert!(paths.notes.is_empty());
}

#[test]
fn a_short_row_ends_in_nulls() {
    let table = csv("name,n,town\nAnn,1,Ulm\nBo,2\nCy,3,Rom\nDi\n").unwrap();
    assert_eq!(table.text(), "name:Utf8|n:Int64|town:Utf8\nAnn|1|Ulm\nBo|2|∅\nCy|3|Rom\nDi|∅|∅");
    assert_says(&table.notes[0], "line 3: the row \"Bo,2\" has 2 field(s)");
    assert_says(&table.notes[0], "NULL, here and in 1 more row");
    assert_eq!(csv("a,b,c\n1,2\n3,4\n").unwrap().text(), "a:Int64|b:Int64|c:Null\n1|2|∅\n3|4|∅");
    assert_eq!(csv("Sales, by Ann, May\na,b\n1,2\n3,4\n").unwrap().columns, ["a:Int64", "b:Int64"]);
    assert_eq!(csv("a,b\n1,x\n2,Lee, Bo\n3,y\n").unwrap_err().settings(), []);
}

#[test]
fn a_footnote_is_skipped_with_a_note() {
    let clean = "id,name,price\n1,Ann,1.5\n2,\"Lee, Bo\",20.25\n";
    for footer in [
        "Source: our shop\n",
        "\nSource: our shop, May, 2024\n",
        ",,\n* without tax,,\n** estimated,,\n",
        "\nPrices vary, by day, by place, and by mood\nAll rights reserved",
        "(2 rows)\n\n",
        "Confidential\n",
    ] {
        for title in ["", "Sales\n"] {
            let table = csv(format!("{title}{clean}{footer}")).unwrap();
            assert_eq!(table.text(), TABLE, "{footer:?}");
            assert_says(table.notes.last().unwrap(), "for a footnote");
        }
    }
    assert_eq!(csv("town,n\nUlm,1\nCounted in the spring of 2020\n").unwrap().rows, [["Ulm", "1"]]);
}

#[test]
fn a_sparse_last_row_is_no_footnote() {
    for text in [
        "town,n\nUlm,1\nNew York,\n",
        "town,n\n\nUlm,1\n\nRom,2\n\nRio de Janeiro,\n",
        "id,n\n1,1\nA7,\n",
        "text,n\nI did not like it,1\nNot bad at all for the price that I paid for it in May,\n",
        "text,n\nGood,1\nNote: spoilers ahead,5\n",
        "text\nGood\n\nNote: a row like any other\n",
    ] {
        let rows = text.lines().filter(|line| !line.is_empty()).count() - 1;
        assert_eq!(csv(text).unwrap().rows.len(), rows, "{text:?}");
    }
    let footer = |rows| ReadOptions::default().with_footer_rows(rows);
    assert_eq!(csv_with("a,b\nx,1\nNote: y,\n", footer(0)), "a:Utf8|b:Int64\nx|1\nNote: y|∅");
    assert_eq!(csv_with("a,b\nx,1\nTotal,1\n", footer(1)), "a:Utf8|b:Int64\nx|1");
}

#[test]
fn names_may_be_given() {
    let named = || ReadOptions::default().with_column_names(vec!["N".into()]);
    assert_eq!(csv_with("1,x\n2,y\n", named()), "n:Int64|column_2:Utf8\n1|x\n2|y");
    assert_eq!(csv_with("a,b\n2,y\n", named()), "n:Int64|b:Utf8\n2|y");
    assert_eq!(
        csv_with("1,x\n2,y\n", ReadOptions::default().with_header_expected()),
        "1:Int64|x:Utf8\n2|y"
    );
}
