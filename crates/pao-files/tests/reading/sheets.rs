//! Workbooks.

use pao_files::{Diagnostic, ReadOptions, Setting};
use rust_xlsxwriter::{ExcelDateTime, Format, Formula, Workbook, Worksheet};

use crate::{Table, assert_says, packed, read_as};

const TABLE: &str = "id:Int64|zip:Utf8|price:Float64|day:Date32|at:Timestamp(µs)|time:Utf8|ok:Boolean\n\
    1|01067|1.234|2024-01-31|2024-01-31T13:05:09.250|13:05:09.250|true\n\
    2|=1+1, \"x\"\ny|∅|∅|∅|∅|false";

/// Writes the table with its first cell here.
fn fill(sheet: &mut Worksheet, top: u32, left: u16) {
    let day = ExcelDateTime::from_ymd(2024, 1, 31).unwrap();
    let at = day.clone().and_hms(13, 5, 9.25).unwrap();
    let time = ExcelDateTime::from_hms(13, 5, 9.25).unwrap();
    let format = |text| Format::new().set_num_format(text);
    sheet.write_row(top, left, ["ID", "Zip", "Price", "Day", "At", "Time", "OK"]).unwrap();
    sheet.write_column(top + 1, left, [1, 2]).unwrap();
    sheet.write_column(top + 1, left + 1, ["01067", "=1+1, \"x\"\ny"]).unwrap();
    sheet.write_with_format(top + 1, left + 2, 1.234, &format("0.0")).unwrap();
    sheet.write_with_format(top + 1, left + 3, &day, &format("d/m/yy")).unwrap();
    sheet.write_with_format(top + 1, left + 4, &at, &format("yyyy-mm-dd hh:mm")).unwrap();
    sheet.write_with_format(top + 1, left + 5, &time, &format("hh:mm")).unwrap();
    sheet.write_column(top + 1, left + 6, [true, false]).unwrap();
}

fn book(build: impl FnOnce(&mut Workbook)) -> Vec<u8> {
    let mut book = Workbook::new();
    build(&mut book);
    book.save_to_buffer().unwrap()
}

pub(crate) fn sample() -> Vec<u8> {
    book(|book| fill(book.add_worksheet(), 0, 0))
}

fn read(bytes: impl AsRef<[u8]>) -> Result<Table, Diagnostic> {
    read_as("t.xlsx", bytes, ReadOptions::default())
}

#[test]
fn cells_keep_their_types_and_all_their_digits() {
    for name in ["t.xlsx", "t.xls", "t.csv"] {
        let table = read_as(name, sample(), ReadOptions::default()).unwrap();
        assert_eq!((table.text().as_str(), table.notes.len()), (TABLE, 0));
    }
}

#[test]
fn a_table_is_found_among_titles_margins_and_footnotes() {
    let bytes = book(|book| {
        let sheet = book.add_worksheet();
        sheet.merge_range(1, 2, 1, 5, "Sales\nof May", &Format::new()).unwrap();
        fill(sheet, 3, 2);
        sheet.write(7, 2, "Source: our shop").unwrap();
        sheet.write_blank(900, 40, &Format::new().set_bold()).unwrap();
    });
    let table = read(&bytes).unwrap();
    assert_eq!(table.text(), TABLE);
    assert_says(&table.notes[0], "sheet \"Sheet1\", row 4: took this line for the header");
    assert_says(&table.notes[1], "row 8: took \"Source: our shop\" for a footnote");
    assert_eq!(
        read_as("t.xlsx", bytes, ReadOptions::default().with_header_line(4)).unwrap().text(),
        TABLE
    );
}

#[test]
fn a_sheet_is_chosen_by_its_name() {
    let bytes = book(|book| {
        book.add_worksheet()
            .set_name("Old")
            .unwrap()
            .set_hidden(true)
            .write_column(0, 0, ["a", "b"])
            .unwrap();
        book.add_worksheet().set_name("Empty").unwrap().set_active(true);
        fill(book.add_worksheet().set_name("Q1 Sales").unwrap(), 0, 0);
    });
    let table = read(&bytes).unwrap();
    assert_eq!(table.text(), TABLE);
    assert_says(
        &table.notes[0],
        "read the sheet \"Q1 Sales\", of \"Empty\", \"Q1 Sales\", \"Old\"",
    );
    let sheet = |name| read_as("t.xlsx", &bytes, ReadOptions::default().with_sheet(name));
    assert_eq!(sheet("old").unwrap().text(), "a:Utf8\nb");
    assert_says(sheet("Empty").unwrap_err(), "sheet \"Empty\": the file is empty");
    let error = sheet("Q2").unwrap_err();
    assert_eq!(error.settings(), [Setting::Sheet]);
    assert_says(error, "has no sheet \"Q2\", only \"Empty\"");
}

