//! A table: its files opened, and read part by part.

use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, RecordBatchOptions, UInt32Array};
use arrow::datatypes::{Field, Schema, SchemaRef};

use crate::cache::Cache;
use crate::columnar::{ColumnarFiles, ParquetFile};
use crate::diagnostic::Diagnostic;
use crate::locate::{self, Located};
use crate::options::ReadOptions;
use crate::recipe::{self, Recipe};
use crate::source::{Content, Opened, Source, Spool};
use crate::storage::as_url;
use crate::text::TextFiles;
use crate::{parallel, partitions};

const CACHE_BYTES: usize = 256 << 20;

/// Files that are read as one table. Every read of a part gives the same rows, or fails.
///
/// Column names are in lower case, as SQL folds them.
#[derive(Debug)]
pub struct Table {
    schema: SchemaRef,
    files: Files,
    /// The last columns of the schema, with a value for each file.
    keys: Vec<ArrayRef>,
    parts: Vec<Part>,
    notes: Vec<Diagnostic>,
    ambiguities: Vec<Diagnostic>,
    recipe: Option<Recipe>,
}

#[derive(Debug)]
enum Files {
    Text(TextFiles, Cache),
    Columnar(ColumnarFiles),
}

#[derive(Clone, Debug)]
struct Part {
    file: usize,
    /// Among the blocks or row groups of the file.
    position: usize,
    rows: usize,
}

/// Some rows: their number, and the columns that were asked for.
type Slices<'a> = Box<dyn Iterator<Item = Result<(usize, Vec<ArrayRef>), Diagnostic>> + 'a>;

