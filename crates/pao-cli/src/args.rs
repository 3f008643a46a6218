//! The commands and their flags.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::anyhow;
use clap::{Args, Parser, Subcommand};
use pao_sim::Shape;

use crate::exit::{Exit, missing};
use crate::output::Format;
use crate::parse::{named, seconds};
use crate::tuning::Tuning;

/// Samples costly predicates just enough to certify a query plan.
#[derive(Debug, Parser)]
#[command(version, max_term_width = 100, after_help = EXIT_CODES)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
    /// Show each round of sampling on standard error
    #[arg(short, long, global = true)]
    pub(crate) verbose: bool,
}

const EXIT_CODES: &str = "Exit codes: 0 done; 1 failed; 2 bad input or usage; 3 not certified, or \
                          stopped by a spending cap.";

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    /// Find a plan that costs at most alpha × the optimum with probability at least delta
    Optimize(Box<OptimizeArgs>),
    /// Optimize an SQL query and execute it
    #[cfg(feature = "sql")]
    Run(Box<crate::sql::RunArgs>),
    /// Optimize an SQL query and execute it (needs the cargo feature `sql`)
    #[cfg(not(feature = "sql"))]
    Run(Ignored),
    /// Start the scheduler of a cluster
    #[cfg(feature = "cluster")]
    Scheduler(crate::sql::servers::SchedulerArgs),
    /// Lend this machine and its functions to a cluster
    #[cfg(feature = "cluster")]
    Executor(Box<crate::sql::servers::ExecutorArgs>),
    /// Start the scheduler of a cluster (needs the cargo feature `cluster`)
    #[cfg(not(feature = "cluster"))]
    Scheduler(Ignored),
    /// Lend this machine and its functions to a cluster (needs the cargo feature `cluster`)
    #[cfg(not(feature = "cluster"))]
    Executor(Ignored),
    /// Recheck a result from its counts and plan, without sampling
    Verify(VerifyArgs),
    /// Print a random query file
    Generate(GenerateArgs),
    /// Print the JSON Schema of query files
    Schema,
    /// Print a script that completes pao-cli's commands in a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// The arguments of a command that this build lacks.
#[cfg(not(feature = "cluster"))]
#[derive(Debug, Args)]
pub(crate) struct Ignored {
    #[arg(trailing_var_arg = true, allow_hyphen_values = true, hide = true)]
    words: Vec<OsString>,
}

#[derive(Debug, Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct OptimizeArgs {
    /// A query file (.json), or an SQL query or its file (.sql); - reads standard input
    pub(crate) query: PathBuf,
    /// What to print
    #[arg(long, value_enum, default_value_t = Format::Text)]
    pub(crate) format: Format,
    /// Also write an HTML page that shows why the plan is safe
    #[arg(long, value_name = "PATH")]
    pub(crate) report: Option<PathBuf>,
    /// A program that samples every unknown predicate of a query file; it overrides `simulate`
    #[arg(long, value_name = "COMMAND")]
    pub(crate) sampler: Option<String>,
    /// How long the sampler may take for a round [default: 60, or longer after slow rounds]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, requires = "sampler")]
    pub(crate) sampler_timeout: Option<Duration>,
    #[command(flatten)]
    pub(crate) tuning: Tuning,
    #[cfg(feature = "sql")]
    #[command(flatten)]
    pub(crate) sql: crate::sql::SqlArgs,
}

#[derive(Debug, Args)]
pub(crate) struct VerifyArgs {
    /// The query file
    pub(crate) query: PathBuf,
    /// What `optimize --format json` printed for it; - reads standard input
    pub(crate) result: PathBuf,
    /// Exit with 3 if the result is sound but not certified
    #[arg(long)]
    pub(crate) require_certified: bool,
}

#[derive(Debug, Args)]
pub(crate) struct GenerateArgs {
    /// The shape of the join graph
    #[arg(long, default_value = "chain", value_parser = named(Shape::ALL, Shape::name))]
    pub(crate) shape: Shape,
    /// The number of tables
    #[arg(long, value_name = "N", default_value_t = 10)]
    pub(crate) tables: usize,
    /// The number of joins to be sampled [default: half the tables]
    #[arg(long, value_name = "N")]
    pub(crate) unknowns: Option<usize>,
    /// The same seed gives the same query
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub(crate) seed: u64,
}

impl Cli {
    /// Parses the arguments. On a usage error, or for help, this prints and exits.
    pub(crate) fn from_words(words: &[OsString]) -> anyhow::Result<Self> {
        refuse_stray_passwords(words)?;
        let is_cluster =
            |word: &OsString| word.to_string_lossy().split('=').next() == Some("--cluster");
        if !cfg!(feature = "sql") && words.iter().any(is_cluster) {
            return Err(missing("cluster"));
        }
        Self::try_parse_from(words).map_err(|error| {
            // Without the feature, the flags for SQL are unknown, which is not the real cause.
            let is_unknown = error.kind() == clap::error::ErrorKind::UnknownArgument;
            let for_sql = |arg: &OsString| {
                let flag = arg.to_string_lossy();
                let flag = flag.split('=').next().unwrap_or_default();
                ["--table", "--postgres"].contains(&flag) || has_sql_extension(arg.as_ref())
            };
            let optimizes = words.iter().any(|arg| arg == "optimize");
            if !cfg!(feature = "sql") && is_unknown && optimizes && words.iter().any(for_sql) {
                missing("sql")
            } else {
                error.exit()
            }
        })
    }
}

impl OptimizeArgs {
    pub(crate) fn is_sql(&self) -> bool {
        #[cfg(feature = "sql")]
        if self.format == Format::Sql || self.sql.first_flag().is_some() {
            return true;
        }
        has_sql_extension(&self.query) || crate::input::as_sql(&self.query).is_some()
    }
}

/// An argument in the wrong place is repeated in the error, which a password must not be.
fn refuse_stray_passwords(words: &[OsString]) -> anyhow::Result<()> {
    let is_connection = |argument: &str| {
        let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| argument.starts_with(prefix));
        starts(&["postgres://", "postgresql://", "password="])
            || starts(&["host=", "port=", "user=", "dbname="]) && argument.contains("password=")
    };
    let arguments: Vec<_> = words.iter().map(|a| a.to_string_lossy().into_owned()).collect();
    if arguments.windows(2).any(|pair| pair[0] != "--postgres" && is_connection(&pair[1])) {
        let message = "give the whole connection, in quotes, right after --postgres";
        return Err(Exit::BadInput.because(anyhow!(message)));
    }
    Ok(())
}

fn has_sql_extension(path: &std::path::Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("sql"))
}
