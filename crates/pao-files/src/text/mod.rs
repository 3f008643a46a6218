//! Files whose values are text as one table: CSV and its kin, JSON and sheets.

mod delimited;
mod file;
mod footer;
mod layout;
mod records;
mod sheet;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use arrow::array::ArrayRef;
use arrow::datatypes::Field;

use self::file::{Opener, Surveyed, TextFile};
use crate::diagnostic::{Diagnostic, Setting, quote};
use crate::json::{self, Shape, Target};
use crate::options::ReadOptions;
use crate::source::{Opened, Spool};
use crate::values::{self, Context, Evidence, Kind, Origin};
use crate::{blocks, names, parallel};

/// The files for each thread whose evidence is held before it is merged.
const FILES_A_TURN: usize = 32;

/// All that a scan needs to know.
#[derive(Debug)]
pub(crate) struct TextFiles {
    /// Each with the field of each column that it has, if it is delimited.
    files: Arc<[(TextFile, HashMap<usize, usize>)]>,
    columns: Vec<Column>,
    nulls: Vec<String>,
}

#[derive(Debug)]
struct Column {
    name: String,
    target: Target,
    ambiguity: Option<Diagnostic>,
}

impl TextFiles {
    pub(crate) fn open(
        opened: &[Opened],
        options: &ReadOptions,
        spool: &Spool,
        threads: usize,
        notes: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        // Many files get a thread each, and a few share all threads in turn.
        let (outer, inner) = if opened.len() >= 2 * threads { (threads, 1) } else { (1, threads) };
        let opener = Opener { options, spool, threads: inner, is_alone: opened.len() == 1 };
        let open = |file: &Opened| opener.open(file).map_err(|e| e.in_file(file.source.name()));
        let (mut files, mut all) = (Vec::<TextFile>::new(), Columns::default());
        let mut first_header = None;
        for turn in opened.chunks(threads * FILES_A_TURN) {
            for Surveyed { file, columns, notes: own } in parallel::try_map(turn, outer, open)? {
                let path = file.source.name();
                notes.extend(own.into_iter().map(|note| note.in_file(path)));
                if file.layout.is_none() && file.blocks.is_empty() {
                    notes.push(Diagnostic::new("the file is empty").in_file(path));
                } else if file.layout.is_some() && !options.union_by_name {
                    let first = files.get(*first_header.get_or_insert(files.len()));
                    check_same_header(first.unwrap_or(&file), &file)?;
                }
                all.merge(columns, files.len())?;
                files.push(file);
            }
        }
        if all.list.is_empty() {
            let error = Diagnostic::new("the file is empty, so the table has no columns");
            return Err(error.in_file(opened[0].source.name()).in_sheet(files[0].sheet.as_deref()));
        }
        let columns = all.decide(&files, options, notes);
        let files = files.into_iter().map(|file| {
            let names = file.layout.iter().flat_map(|layout| &layout.names[..layout.usable]);
            let fields =
                names.enumerate().filter_map(|(at, name)| Some((*all.positions.get(name)?, at)));
            let fields = fields.collect();
            (file, fields)
        });
        Ok(Self { files: files.collect(), columns, nulls: options.nulls.clone() })
    }

    /// The same files with their structs and lists as JSON text, if they have any.
    pub(crate) fn with_nested_as_text(&self) -> Option<Self> {
        self.columns.iter().find(|column| matches!(column.target, Target::Nested(_)))?;
        let columns = self.columns.iter().map(|Column { name, target, ambiguity }| {
            let kind = if let Target::Flat(kind) = target { *kind } else { Kind::Text };
            Column { name: name.clone(), target: Target::Flat(kind), ambiguity: ambiguity.clone() }
        });
        Some(Self {
            files: self.files.clone(),
            columns: columns.collect(),
            nulls: self.nulls.clone(),
        })
    }

    pub(crate) fn fields(&self) -> Vec<Field> {
        self.columns.iter().map(|c| Field::new(&c.name, c.target.data_type(), true)).collect()
    }

