//! The commands and their flags.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::anyhow;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum};
use pao_sim::Shape;

use crate::exit::Exit;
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
    Run {
        #[arg(trailing_var_arg = true, allow_hyphen_values = true, hide = true)]
        ignored: Vec<std::ffi::OsString>,
    },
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

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    /// The plan, the intervals and the guarantee
    Text,
    /// One object, which `verify` can recheck
    Json,
    /// The plan, for Graphviz
    Dot,
    /// With --postgres, a statement that makes the server follow the plan
    #[cfg(feature = "sql")]
    Sql,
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
    pub(crate) fn from_env() -> anyhow::Result<Self> {
        refuse_stray_passwords()?;
        Self::try_parse().map_err(|error| {
            // Without the feature, the flags for SQL are unknown, which is not the real cause.
            let is_unknown = error.kind() == clap::error::ErrorKind::UnknownArgument;
            let for_sql = |arg: std::ffi::OsString| {
                let flag = arg.to_string_lossy();
                let flag = flag.split('=').next().unwrap_or_default();
                ["--table", "--postgres"].contains(&flag) || has_sql_extension(arg.as_ref())
            };
            let optimizes = std::env::args_os().any(|arg| arg == "optimize");
            if !cfg!(feature = "sql") && is_unknown && optimizes && std::env::args_os().any(for_sql)
            {
                missing_sql()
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
fn refuse_stray_passwords() -> anyhow::Result<()> {
    let is_connection = |argument: &str| {
        let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| argument.starts_with(prefix));
        starts(&["postgres://", "postgresql://", "password="])
            || starts(&["host=", "port=", "user=", "dbname="]) && argument.contains("password=")
    };
    let arguments: Vec<_> = std::env::args_os().map(|a| a.to_string_lossy().into_owned()).collect();
    if arguments.windows(2).any(|pair| pair[0] != "--postgres" && is_connection(&pair[1])) {
        let message = "give the whole connection, in quotes, right after --postgres";
        return Err(Exit::BadInput.because(anyhow!(message)));
    }
    Ok(())
}

pub(crate) fn missing_sql() -> anyhow::Error {
    Exit::BadInput.because(anyhow!(
        "this pao-cli was built without SQL. To add it, run this in a checkout of pao:\n\n    \
         cargo install --locked --path crates/pao-cli --features sql\n\n\
         With --debug it compiles in minutes, and runs more slowly."
    ))
}

/// Parses one of the names of a library's enum, and lists them in the help.
pub(crate) fn named<T: Copy + Send + Sync>(
    all: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(all.iter().map(|&value| name(value))).try_map(move |typed| {
        all.iter().copied().find(|&value| name(value) == typed).ok_or("no such name")
    })
}

/// Parses a whole number, also written as `1e6` or `1_000_000`.
pub(crate) fn count(text: &str) -> Result<u64, &'static str> {
    let text = text.replace('_', "");
    let is_whole = |n: &f64| *n >= 0.0 && n.fract() == 0.0 && *n < u64::MAX as f64;
    let scientific = || text.parse().ok().filter(is_whole).map(|n| n as u64);
    text.parse().ok().or_else(scientific).ok_or("expected a whole number of at least 0")
}

pub(crate) fn seconds(text: &str) -> Result<Duration, &'static str> {
    let positive = text.parse().ok().filter(|&seconds: &f64| seconds > 0.0);
    let seconds = positive.ok_or("expected a number of seconds above 0")?;
    // Thirty years is as good as for ever, and can still be added to a clock.
    Ok(Duration::from_secs_f64(seconds.min(1e9)))
}

fn has_sql_extension(path: &std::path::Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("sql"))
}
