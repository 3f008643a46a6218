//! The settings of a session.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};
use pao_functions::Model;

use crate::tuning::Tuning;

/// The settings of a [`Session`](crate::Session). Each limit holds for one query.
#[derive(Debug, Clone, Default)]
pub struct Options {
    pub(crate) tuning: Tuning,
    pub(crate) postgres: Option<Postgres>,
    pub(crate) cluster: Option<String>,
    pub(crate) memory_limit: Option<usize>,
    pub(crate) threads: Option<usize>,
    pub(crate) model: Option<Model>,
    pub(crate) costs: Vec<(String, f64)>,
    pub(crate) jobs: Option<usize>,
    pub(crate) call_timeout: Option<Duration>,
    pub(crate) max_errors: Option<u64>,
    pub(crate) max_calls: Option<u64>,
    pub(crate) max_spend: Option<f64>,
    pub(crate) cache: Cache,
    pub(crate) clears_cache: bool,
}

/// Where answers are kept between queries. A closure's are kept only if it has a
/// [version](crate::Function::with_version).
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cache {
    /// In the user's cache folder, but not those of programs.
    #[default]
    User,
    /// In this file, or in a file in this folder.
    At(PathBuf),
    /// Nowhere.
    Off,
}

/// A server whose tables and functions a session uses.
#[derive(Clone)]
pub struct Postgres {
    pub(crate) connection: String,
    pub(crate) opaque: Vec<String>,
    pub(crate) parameters: Vec<Option<String>>,
    pub(crate) sample_timeout: Option<Duration>,
}

macro_rules! setters {
    ($($(#[$doc:meta])* $name:ident($field:ident: $type:ty);)*) => {$(
        $(#[$doc])*
        #[must_use]
        pub fn $name(self, $field: $type) -> Self {
            Self { $field: $field.into(), ..self }
        }
    )*};
}

impl Options {
    setters! {
        /// Sets the guarantee and the seed.
        with_tuning(tuning: Tuning);
        /// Uses a server's tables in place of the session's own.
        with_postgres(postgres: Postgres);
        /// Runs queries and calls on the cluster of the scheduler at `HOST:PORT`. That needs the cargo
        /// feature `cluster`.
        with_cluster(cluster: String);
        /// Limits the bytes for joins, sorts, groups, arguments and answers.
        with_memory_limit(memory_limit: usize);
        /// Sets the threads that read and join. The default is 1 for small tables, else all cores.
        with_threads(threads: usize);
        /// Names the service behind `ai_filter` and the other model functions.
        with_model(model: Model);
        /// Sets the calls under way at once. The default is 8 for models and concurrent closures,
        /// and 1 for each program and other closure.
        with_jobs(jobs: usize);
        /// Sets how long a program or a model may go without an answer. The default is a minute.
        with_call_timeout(call_timeout: Duration);
        /// Gives NULL to rows whose call fails for good, and ends the query after more than so many.
        with_null_on_error(max_errors: u64);
        /// Caps the calls, samples and retries included.
        with_max_calls(max_calls: u64);
        /// Caps the money spent on models, which must then have prices.
        with_max_spend(max_spend: f64);
        /// Sets where answers are kept.
        with_cache(cache: Cache);
        /// Removes all stored answers before the first query.
        with_cache_cleared(clears_cache: bool);
    }

    /// Gives the price of one call in joined rows, also of a model function or one of the server's.
    #[must_use]
    pub fn with_function_cost(mut self, name: impl Into<String>, cost: f64) -> Self {
        self.costs.push((name.into(), cost));
        self
    }

    /// The store's file, if there is to be one.
    pub(crate) fn store_path(&self, has_versions: bool) -> Result<Option<PathBuf>> {
        const FILE: &str = "answers.sqlite";
        Ok(match &self.cache {
            Cache::At(path) if path.is_dir() || path.to_string_lossy().ends_with('/') => {
                Some(path.join(FILE))
            }
            Cache::At(path) => Some(path.clone()),
            Cache::User if self.model.is_some() || self.clears_cache || has_versions => {
                Some(cache_folder()?.join("pao").join(FILE))
            }
            Cache::User | Cache::Off => None,
        })
    }
}

impl Postgres {
    /// A URL, `key=value` pairs or a database name. With none, the `PG*` variables decide.
    pub fn new(connection: impl Into<String>) -> Self {
        let (opaque, parameters) = Default::default();
        Self { connection: connection.into(), opaque, parameters, sample_timeout: None }
    }

    setters! {
        /// Limits each statement that counts or samples. The default is 30 seconds.
        with_sample_timeout(sample_timeout: Duration);
        /// Gives the values of `$1`, `$2` and so on, as text. `None` is NULL.
        with_parameters(parameters: Vec<Option<String>>);
    }

    /// Samples and moves this function although it is `VOLATILE` or built in.
    #[must_use]
    pub fn with_opaque(mut self, name: impl Into<String>) -> Self {
        self.opaque.push(name.into());
        self
    }
}

/// The connection may hold a password.
impl fmt::Debug for Postgres {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Postgres").finish_non_exhaustive()
    }
}

/// Leaves a builder's default where a setting is not given.
pub(crate) fn set<B, T>(builder: B, value: Option<T>, with: impl FnOnce(B, T) -> B) -> B {
    match value {
        Some(value) => with(builder, value),
        None => builder,
    }
}

fn cache_folder() -> Result<PathBuf> {
    let variable = |name| std::env::var_os(name).map(PathBuf::from).filter(|p| p.is_absolute());
    (variable("XDG_CACHE_HOME").or_else(|| variable("LOCALAPPDATA")))
        .or_else(|| Some(std::env::home_dir()?.join(".cache")))
        .context("there is no home folder to keep answers in; give --cache PATH or --no-cache")
}
