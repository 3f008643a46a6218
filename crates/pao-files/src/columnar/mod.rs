//! Parquet and Arrow IPC files as one table.

mod ipc;
mod parquet;
mod unify;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ::parquet::file::metadata::ParquetMetaData;
use arrow::array::{ArrayRef, RecordBatch, new_null_array};
use arrow::datatypes::{Field, SchemaRef};

use self::ipc::Ipc;
use self::parquet::Parquet;
use crate::diagnostic::Diagnostic;
use crate::guard::guarded;
use crate::source::{Content, Opened, Source, Spool};
use crate::storage::Object;
use crate::{names, parallel};

/// A file of a table that any Parquet reader gets right.
#[derive(Clone, Debug)]
pub struct ParquetFile {
    path: PathBuf,
    object: Option<Object>,
    schema: SchemaRef,
    metadata: Arc<ParquetMetaData>,
    keys: Vec<ArrayRef>,
}

impl ParquetFile {
    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What it is in an object store, if it lies in one.
    pub fn object(&self) -> Option<&Object> {
        self.object.as_ref()
    }

    /// The first columns of the table, under the names that the file has for them.
    pub fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    /// Its footer.
    pub fn metadata(&self) -> &ParquetMetaData {
        &self.metadata
    }

    /// Its values for the other columns of the table, each as an array of one.
    pub fn keys(&self) -> &[ArrayRef] {
        &self.keys
    }
}

#[derive(Debug)]
pub(crate) struct ColumnarFiles {
    files: Vec<File>,
    fields: Vec<Field>,
}

#[derive(Debug)]
struct File {
    source: Source,
    body: Body,
    /// The position of each column of the table that it has.
    positions: HashMap<usize, usize>,
}

#[derive(Debug)]
enum Body {
    Parquet(Parquet),
    Ipc(Ipc),
    Empty,
}

type Batches = Box<dyn Iterator<Item = Result<RecordBatch, Diagnostic>>>;

impl ColumnarFiles {
    pub(crate) fn open(
        opened: Vec<Opened>,
        spool: &Spool,
        threads: usize,
        notes: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let bodies = parallel::try_map(&opened, threads, |Opened { source, content, .. }| {
            let body = guarded(|| match content {
                Content::Parquet => Parquet::open(source).map(Body::Parquet),
                Content::Arrow => Ipc::open(source, spool).map(Body::Ipc),
                _ => Ok(Body::Empty),
            });
            body.map_err(|error| error.in_file(source.name()))
        })?;
        let files = opened.into_iter().zip(bodies);
        let files = files.map(|(Opened { source, .. }, body)| File {
            source,
            body,
            positions: HashMap::new(),
        });
        let mut files: Vec<_> = files.collect();
        let parquet = files.iter_mut().filter_map(|file| match &mut file.body {
            Body::Parquet(parquet) => Some((file.source.name(), parquet)),
            _ => None,
        });
        parquet::settle_int96(parquet.collect(), notes)?;
        let fields = merge(&mut files, notes)?;
        Ok(Self { files, fields })
    }

    pub(crate) fn fields(&self) -> Vec<Field> {
        self.fields.clone()
    }

    /// The rows in each part of each file.
    pub(crate) fn sizes(&self) -> Vec<Vec<usize>> {
        self.files.iter().map(|file| file.body.sizes()).collect()
    }

