//! Compressed files and archives.

use std::io::{Cursor, Read, Write};

use pao_files::{ReadOptions, Setting};

use crate::{assert_says, columnar, csv, read_as};

const TEXT: &str = "id,name\n1,Zoë\n2,Bo\n";

fn all(mut encoder: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    encoder.read_to_end(&mut bytes).unwrap();
    bytes
}

pub(crate) fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    all(flate2::read::GzEncoder::new(bytes.as_ref(), flate2::Compression::fast()))
}

fn zstd(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    zstd::encode_all(bytes.as_ref(), 1).unwrap()
}

pub(crate) fn zip(files: &[(impl AsRef<str>, impl AsRef<str>)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in files {
        archive.start_file(name.as_ref(), zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(text.as_ref().as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// The name and the text of each file.
pub(crate) fn unzip(bytes: &[u8]) -> Vec<(String, String)> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).unwrap();
    let files = (0..archive.len()).map(|at| {
        let entry = archive.by_index(at).unwrap();
        (String::from_utf8_lossy(entry.name_raw()).into(), std::io::read_to_string(entry).unwrap())
    });
    files.collect()
}

fn packings() -> [Vec<u8>; 8] {
    let (start, end) = TEXT.split_at(11);
    [
        gzip(TEXT),
        [gzip(start), gzip(end)].concat(),
        gzip(gzip(TEXT)),
        zstd(TEXT),
        [b"\x50\x2a\x4d\x18\x01\0\0\0x".to_vec(), zstd(start), zstd(end)].concat(),
        all(bzip2::read::BzEncoder::new(TEXT.as_bytes(), bzip2::Compression::fast())),
        all(liblzma::read::XzEncoder::new(TEXT.as_bytes(), 1)),
        zip(&[("export/t.csv", TEXT), ("__MACOSX/export/._t.csv", "\0")]),
    ]
}

#[test]
fn compression_is_known_by_its_bytes() {
    let plain = csv(TEXT).unwrap().text();
    for bytes in packings().into_iter().chain([TEXT.into()]) {
        for name in ["t.csv.gz", "t.CSV.ZST", "t.csv", "t"] {
            assert_eq!(read_as(name, &bytes, ReadOptions::default()).unwrap().text(), plain);
        }
    }
}

#[test]
fn any_format_may_be_compressed() {
    let read = |name, bytes| read_as(name, bytes, ReadOptions::default()).unwrap().text();
    assert_eq!(read("t.jsonl.zst", zstd("{\"n\": 1}\n")), "n:Int64\n1");
    assert_eq!(read("t.zip", zip(&[("t.json", "[{\"n\": 1}]")])), "n:Int64\n1");
    let utf16: Vec<_> = "\u{feff}n\n1\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(read("t.csv.gz", gzip(utf16)), "n:Int64\n1");
    let parquet = columnar::parquet(&columnar::sample());
    assert_eq!(read("t.parquet.gz", gzip(&parquet)), read("t.parquet", parquet));
}

#[test]
fn a_file_that_is_cut_short_gives_no_rows() {
    for bytes in packings() {
        for cut in [1, 5] {
            let error = csv(&bytes[..bytes.len() - cut]).unwrap_err().to_string();
            assert!(error.contains("cut short") || error.contains("ZIP"), "{error}");
        }
    }
    let error = csv(zip(&[("a.csv", TEXT), ("b.csv", TEXT)])).unwrap_err();
    assert_says(error, "several files (\"a.csv\", \"b.csv\")");
    assert_says(csv(gzip(gzip(gzip(gzip(TEXT))))).unwrap_err(), "more than 3 times");
}

#[test]
fn the_limit_on_expansion_holds_from_both_sides() {
    let text = format!("text\n{}\n", "x".repeat((1 << 20) - 6));
    let options = || ReadOptions::default().with_max_unpacked(1 << 20);
    assert_eq!(read_as("t.csv.gz", gzip(&text), options()).unwrap().rows.len(), 1);
    let longer = text + "\n";
    for bytes in [
        gzip(&longer),
        zstd(&longer),
        zip(&[("t.csv", &longer)]),
        zip(&[("xl/workbook.xml", &longer)]),
    ] {
        let error = read_as("t", bytes, options()).unwrap_err();
        assert_eq!(error.settings(), [Setting::MaxUnpacked]);
        assert_says(error, "more than the limit of 1 MiB");
    }
}

#[test]
fn by_default_a_small_file_may_not_expand_to_a_gigabyte() {
    let error = csv(zstd(vec![b'0'; 64 << 20]).repeat(1 << 4)).unwrap_err();
    assert_says(error, "more than the limit of 512 MiB");
}