impl Table {
    /// Finds the format, layout and column types of some files, folders or patterns.
    pub fn open(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Self, Diagnostic> {
        let first = paths.first().ok_or_else(|| Diagnostic::new("no file is named"))?;
        let (mut located, mut notes) = (Vec::new(), Vec::new());
        for path in paths.iter().map(AsRef::as_ref) {
            let files = match as_url(path) {
                Some(url) => (options.storage())
                    .and_then(|storage| locate::locate_objects(url, &**storage, &mut notes)),
                None => locate::locate(path, &mut notes),
            };
            located.extend(files.map_err(|error| error.in_file(path))?);
        }
        Self::of_files(&located, options, notes).map_err(|error| error.in_file(first.as_ref()))
    }

    /// A text with which [`Self::reopen`] opens this table in another process of the same version,
    /// unless its paths mean nothing there.
    pub fn recipe(&self) -> Option<String> {
        serde_json::to_string(&(self.recipe.as_ref()?, self.outline())).ok()
    }

    /// Opens a table again, or fails if it would have other columns or parts. Of `local` only the
    /// threads, the cache and the storage count.
    pub fn reopen(recipe: &str, local: &ReadOptions) -> Result<Self, Diagnostic> {
        let (recipe, outline): (Recipe, (String, Vec<usize>)) = serde_json::from_str(recipe)
            .map_err(|error| Diagnostic::caused("the recipe of a table cannot be read", error))?;
        let first = recipe.files.first().ok_or_else(|| Diagnostic::new("no file is named"))?;
        let table = Self::of_files(&recipe.files, &recipe.options(local)?, Vec::new());
        let table = table.map_err(|error| error.in_file(&first.path))?;
        let table =
            if recipe.has_nested_as_text { table.with_nested_as_text() } else { Some(table) };
        let same = table.filter(|table| table.outline() == outline);
        same.ok_or_else(|| recipe::differs().in_file(&first.path))
    }

    fn outline(&self) -> (String, Vec<usize>) {
        let column = |field: &Arc<Field>| format!("{} {},", field.name(), field.data_type());
        (
            self.schema.fields().iter().map(column).collect(),
            self.parts.iter().map(|p| p.rows).collect(),
        )
    }

    /// The columns of the files, and then the keys of their folders.
    pub fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    /// What was guessed, skipped or read in a way that the user may not expect.
    pub fn notes(&self) -> &[Diagnostic] {
        &self.notes
    }

    /// The columns whose values can be read in two ways. A read of one fails with its entry here.
    pub fn ambiguities(&self) -> &[Diagnostic] {
        &self.ambiguities
    }

    /// The number of parts. They hold the rows in order, and can be read at the same time.
    pub fn parts(&self) -> usize {
        self.parts.len()
    }

    /// The rows in a part.
    ///
    /// # Panics
    /// If there is no such part.
    pub fn rows(&self, part: usize) -> usize {
        self.parts[part].rows
    }

    /// Fails if one of the `columns` is ambiguous.
    pub fn check(&self, columns: &[usize]) -> Result<(), Diagnostic> {
        let Files::Text(text, _) = &self.files else { return Ok(()) };
        columns.iter().find_map(|&column| text.ambiguity(column)).cloned().map_or(Ok(()), Err)
    }

    /// Reads some `columns` of a part. Batches end after the first error.
    ///
    /// # Panics
    /// If there is no such part or column.
    pub fn read<'a>(
        &'a self,
        part: usize,
        columns: &'a [usize],
    ) -> Result<impl Iterator<Item = Result<RecordBatch, Diagnostic>> + 'a, Diagnostic> {
        self.check(columns)?;
        let Part { file, position, rows } = self.parts[part];
        let width = self.schema.fields().len() - self.keys.len();
        let own: Vec<_> = columns.iter().copied().filter(|column| *column < width).collect();
        let slices: Slices<'a> = match &self.files {
            Files::Text(text, cache) => {
                let arrays =
                    cache.get_or_parse(part, &own, |own| text.read(file, position, own))?;
                Box::new(std::iter::once(Ok((rows, arrays))))
            }
            Files::Columnar(files) => Box::new(files.read(file, position, rows, own)?),
        };
        let fields = columns.iter().map(|&column| self.schema.fields()[column].clone());
        let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
        Ok(slices.map(move |slice| {
            let (rows, arrays) = slice?;
            let mut arrays = arrays.into_iter();
            let repeated = |key: &ArrayRef| {
                arrow::compute::take(key, &UInt32Array::from_value(file as u32, rows), None)
            };
            let all = columns.iter().filter_map(|column| match column.checked_sub(width) {
                None => arrays.next().map(Ok),
                Some(key) => Some(repeated(&self.keys[key])),
            });
            let options = RecordBatchOptions::new().with_row_count(Some(rows));
            (all.collect::<Result<_, _>>())
                .and_then(|all| RecordBatch::try_new_with_options(schema.clone(), all, &options))
                .map_err(|error| Diagnostic::caused("cannot be turned into columns", error))
        }))
    }

    /// The files, if they are Parquet that any reader gets right: on disk, undamaged and of one
    /// schema. An engine's own reader can then skip the row groups that a filter rules out.
    pub fn plain_parquet(&self) -> Option<Vec<ParquetFile>> {
        let Files::Columnar(files) = &self.files else { return None };
        files.plain_parquet(&self.keys)
    }

    /// The same table with the objects and arrays of JSON files as text, if it has any.
    pub fn with_nested_as_text(&self) -> Option<Self> {
        let Files::Text(text, cache) = &self.files else { return None };
        let text = text.with_nested_as_text()?;
        let mut fields = text.fields();
        fields.extend(self.schema.fields()[fields.len()..].iter().map(|key| Field::clone(key)));
        Some(Self {
            schema: Arc::new(Schema::new(fields)),
            files: Files::Text(text, Cache::new(cache.room())),
            keys: self.keys.clone(),
            parts: self.parts.clone(),
            notes: self.notes.clone(),
            ambiguities: self.ambiguities.clone(),
            recipe: self.recipe.clone().map(|mut recipe| {
                recipe.has_nested_as_text = true;
                recipe
            }),
        })
    }

    fn of_files(
        located: &[Located],
        options: &ReadOptions,
        mut notes: Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let threads = options.threads.or_else(|| std::thread::available_parallelism().ok());
        let threads = threads.map_or(1, NonZeroUsize::get);
        let spool = Spool::new(located.iter().map(Located::size).sum(), options.max_unpacked);
        let opened = parallel::try_map(located, threads, |file| {
            let source = match &file.object {
                Some(object) => Source::of_object(options.storage()?, object, &spool),
                None => Source::open(&file.path, &spool),
            };
            let opened = source.and_then(|source| Opened::new(source, &spool));
            opened.map_err(|error| error.in_file(&file.path))
        })?;
        let is_columnar = is_columnar(&opened)?;
        let all: Vec<_> = located.iter().collect();
        if let Some(odd) = partitions::irregularity(&all).filter(|_| !options.ignore_partitions) {
            if is_columnar {
                return Err(Diagnostic::caused("is not one table", Diagnostic::new(odd)));
            }
            notes.push(Diagnostic::new(format!("{odd}, so a key that it lacks is NULL")));
        }
        let (files, mut fields, sizes) = if is_columnar {
            let files = ColumnarFiles::open(opened, &spool, threads, &mut notes)?;
            let (fields, sizes) = (files.fields(), files.sizes());
            (Files::Columnar(files), fields, sizes)
        } else {
            let files = TextFiles::open(&opened, options, &spool, threads, &mut notes)?;
            let (fields, sizes) = (files.fields(), files.sizes());
            let cache = Cache::new(options.cache_bytes.unwrap_or(CACHE_BYTES));
            (Files::Text(files, cache), fields, sizes)
        };
        let ambiguities = match &files {
            Files::Text(text, _) => {
                (0..fields.len()).filter_map(|column| text.ambiguity(column).cloned()).collect()
            }
            Files::Columnar(_) => Vec::new(),
        };
        let taken = fields.iter().map(|field| field.name().as_str()).collect();
        let mut keys = Vec::new();
        for (name, values) in partitions::columns(&all, &taken, options)? {
            fields.push(Field::new(name, values.data_type().clone(), true));
            keys.push(values);
        }
        let parts = sizes.into_iter().enumerate().flat_map(|(file, sizes)| {
            sizes.into_iter().enumerate().map(move |(position, rows)| Part { file, position, rows })
        });
        let parts = parts.filter(|part| part.rows > 0).collect();
        let (schema, recipe) = (Arc::new(Schema::new(fields)), Recipe::new(located, options));
        Ok(Self { schema, files, keys, parts, notes, ambiguities, recipe })
    }
}

/// Whether the files hold typed columns, or else rows of cells. Empty files go with either.
fn is_columnar(files: &[Opened]) -> Result<bool, Diagnostic> {
    let is_columnar = |file: &Opened| matches!(file.content, Content::Parquet | Content::Arrow);
    let mut filled = files.iter().filter(|file| file.source.len() > 0);
    let Some(first) = filled.next() else { return Ok(false) };
    match filled.find(|file| is_columnar(file) != is_columnar(first)) {
        None => Ok(is_columnar(first)),
        Some(odd) => {
            let (first, odd) = (first.source.name().display(), odd.source.name().display());
            Err(Diagnostic::new(format!("the table mixes formats: {first} and {odd}")))
        }
    }
}