    /// The number of rows and the `columns` of each batch in a part.
    pub(crate) fn read(
        &self,
        file: usize,
        part: usize,
        rows: usize,
        columns: Vec<usize>,
    ) -> Result<impl Iterator<Item = Result<(usize, Vec<ArrayRef>), Diagnostic>>, Diagnostic> {
        let File { source, body, positions } = &self.files[file];
        let mut own: Vec<_> = columns.iter().filter_map(|c| positions.get(c).copied()).collect();
        own.sort_unstable();
        own.dedup();
        let batches = guarded(|| match body {
            Body::Parquet(parquet) => parquet.read(source, part, &own),
            Body::Ipc(ipc) => ipc.read(source, &own),
            Body::Empty => Ok(Box::new(std::iter::empty()) as Batches),
        });
        let mut batches = Some(batches.map_err(|error| error.in_file(source.name()))?);
        let conform = move |batch: RecordBatch| {
            let arrays = columns.iter().map(|column| {
                let field = &self.fields[*column];
                let Some(at) = positions.get(column).and_then(|at| own.binary_search(at).ok())
                else {
                    return Ok(new_null_array(field.data_type(), batch.num_rows()));
                };
                unify::conform(batch.column(at), field.data_type())
                    .map_err(|e| e.in_column(field.name()))
            });
            Ok((batch.num_rows(), arrays.collect::<Result<_, Diagnostic>>()?))
        };
        let mut seen = 0;
        Ok(std::iter::from_fn(move || {
            let mut open = batches.take()?;
            let next = guarded(|| {
                let slice = open.next().transpose()?.map(&conform).transpose()?;
                seen += slice.as_ref().map_or(0, |(rows, _)| *rows);
                if seen > rows || (slice.is_none() && seen < rows) {
                    return Err(Diagnostic::new("the file does not hold as many rows as it says"));
                }
                Ok(slice)
            });
            batches = matches!(next, Ok(Some(_))).then_some(open);
            next.map_err(|error| error.in_file(source.name())).transpose()
        }))
    }

    /// `keys` have a value for each file.
    pub(crate) fn plain_parquet(&self, keys: &[ArrayRef]) -> Option<Vec<ParquetFile>> {
        let first = self.files[0].body.schema()?;
        let plain = |(position, file): (usize, &File)| {
            let Body::Parquet(parquet) = &file.body else { return None };
            let (schema, metadata) = (parquet.schema().clone(), parquet.plain_metadata()?);
            let columns = schema.fields().iter().zip(first.fields()).zip(&self.fields);
            let is_alike = schema.fields().len() == self.fields.len()
                && first.fields().len() == self.fields.len()
                && { columns }.all(|((own, first), all)| {
                    own.name() == first.name() && own.data_type() == all.data_type()
                });
            let (path, keys) =
                (file.source.name().to_owned(), keys.iter().map(|key| key.slice(position, 1)));
            (is_alike && !file.source.is_copy()).then(|| ParquetFile {
                path,
                object: file.source.object().cloned(),
                schema,
                metadata,
                keys: keys.collect(),
            })
        };
        self.files.iter().enumerate().map(plain).collect()
    }
}

impl Body {
    fn schema(&self) -> Option<&SchemaRef> {
        match self {
            Self::Parquet(parquet) => Some(parquet.schema()),
            Self::Ipc(ipc) => Some(ipc.schema()),
            Self::Empty => None,
        }
    }

    fn sizes(&self) -> Vec<usize> {
        match self {
            Self::Parquet(parquet) => parquet.sizes(),
            Self::Ipc(ipc) => vec![ipc.rows()],
            Self::Empty => Vec::new(),
        }
    }
}

/// Matches columns by name, and gives each a type that holds its values in all files.
fn merge(files: &mut [File], notes: &mut Vec<Diagnostic>) -> Result<Vec<Field>, Diagnostic> {
    let (mut fields, mut columns) = (Vec::<Field>::new(), HashMap::new());
    for File { source, body, positions } in files {
        let Some(schema) = body.schema() else {
            notes.push(Diagnostic::new("the file is empty").in_file(source.name()));
            continue;
        };
        let names = names::distinct(schema.fields().iter().map(|field| field.name().as_str()));
        for (position, (name, own)) in names.into_iter().zip(schema.fields()).enumerate() {
            let own = match body {
                Body::Ipc(_) => unify::decoded(own.data_type()),
                _ => own.data_type().clone(),
            };
            let column = *columns.entry(name).or_insert_with_key(|name| {
                fields.push(Field::new(name, own.clone(), true));
                fields.len() - 1
            });
            positions.insert(column, position);
            let field = &mut fields[column];
            let clash = |outcome: &str| {
                let other = field.data_type();
                let message =
                    format!("is of the type {own} here and {other} in an earlier file{outcome}");
                Diagnostic::new(message).in_file(source.name()).in_column(field.name())
            };
            let mut became_text = false;
            let common = unify::common(field.data_type(), &own, &mut became_text)
                .ok_or_else(|| clash(""))?;
            if became_text && !notes.iter().any(|note| note.column() == Some(field.name())) {
                notes.push(clash(", so it is read as text"));
            }
            field.set_data_type(common);
        }
    }
    if fields.is_empty() {
        return Err(Diagnostic::new("the table has no columns"));
    }
    Ok(fields)
}
