//! The flags for a PostgreSQL server.

use std::time::Duration;

use clap::Args;
use pao::Postgres;

use crate::parse::seconds;
use crate::tuning::given;

const POSTGRES: &str = "PostgreSQL";

#[derive(Debug, Args)]
pub(crate) struct PostgresArgs {
    /// Use this server's tables and functions: a URL, key=value pairs or a database name. With ''
    /// the PG* variables decide
    #[arg(long, value_name = "CONNECTION", help_heading = POSTGRES)]
    postgres: Option<Secret>,
    /// Sample and move this function although it is VOLATILE or built in (repeatable). For the
    /// opposite, give it --function-cost NAME=0
    #[arg(long, value_name = "NAME", requires = "postgres", help_heading = POSTGRES)]
    opaque: Vec<String>,
    /// The value of the next parameter: first $1, then $2 (repeatable). \N is NULL
    #[arg(long = "param", value_name = "VALUE", requires = "postgres", help_heading = POSTGRES)]
    #[arg(allow_hyphen_values = true)]
    parameters: Vec<String>,
    /// The limit on each statement that counts or samples [default: 30]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, requires = "postgres")]
    #[arg(help_heading = POSTGRES)]
    sample_timeout: Option<Duration>,
}

/// Text that may hold a password.
#[derive(Clone)]
struct Secret(String);

impl PostgresArgs {
    pub(super) fn is_given(&self) -> bool {
        self.postgres.is_some()
    }

    pub(super) fn server(&self) -> Option<Postgres> {
        let values = self.parameters.iter().map(|value| (value != r"\N").then(|| value.clone()));
        let server = Postgres::new(&self.postgres.as_ref()?.0).with_parameters(values.collect());
        let server = self.opaque.iter().fold(server, Postgres::with_opaque);
        Some(given(server, self.sample_timeout, Postgres::with_sample_timeout))
    }
}

impl From<String> for Secret {
    fn from(text: String) -> Self {
        Self(text)
    }
}

impl std::fmt::Debug for Secret {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("…")
    }
}
