//! The tables and functions that queries can use.

use std::path::PathBuf;

use anyhow::anyhow;
use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use pao_files::ReadOptions;

use super::functions::{Function, SharedStore};
use super::options::Options;
use super::query::Query;
use super::rows::Rows;
use super::tables::Tables;
use crate::error::{Error, ErrorKind};

/// Tables and functions, and the settings of the queries on them.
///
/// A query blocks the thread that runs it, and needs no async runtime. A clone shares the answer
/// store and the data, but not later registrations.
#[derive(Debug, Clone, Default)]
pub struct Session {
    options: Options,
    tables: Tables,
    functions: Vec<Function>,
    store: SharedStore,
}

impl Session {
    /// A session with no tables and no functions. It opens nothing until the first query.
    pub fn new(options: Options) -> Self {
        Self { options, ..Self::default() }
    }

    /// Makes a table of a file, a folder or a pattern, in place of any of that name in any case.
    /// The files are read anew by each query.
    pub fn register_path(&mut self, name: &str, path: impl Into<PathBuf>) -> Result<(), Error> {
        self.refuse_on_server()?;
        self.tables.add_path(name, path.into()).map_err(Error::of)
    }

    /// Makes a table of batches, which are not copied.
    pub fn register_batches(
        &mut self,
        name: &str,
        schema: SchemaRef,
        batches: Vec<RecordBatch>,
    ) -> Result<(), Error> {
        self.refuse_on_server()?;
        self.tables.add_batches(name, schema, batches).map_err(Error::of)
    }

    /// Sets how to read the files of one table, or of all that have no options of their own.
    /// A file that a query names, such as `'data/reviews.csv.gz'`, is the table `reviews`.
    pub fn set_reading(&mut self, table: Option<&str>, options: ReadOptions) {
        self.tables.set_reading(table, options);
    }

    /// Adds a function, in place of any of that name.
    pub fn register_function(&mut self, function: Function) -> Result<(), Error> {
        function.check()?;
        self.functions.retain(|other| other.name() != function.name());
        self.functions.push(function);
        Ok(())
    }

    /// Checks the settings and opens the answer store. It makes no call, and reads no table.
    pub fn query(&self, sql: &str) -> Result<Query, Error> {
        Query::new(sql, &self.options, &self.tables, &self.functions, &self.store)
            .map_err(Error::of)
    }

    /// Runs a query, and keeps its rows in memory. Notes go to `tracing`.
    pub fn sql(&self, sql: &str) -> Result<Rows, Error> {
        Rows::collect(self.query(sql)?)
    }

    /// Lends its programs, model and store to the cluster of a scheduler, as an executor that listens
    /// on `HOST:PORT`. It returns when the process gets SIGINT or SIGTERM. `tell` hears what happens.
    #[cfg(feature = "cluster")]
    pub fn serve(
        &self,
        scheduler: &str,
        listen: &str,
        tell: impl Fn(&str) + Sync,
    ) -> Result<(), Error> {
        use crate::error::Blame;
        let offer = super::functions::offer(&self.options, &self.functions, &self.store, &tell);
        let serve = |offer| {
            super::servers::serve_executor((scheduler, listen), &self.options, offer, &tell)
        };
        offer.bad_input().and_then(serve).map_err(Error::of)
    }

    fn refuse_on_server(&self) -> Result<(), Error> {
        let message = "with --postgres, queries use only the server's own tables";
        let refusal = || Error::of(ErrorKind::BadInput.because(anyhow!(message)));
        self.options.postgres.as_ref().map_or(Ok(()), |_| Err(refusal()))
    }
}
