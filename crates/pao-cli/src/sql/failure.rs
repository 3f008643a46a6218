//! DataFusion's errors as a user reads them: the cause once, advice, and the right exit code.

use anyhow::anyhow;
use datafusion::error::DataFusionError;
use datafusion::sql::sqlparser::parser::ParserError;
use pao_datafusion::Error;

use crate::exit::Exit;

/// For an error that can only be the fault of the SQL.
pub(super) fn of_query(error: DataFusionError) -> anyhow::Error {
    Exit::BadInput.because(anyhow!(describe(&error)))
}

pub(super) fn of_planner(error: Error) -> anyhow::Error {
    match error {
        Error::DataFusion(error) => of_engine(error),
        Error::Settings(_) | Error::Cost { .. } | Error::NotAQuery(_) => {
            Exit::BadInput.because(error)
        }
        other => other.into(),
    }
}

pub(super) fn of_engine(error: DataFusionError) -> anyhow::Error {
    use DataFusionError::{NotImplemented, Plan, SQL, SchemaError};
    if let Some(own) = super::functions::own_error(&error) {
        return own.clone().into();
    }
    match error.find_root() {
        SQL(..) | Plan(_) | SchemaError(..) | NotImplemented(_) => of_query(error),
        _ => anyhow!(describe(&error)),
    }
}

fn describe(error: &DataFusionError) -> String {
    match error.find_root() {
        DataFusionError::SQL(error, _) => match &**error {
            ParserError::RecursionLimitExceeded => "the SQL is nested too deeply".into(),
            ParserError::ParserError(why) | ParserError::TokenizerError(why) => {
                format!("the SQL cannot be parsed: {why}")
            }
        },
        DataFusionError::Plan(why) if why.starts_with("Invalid function '") => {
            let name = why.split('\'').nth(1).unwrap_or("NAME");
            let hint = why.split_once('\n').map_or(String::new(), |(_, hint)| format!("\n{hint}"));
            format!("there is no function {name}; add it with --function '{name}=COMMAND'{hint}")
        }
        // What comes before it is the history of the search, and may blame DataFusion.
        DataFusionError::Plan(why) if let Some(start) = why.find("No function matches") => {
            why[start..].replace('\t', "  ")
        }
        DataFusionError::ResourcesExhausted(why) => format!(
            "the query needs more memory than --memory-limit allows; raise it, or lower --threads\n{why}"
        ),
        DataFusionError::External(cause) => {
            let chain =
                std::iter::successors(Some(&**cause as &dyn std::error::Error), |e| e.source());
            chain.map(ToString::to_string).collect::<Vec<_>>().join(": ")
        }
        root @ DataFusionError::NotImplemented(_) => root.strip_backtrace(),
        root => root.message().into_owned(),
    }
}
