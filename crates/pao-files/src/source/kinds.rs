//! Tells what a file holds from its first bytes, whatever it is called.

use encoding_rs::Encoding;

use super::encoding;
use crate::diagnostic::Diagnostic;

/// The bytes that a file is judged by.
pub(crate) const START_BYTES: u64 = 8 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    Text,
    Parquet,
    Arrow,
    Workbook(Workbook),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Workbook {
    Xlsx,
    Xlsb,
    Xls,
    Ods,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Packing {
    Gzip,
    Zstd,
    Bzip2,
    Xz,
    Zip,
}

impl Packing {
    pub(crate) fn of(start: &[u8]) -> Option<Self> {
        match start {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            // The second is a frame to be skipped, as pzstd writes first.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..]
            | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, ..] => Some(Self::Bzip2),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Some(Self::Zip),
            _ => None,
        }
    }
}

impl Content {
    /// Refuses what is no table, by the name of its kind.
    pub(crate) fn of(start: &[u8]) -> Result<Self, Diagnostic> {
        let refusal = |what: &str| Err(Diagnostic::new(format!("the file is {what}")));
        match start {
            // A header may begin with these letters too, but Thrift's first byte is not text.
            [b'P', b'A', b'R', b'1', 0x15, ..] => return Ok(Self::Parquet),
            [b'A', b'R', b'R', b'O', b'W', b'1', 0, 0, ..]
            | [0xff, 0xff, 0xff, 0xff, _, _, _, 0, ..] => {
                return Ok(Self::Arrow);
            }
            [0xd0, 0xcf, 0x11, 0xe0, ..] => return Ok(Self::Workbook(Workbook::Xls)),
            _ => {}
        }
        let is_binary = is_binary(start);
        let has =
            |&&(at, magic, _): &&Signature| start.get(at..).is_some_and(|s| s.starts_with(magic));
        if let Some((.., what)) = BINARY.iter().find(has).filter(|_| is_binary) {
            return refusal(what);
        }
        if let Some((.., what)) = UNMISTAKABLE.iter().find(has) {
            return refusal(what);
        }
        let text = start.strip_prefix(b"\xef\xbb\xbf").unwrap_or(start).trim_ascii_start();
        let opens = |tag: &str| {
            text.get(..tag.len()).is_some_and(|s| s.eq_ignore_ascii_case(tag.as_bytes()))
        };
        if ["<?xml", "<!doctype html", "<html", "<table"].into_iter().any(opens) {
            return refusal("HTML or XML, not a table; save it as CSV or as an .xlsx workbook");
        }
        if !is_binary
            || Encoding::for_bom(start).is_some()
            || encoding::unmarked_utf16(start).is_some()
        {
            return Ok(Self::Text);
        }
        match infer::get(start) {
            Some(kind) => {
                let (name, mime) = (kind.extension().to_uppercase(), kind.mime_type());
                refusal(&format!("of the kind {name} ({mime}), not a table"))
            }
            None => refusal("binary, of no kind that holds a table"),
        }
    }
}

/// Some bytes at a position, and what they stand for.
type Signature = (usize, &'static [u8], &'static str);

const UNMISTAKABLE: &[Signature] = &[
    (0, b"\xff\xfe\0\0", "in UTF-32; save it as UTF-8"),
    (0, b"\0\0\xfe\xff", "in UTF-32; save it as UTF-8"),
    (0, b"SQLite format 3\0", "an SQLite database; export the table as CSV"),
    (0, b"%PDF-", "a PDF document, not a table"),
    (0, b"{\\rtf", "an RTF document, not a table; save it as plain text"),
    (0, b"<stata_dta>", "a Stata data set; export it as CSV"),
    (0, b"version https://git-lfs", "a Git LFS pointer; fetch its data with git lfs pull"),
    (257, b"ustar\0", "a tar archive; unpack it"),
    (257, b"ustar  \0", "a tar archive; unpack it"),
];

/// A text could begin with these too.
const BINARY: &[Signature] = &[
    (8, b"DUCK", "a DuckDB database; export the table with COPY … TO 'table.parquet'"),
    (4, b"Standard Jet DB", "an Access database; export the table as CSV"),
    (4, b"Standard ACE DB", "an Access database; export the table as CSV"),
    (0, b"PGDMP", "a PostgreSQL dump; restore it to a server"),
    (0, b"PARE", "encrypted Parquet, which is not read"),
    (0, b"FEA1", "Feather of version 1; save it as version 2, which is Arrow IPC"),
    (0, b"ORC", "ORC, which is not read; convert it to Parquet"),
    (0, b"Obj\x01", "Avro, which is not read; convert it to Parquet"),
    (0, b"\x89HDF", "HDF5, which is not read; convert it to Parquet"),
    (0, b"\x93NUMPY", "a NumPy array; save it as CSV or Parquet"),
    (0, b"\x80\x02", "a Python pickle; save the table as Parquet"),
    (0, b"\x80\x03", "a Python pickle; save the table as Parquet"),
    (0, b"\x80\x04", "a Python pickle; save the table as Parquet"),
    (0, b"\x80\x05", "a Python pickle; save the table as Parquet"),
    (0, b"X\n\0\0\0", "an R data file; save the table as CSV or Parquet"),
    (0, b"RDX", "an R data file; save the table as CSV or Parquet"),
    (0, b"$FL", "an SPSS data set; export it as CSV"),
    (12, b"\xc2\xea\x81\x60", "a SAS data set; export it as CSV"),
];

/// Text may have a stray control character, or one as its delimiter, but not many different ones.
fn is_binary(start: &[u8]) -> bool {
    let controls =
        start.iter().filter(|byte| **byte < b' ' && !b"\t\n\r\x0c\x1a\x1b".contains(byte));
    let kinds = controls.fold(0_u32, |kinds, byte| kinds | 1 << byte).count_ones();
    let zeros = start.iter().filter(|byte| **byte == 0).count();
    let is_utf8 = str::from_utf8(start).map_or_else(|error| error.error_len().is_none(), |_| true);
    zeros * 5 > start.len() || (!is_utf8 && (zeros > 0 || kinds > 3)) || (zeros > 3 && kinds > 3)
}
