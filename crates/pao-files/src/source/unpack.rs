//! Unpacks a compressed file or an archive of one file, and tells what it holds.

use std::io::{self, BufReader, Read, Write};
use std::path::PathBuf;

use zip::ZipArchive;
use zip::result::ZipError;

use super::bytes::{Reader, Source};
use super::kinds::{Content, Packing, START_BYTES, Workbook};
use super::spool::Spool;
use crate::diagnostic::{Diagnostic, quote_all};
use crate::guard::guarded;
use crate::locate::{self, Format};

/// A download may be compressed a second time on its way. An archive can also hold itself.
const MAX_LAYERS: usize = 3;

/// Lets zstd read what `--long=31` writes. The window takes memory only as it is filled.
const ZSTD_WINDOW_BITS: u32 = if usize::BITS < 64 { 30 } else { 31 };

/// A file, unpacked.
#[derive(Debug)]
pub(crate) struct Opened {
    pub(crate) source: Source,
    pub(crate) content: Content,
    /// What the unpacked file would be called.
    pub(crate) inner_name: PathBuf,
}

impl Opened {
    pub(crate) fn new(mut source: Source, spool: &Spool) -> Result<Self, Diagnostic> {
        let mut inner_name = locate::unpacked_name(source.name());
        for _ in 0..=MAX_LAYERS {
            let start = source.start(START_BYTES)?;
            let input = BufReader::with_capacity(1 << 17, source.reader()?);
            let (name, decoder): (_, Box<dyn Read>) = match Packing::of(&start) {
                None => {
                    let content = Content::of(&start)?;
                    return Self { source, content, inner_name }.checked();
                }
                Some(Packing::Zip) => match guarded(|| unzip(&source, spool))? {
                    Zipped::Workbook(kind) => {
                        return Ok(Self { source, content: Content::Workbook(kind), inner_name });
                    }
                    Zipped::File(name, file) => {
                        (inner_name, source) = (locate::unpacked_name(&name), file);
                        continue;
                    }
                },
                Some(Packing::Gzip) => {
                    ("gzip", Box::new(flate2::bufread::MultiGzDecoder::new(input)))
                }
                Some(Packing::Bzip2) => {
                    ("bzip2", Box::new(bzip2::bufread::MultiBzDecoder::new(input)))
                }
                Some(Packing::Xz) => {
                    ("xz", Box::new(liblzma::bufread::XzDecoder::new_multi_decoder(input)))
                }
                Some(Packing::Zstd) => {
                    let mut decoder =
                        zstd::Decoder::with_buffer(input).map_err(Diagnostic::unreadable)?;
                    decoder.window_log_max(ZSTD_WINDOW_BITS).map_err(Diagnostic::unreadable)?;
                    ("zstd", Box::new(decoder))
                }
            };
            source = source.rewritten(spool, |out| expand(decoder, name, spool, out))?;
        }
        Err(Diagnostic::new(format!("is compressed more than {MAX_LAYERS} times over")))
    }

    /// Text under the name of a binary format is a mistake, except that exports pose as workbooks.
    fn checked(self) -> Result<Self, Diagnostic> {
        let claimed = match Format::of_name(&self.inner_name) {
            _ if self.content != Content::Text || self.source.len() == 0 => return Ok(self),
            Some(Format::Parquet) => "Parquet",
            Some(Format::Arrow) => "Arrow IPC",
            _ => return Ok(self),
        };
        Err(Diagnostic::new(format!("cannot be read as {claimed}: the file holds text")))
    }
}

enum Zipped {
    Workbook(Workbook),
    File(PathBuf, Source),
}

fn unzip(source: &Source, spool: &Spool) -> Result<Zipped, Diagnostic> {
    let damaged = |error| match error {
        ZipError::UnsupportedArchive(ZipError::PASSWORD_REQUIRED) => {
            Diagnostic::new("the ZIP archive has a password; unpack it")
        }
        error => Diagnostic::caused("cannot be read as a spreadsheet or a ZIP archive", error),
    };
    let mut archive: ZipArchive<BufReader<Reader>> =
        ZipArchive::new(BufReader::new(source.reader()?)).map_err(damaged)?;
    let mut names = Vec::new();
    for position in 0..archive.len() {
        let entry = archive.by_index_raw(position).map_err(damaged)?;
        names.push(String::from_utf8_lossy(entry.name_raw()).replace('\\', "/"));
    }
    let has = |part: &str| names.iter().any(|name| name.eq_ignore_ascii_case(part));
    let workbooks = [
        ("xl/workbook.xml", Workbook::Xlsx),
        ("xl/workbook.bin", Workbook::Xlsb),
        ("content.xml", Workbook::Ods),
    ];
    if let Some((_, kind)) = workbooks.into_iter().find(|(part, _)| has(part)) {
        // The sizes that an archive declares may be false, and the workbook's reader has no limit.
        for position in 0..archive.len() {
            expand(archive.by_index(position).map_err(damaged)?, "ZIP", spool, &mut io::sink())?;
        }
        return Ok(Zipped::Workbook(kind));
    }
    for (part, what) in [
        ("word/document.xml", "a Word document, not a table"),
        ("ppt/presentation.xml", "a PowerPoint presentation, not a table"),
        ("Index/Document.iwa", "a Numbers or Pages document; export it as CSV or .xlsx"),
    ] {
        if has(part) {
            return Err(Diagnostic::new(format!("the file is {what}")));
        }
    }
    let is_file = |name: &str| {
        !name.ends_with('/') && !name.starts_with("__MACOSX/") && !name.ends_with(".DS_Store")
    };
    let (positions, files): (Vec<_>, Vec<_>) =
        names.iter().enumerate().filter(|(_, name)| is_file(name)).unzip();
    match positions[..] {
        [] => Err(Diagnostic::new("the ZIP archive is empty")),
        [position] => {
            let entry = archive.by_index(position).map_err(damaged)?;
            let file = source.rewritten(spool, |out| expand(entry, "ZIP", spool, out))?;
            Ok(Zipped::File(files[0].into(), file))
        }
        _ => Err(Diagnostic::new(format!(
            "the ZIP archive holds several files ({}); unpack it",
            quote_all(&files)
        ))),
    }
}

fn expand(
    mut decoder: impl Read,
    name: &str,
    spool: &Spool,
    out: &mut dyn Write,
) -> Result<(), Diagnostic> {
    let mut buffer = vec![0; 1 << 18];
    loop {
        let length = decoder.read(&mut buffer).map_err(|error| {
            Diagnostic::caused(
                &format!("is compressed with {name}, but damaged or cut short"),
                error,
            )
        })?;
        if length == 0 {
            return Ok(());
        }
        spool.charge(length as u64)?;
        out.write_all(&buffer[..length]).map_err(Diagnostic::cannot_copy)?;
    }
}
