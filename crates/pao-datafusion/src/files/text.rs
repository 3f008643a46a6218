//! Opens text files as one table: decodes each, finds its layout and surveys all its rows.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::blocks::{self, Block, Survey};
use super::column::{self, Column, Context};
use super::diagnostic::quote;
use super::evidence::Evidence;
use super::layout::{self, Layout};
use super::locate::Format;
use super::names::MAX_COLUMNS;
use super::source::Source;
use super::{Diagnostic, ReadOptions, Setting, delimited, encoding, json};

/// All that a scan needs to know.
#[derive(Debug)]
pub(super) struct TextFiles {
    pub(super) files: Vec<TextFile>,
    pub(super) columns: Vec<Column>,
    pub(super) options: ReadOptions,
}

#[derive(Debug)]
pub(super) struct TextFile {
    pub(super) source: Source,
    /// JSON Lines have none.
    pub(super) layout: Option<Layout>,
    pub(super) blocks: Vec<Block>,
}

pub(super) fn open(
    paths: &[PathBuf],
    format: Option<Format>,
    options: ReadOptions,
    threads: usize,
    notes: &mut Vec<Diagnostic>,
) -> Result<TextFiles, Diagnostic> {
    let (mut files, mut all) = (Vec::new(), Columns::default());
    for path in paths {
        let reader = Reader { format, options: &options, threads, position: files.len() };
        let (source, contents) = reader.open(path).map_err(|error| error.in_file(path))?;
        notes.extend(contents.notes.into_iter().map(|note| note.in_file(path)));
        let file = TextFile { source, layout: contents.layout, blocks: contents.blocks };
        if file.layout.is_none() && file.blocks.is_empty() {
            notes.push(Diagnostic::new("the file is empty").in_file(path));
            continue;
        }
        if let Some(first) = files.first() {
            check_same_header(first, &file)?;
        }
        all.merge(contents.columns.list, files.len(), 0)?;
        files.push(file);
    }
    if all.list.is_empty() {
        return Err(
            Diagnostic::new("the file is empty, so the table has no columns").in_file(&paths[0])
        );
    }
    let names: Vec<_> = files.iter().map(|file| file.source.name()).collect();
    let delimiters: Vec<_> =
        files.iter().map(|file| Some(file.layout.as_ref()?.delimiter)).collect();
    let context = Context { options: &options, files: &names, delimiters: &delimiters };
    let columns = column::decide(&all.list, &context, notes);
    Ok(TextFiles { files, columns, options })
}

/// The evidence on each column, in order of appearance.
#[derive(Default)]
struct Columns {
    list: Vec<(String, Evidence)>,
    positions: HashMap<String, usize>,
}

impl Columns {
    fn merge(
        &mut self,
        later: Vec<(String, Evidence)>,
        file: usize,
        lines: u64,
    ) -> Result<(), Diagnostic> {
        for (name, evidence) in later {
            let position = *self.positions.entry(name).or_insert_with_key(|name| {
                self.list.push((name.clone(), Evidence::default()));
                self.list.len() - 1
            });
            self.list[position].1.merge(evidence, file, lines);
        }
        if self.list.len() > MAX_COLUMNS {
            return Err(Diagnostic::new(format!("the table has more than {MAX_COLUMNS} columns")));
        }
        Ok(())
    }
}

#[derive(Default)]
struct Contents {
    layout: Option<Layout>,
    blocks: Vec<Block>,
    columns: Columns,
    notes: Vec<Diagnostic>,
}

struct Reader<'a> {
    format: Option<Format>,
    options: &'a ReadOptions,
    threads: usize,
    /// Of the file among the table's.
    position: usize,
}

impl Reader<'_> {
    /// Tries UTF-8 first: checking it costs next to nothing beside the survey.
    fn open(&self, path: &Path) -> Result<(Source, Contents), Diagnostic> {
        let mut source = Source::open(path, self.options.encoding)?;
        let error = match self.survey(&mut source) {
            Err(error)
                if !source.encoding_is_known() && error.settings() == [Setting::Encoding] =>
            {
                error
            }
            result => return Ok((source, result?)),
        };
        let guess = encoding::guess(source.reader()?)
            .map_err(|doubt| doubt.at(error.line().unwrap_or(1)))?;
        source = source.decoded(guess)?;
        let mut contents = self.survey(&mut source)?;
        contents.notes.insert(0, encoding::guessed(guess));
        Ok((source, contents))
    }

    fn survey(&self, source: &mut Source) -> Result<Contents, Diagnostic> {
        let mut contents = Contents::default();
        let mut start = (source.text().start, 0);
        let opening = source.read(start.0..source.text().end.min(start.0 + 1024))?;
        let mut opening = opening.into_iter().filter(|byte| !byte.is_ascii_whitespace());
        match (self.format, opening.next(), opening.next()) {
            (Some(Format::Json), Some(b'['), _) | (None, Some(b'['), Some(b'{')) => {
                // Bytes that are not UTF-8 must show as that, and not as bad JSON.
                encoding::decode(source.reader()?, encoding_rs::UTF_8, &mut std::io::sink())?;
                *source = source.rewritten(|array, out| json::array_to_lines(array, out))?;
                start.0 = 0;
            }
            (Some(Format::Json), ..) | (None, Some(b'{'), _) => {}
            _ => {
                let head = blocks::head(source)?;
                let Some(layout) = layout::detect(&head, self.options, &mut contents.notes)? else {
                    return Ok(contents);
                };
                start = (start.0 + layout.start.0 as u64, layout.start.1);
                // A header without rows still has its columns.
                contents.columns.merge(
                    delimited::survey("", &layout, self.options)?.columns,
                    0,
                    0,
                )?;
                contents.layout = Some(layout);
            }
        }
        let inspect = |text: &str| match &contents.layout {
            Some(layout) => delimited::survey(text, layout, self.options),
            None => json::survey(text, self.options),
        };
        let mut closing_note = None;
        let merge = |survey: Survey, lines| {
            if survey.rows > 0 {
                closing_note = survey.closing_note.map(|note| note.after_lines(lines));
            }
            contents.columns.merge(survey.columns, self.position, lines)
        };
        contents.blocks = blocks::survey(source, start, self.threads, inspect, merge)?;
        contents.notes.extend(closing_note);
        Ok(contents)
    }
}

/// Other columns mean another table. Their order is free.
fn check_same_header(first: &TextFile, other: &TextFile) -> Result<(), Diagnostic> {
    for (has, lacks) in [(first, other), (other, first)] {
        let (Some(header), Some(others)) = (&has.layout, &lacks.layout) else { continue };
        if let Some(name) =
            header.names[..header.named].iter().find(|name| !others.names.contains(name))
        {
            let message =
                format!("has no column {}, as {} has", quote(name), has.source.name().display());
            return Err(Diagnostic::new(message).in_file(lacks.source.name()));
        }
    }
    Ok(())
}