#[test]
fn what_a_cell_does_not_hold_as_a_number_is_said() {
    let table = read(book(|book| {
        let sheet = book.add_worksheet();
        sheet.write_row(0, 0, ["n", "code", "sum"]).unwrap();
        sheet.write(1, 0, 1).unwrap().write(2, 0, "20").unwrap();
        sheet.write(3, 0, Formula::new("=1/0").set_result("#DIV/0!")).unwrap();
        sheet.write_column(1, 1, ["1E5", "+1"]).unwrap();
        sheet.write(1, 2, Formula::new("=1+2").set_result("3")).unwrap();
    }));
    let table = table.unwrap();
    assert_eq!(table.text(), "n:Int64|code:Utf8|sum:Int64\n1|1E5|3\n20|+1|∅\n∅|∅|∅");
    assert_says(&table.notes[0], "row 4, column \"n\": \"#DIV/0!\" is read as NULL");
    assert_says(&table.notes[1], "row 3, column \"n\": \"20\" is stored as text");
}

#[test]
fn a_decimal_comma_in_a_text_cell_is_read_among_whole_numbers() {
    let bytes = book(|book| {
        _ = book.add_worksheet().write_column(0, 0, ["n", "1,5"]).unwrap().write(2, 0, 20)
    });
    let table = read(bytes).unwrap();
    assert_eq!(table.text(), "n:Float64\n1.5\n20.0");
    assert_says(&table.notes[0], "comma as its decimal mark");
}

#[test]
fn a_formula_that_was_never_computed_is_named() {
    let bytes = book(|book| {
        let sheet = book.add_worksheet();
        sheet.write_row(0, 0, ["a", "b"]).unwrap();
        sheet.write(1, 0, 1).unwrap().write(1, 1, Formula::new("=A2").set_result("77")).unwrap();
    });
    let parts = packed::unzip(&bytes)
        .into_iter()
        .map(|(name, xml)| (name, xml.replace("<v>77</v>", "<v/>")));
    let table = read(packed::zip(&parts.collect::<Vec<_>>())).unwrap();
    assert_eq!(table.rows, [["1", "∅"]]);
    assert_says(&table.notes[0], "row 2: a formula has no saved value");
}

#[test]
fn an_open_document_sheet_is_read() {
    let cell = |value: &str| format!("<table:table-cell {value}/>");
    let row =
        |a: &str, b: &str| format!("<table:table-row>{}{}</table:table-row>", cell(a), cell(b));
    let content = format!(
        "<office:document-content><office:body><office:spreadsheet><table:table table:name=\"S\">{}{}\
         </table:table></office:spreadsheet></office:body></office:document-content>",
        row("office:string-value=\"n\"", "office:string-value=\"day\""),
        row("office:value=\"1.5\"", "office:date-value=\"2024-01-31\""),
    );
    let bytes = packed::zip(&[
        ("mimetype", "application/vnd.oasis.opendocument.spreadsheet"),
        ("META-INF/manifest.xml", "<manifest:manifest/>"),
        ("content.xml", &content),
    ]);
    assert_eq!(read(bytes).unwrap().text(), "n:Float64|day:Date32\n1.5|2024-01-31");
    assert_says(read(packed::zip(&[("word/document.xml", "")])).unwrap_err(), "a Word document");
}

#[test]
fn a_shared_text_counts_each_time_against_the_limit() {
    let text = "x".repeat(30_000);
    let bytes =
        book(|book| _ = book.add_worksheet().write_column(0, 0, vec![text.as_str(); 100]).unwrap());
    let error =
        read_as("t.xlsx", bytes, ReadOptions::default().with_max_unpacked(1 << 20)).unwrap_err();
    assert_eq!(error.settings(), [Setting::MaxUnpacked]);
}
