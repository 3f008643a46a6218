//! Opens one file of text or one sheet: decodes it, finds its layout and surveys all its rows.

use encoding_rs::{Encoding, UTF_8};

use super::delimited::{self, Delimited};
use super::layout::{Layout, Style};
use super::sheet;
use crate::blocks::Block;
use crate::diagnostic::{Diagnostic, Setting};
use crate::json::{self, Shape};
use crate::locate::{self, Format};
use crate::options::{ReadOptions, Syntax};
use crate::source::{Content, Opened, Source, Spool, encoding};
use crate::values::Evidence;

/// What a scan needs to know of a file.
#[derive(Debug)]
pub(super) struct TextFile {
    /// In UTF-8.
    pub(super) source: Source,
    pub(super) sheet: Option<String>,
    /// JSON has none, and neither has an empty file.
    pub(super) layout: Option<Layout>,
    pub(super) blocks: Vec<Block>,
}

pub(super) struct Surveyed {
    pub(super) file: TextFile,
    pub(super) columns: Vec<(String, Evidence, Shape)>,
    pub(super) notes: Vec<Diagnostic>,
}

pub(super) struct Opener<'a> {
    pub(super) options: &'a ReadOptions,
    pub(super) spool: &'a Spool,
    pub(super) threads: usize,
    /// Whether the table has no other file.
    pub(super) is_alone: bool,
}

impl Opener<'_> {
    pub(super) fn open(&self, opened: &Opened) -> Result<Surveyed, Diagnostic> {
        let Content::Workbook(kind) = opened.content else { return self.text(opened) };
        let mut notes = Vec::new();
        let Some(sheet) = sheet::open(&opened.source, kind, self.options, self.spool, &mut notes)?
        else {
            return Ok(Surveyed::of_delimited(&opened.source, None));
        };
        let in_sheet = |diagnostic: Diagnostic| diagnostic.in_sheet(Some(&sheet.name));
        let style = Style::Sheet { width: sheet.width };
        let file = delimited::survey(&sheet.text, style, self.options, self.threads);
        let mut surveyed = Surveyed::of_delimited(&sheet.text, file.map_err(in_sheet)?);
        notes.extend(surveyed.notes.into_iter().map(in_sheet));
        (surveyed.notes, surveyed.file.sheet) = (notes, Some(sheet.name));
        Ok(surveyed)
    }

    /// Tries UTF-8 first: checking it costs next to nothing beside the survey.
    fn text(&self, opened: &Opened) -> Result<Surveyed, Diagnostic> {
        let start = opened.source.start(1024)?;
        let (marked, mark) = Encoding::for_bom(&start).unzip();
        let source = opened.source.trimmed(mark.unwrap_or(0) as u64, 0);
        let decoded = |from| {
            source.rewritten(self.spool, |out| encoding::decode(source.reader()?, from, out))
        };
        match marked.or(self.options.encoding).or_else(|| encoding::unmarked_utf16(&start)) {
            Some(known) if known == UTF_8 => return self.utf8(&source, opened),
            Some(known) => return self.utf8(&decoded(known)?, opened),
            None => {}
        }
        let error = match self.utf8(&source, opened) {
            Err(error) if error.settings() == [Setting::Encoding] => error,
            result => return result,
        };
        let guess = encoding::guess(source.reader()?);
        let guess = guess.map_err(|doubt| doubt.at(error.line().unwrap_or(1)))?;
        let mut surveyed = self.utf8(&decoded(guess)?, opened)?;
        surveyed.notes.insert(0, encoding::guessed(guess));
        Ok(surveyed)
    }

    fn utf8(&self, source: &Source, opened: &Opened) -> Result<Surveyed, Diagnostic> {
        // Tools that add a byte-order mark do not always look for one first, and DOS ended files
        // with Ctrl-Z.
        let mark = if source.start(3)? == "\u{feff}".as_bytes() { 3 } else { 0 };
        let source = &source.trimmed(mark, u64::from(source.end(1)? == [0x1a]));
        let mut opening = source.start(1024)?;
        opening.retain(|byte| !byte.is_ascii_whitespace());
        let is_json = match (self.options.syntax, Format::of_name(&opened.inner_name)) {
            (Some(syntax), _) => syntax == Syntax::Json,
            (None, Some(Format::Json)) => true,
            (None, Some(Format::Delimited)) => false,
            (None, _) => matches!(opening[..], [b'{', ..] | [b'[', b'{', ..]),
        };
        if !is_json {
            let file = delimited::open(source, self.options, self.threads)?;
            return Ok(Surveyed::of_delimited(source, file));
        }
        let extension = locate::extension(&opened.inner_name);
        let is_record = !self.is_alone || matches!(extension.as_deref(), Some("jsonl" | "ndjson"));
        let mut notes = Vec::new();
        let (source, blocks, columns) =
            json::open(source, is_record, self.options, self.spool, self.threads, &mut notes)?;
        Ok(Surveyed {
            file: TextFile { source, sheet: None, layout: None, blocks },
            columns,
            notes,
        })
    }
}

impl Surveyed {
    fn of_delimited(source: &Source, found: Option<Delimited>) -> Self {
        let file =
            TextFile { source: source.clone(), sheet: None, layout: None, blocks: Vec::new() };
        let Some(Delimited { layout, blocks, columns, notes, .. }) = found else {
            return Self { file, columns: Vec::new(), notes: Vec::new() };
        };
        // A separator at the end of each line makes a column with neither name nor values.
        let columns = (layout.names.iter().zip(&layout.is_named).zip(columns))
            .filter(|((_, is_named), evidence)| **is_named || evidence.has_cells())
            .map(|((name, _), evidence)| (name.clone(), evidence, Shape::default()));
        let columns = columns.collect();
        Self { file: TextFile { layout: Some(layout), blocks, ..file }, columns, notes }
    }
}