    /// The rows in each block of each file.
    pub(crate) fn sizes(&self) -> Vec<Vec<usize>> {
        let sizes = |file: &TextFile| file.blocks.iter().map(|block| block.rows).collect();
        self.files.iter().map(|(file, _)| sizes(file)).collect()
    }

    pub(crate) fn ambiguity(&self, column: usize) -> Option<&Diagnostic> {
        self.columns.get(column)?.ambiguity.as_ref()
    }

    /// Parses some distinct columns of a block.
    pub(crate) fn read(
        &self,
        file: usize,
        block: usize,
        columns: &[usize],
    ) -> Result<Vec<ArrayRef>, Diagnostic> {
        let (file, fields) = &self.files[file];
        let block = &file.blocks[block];
        let arrays = blocks::text(&file.source, block.bytes.clone()).and_then(|text| {
            let Some(layout) = &file.layout else {
                let columns =
                    columns.iter().map(|&c| (&*self.columns[c].name, &self.columns[c].target));
                return json::read(&text, block.rows, columns, &self.nulls);
            };
            let columns = columns.iter().map(|column| match self.columns[*column].target {
                Target::Flat(kind) => (fields.get(column).copied(), kind),
                Target::Nested(_) => (None, Kind::Empty),
            });
            delimited::read(&text, block.rows, layout, columns, &self.nulls)
        });
        arrays.map_err(|error| error.in_file(file.source.name()))
    }
}

/// The evidence on each column, in order of appearance.
#[derive(Default)]
struct Columns {
    list: Vec<(String, Evidence, Shape)>,
    positions: HashMap<String, usize>,
}

impl Columns {
    fn merge(
        &mut self,
        later: Vec<(String, Evidence, Shape)>,
        file: usize,
    ) -> Result<(), Diagnostic> {
        for (name, evidence, shape) in later {
            let position = *self.positions.entry(name).or_insert_with_key(|name| {
                self.list.push((name.clone(), Evidence::default(), Shape::default()));
                self.list.len() - 1
            });
            self.list[position].1.merge(evidence, file, 0);
            self.list[position].2.merge(shape);
        }
        names::check_width(self.list.len())
    }

    fn decide(
        &self,
        files: &[TextFile],
        options: &ReadOptions,
        notes: &mut Vec<Diagnostic>,
    ) -> Vec<Column> {
        let origins = files.iter().map(|file| Origin {
            path: file.source.name(),
            sheet: file.sheet.as_deref(),
            delimiter: file
                .layout
                .as_ref()
                .filter(|_| file.sheet.is_none())
                .map(|l| l.dialect.delimiter),
        });
        let context = Context { options, files: &origins.collect::<Vec<_>>() };
        let evidence: Vec<_> =
            self.list.iter().map(|(name, evidence, _)| (&**name, evidence)).collect();
        let is_json = files.iter().all(|file| file.layout.is_none());
        let columns = values::decide(&evidence, &context).into_iter().zip(&self.list);
        let columns = columns.map(|(column, (name, _, shape))| {
            notes.extend(column.notes);
            let mut target = Target::Flat(column.kind);
            if is_json && !options.is_text_column(name) {
                let (nested, note) = shape.data_type(name);
                notes.extend(note.map(|note| note.in_file(files[0].source.name()).in_column(name)));
                target = nested.map_or(target, Target::Nested);
            }
            Column { name: name.clone(), target, ambiguity: column.ambiguity }
        });
        columns.collect()
    }
}

/// Other columns mean another table. Their order is free.
fn check_same_header(first: &TextFile, other: &TextFile) -> Result<(), Diagnostic> {
    for (has, lacks) in [(first, other), (other, first)] {
        let (Some(header), Some(others)) = (&has.layout, &lacks.layout) else { continue };
        let others: HashSet<_> = others.names.iter().collect();
        let mut names = header.names.iter().zip(&header.is_named);
        if let Some((name, _)) = names.find(|(name, is_named)| **is_named && !others.contains(name))
        {
            let message =
                format!("has no column {}, as {} has", quote(name), has.source.name().display());
            let error = Diagnostic::new(message).in_file(lacks.source.name());
            return Err(error.settled_by(Setting::UnionByName));
        }
    }
    Ok(())
}
