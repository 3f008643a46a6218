//! The formats of a result, and which of them a file's name asks for.

use std::path::Path;

use anyhow::{Result, bail};
use clap::ValueEnum;

const KNOWN: &str = ".csv, .tsv, .json, .jsonl, .parquet, .arrow, .xlsx or .txt";

/// Other formats. Whoever opens a file with such a name expects one of them, and not CSV.
const FOREIGN: &[&str] = &[
    "7z", "avro", "br", "bz2", "db", "ddb", "doc", "docx", "dta", "duckdb", "h5", "hdf5", "htm",
    "html", "lz4", "mdb", "npy", "numbers", "ods", "odt", "orc", "pdf", "pickle", "pkl", "rar",
    "rds", "sav", "sqlite", "sqlite3", "tar", "tgz", "xls", "xlsb", "xlsm", "xml", "xz", "zip",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(super) enum RowFormat {
    /// Aligned columns, for reading
    Table,
    /// With a header; NULL is empty
    Csv,
    /// As csv, with tabs
    Tsv,
    /// An array with an object for each row
    Json,
    /// An object a line
    Jsonl,
    #[value(skip)]
    Parquet,
    #[value(skip)]
    Arrow,
    #[value(skip)]
    Xlsx,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Packing {
    Gzip,
    Zstd,
}

/// The format and the compression that `path` names. `asked` serves a name that names none.
pub(super) fn of_path(
    path: &Path,
    asked: Option<RowFormat>,
) -> Result<(RowFormat, Option<Packing>)> {
    let extension =
        |path: &Path| path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let packing = match extension(path).as_str() {
        "gz" | "gzip" => Some(Packing::Gzip),
        "zst" | "zstd" => Some(Packing::Zstd),
        _ => None,
    };
    let inner = if packing.is_some() { path.with_extension("") } else { path.to_owned() };
    let name = path.display();
    let format = match (extension(&inner).as_str(), asked) {
        ("csv", _) => RowFormat::Csv,
        ("tsv" | "tab", _) => RowFormat::Tsv,
        ("json", _) => RowFormat::Json,
        ("jsonl" | "ndjson", _) => RowFormat::Jsonl,
        ("parquet" | "parq" | "pq", _) => RowFormat::Parquet,
        ("arrow" | "feather" | "ipc", _) => RowFormat::Arrow,
        ("xlsx", _) => RowFormat::Xlsx,
        ("txt", _) => RowFormat::Table,
        (other, _) if FOREIGN.contains(&other) => {
            bail!("--output {name}: .{other} files are not written; end it in {KNOWN}")
        }
        (_, Some(asked)) => asked,
        (_, None) => bail!("--output {name} names no format; end it in {KNOWN}, or give --format"),
    };
    Ok((format, packing))
}
