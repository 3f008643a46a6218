//! DataFusion's errors as a user reads them: the cause once, advice, and whose fault it is.

use anyhow::anyhow;
use datafusion::error::DataFusionError;
use datafusion::sql::sqlparser::parser::ParserError;
use pao_datafusion::Error;

use crate::error::ErrorKind;

/// For an error that can only be the fault of the SQL.
pub(super) fn of_query(error: impl Into<Error>) -> anyhow::Error {
    match error.into() {
        Error::DataFusion(error) => ErrorKind::BadInput.because(anyhow!(describe(&error))),
        other => ErrorKind::BadInput.because(other),
    }
}

pub(super) fn of_planner(error: Error) -> anyhow::Error {
    match error {
        Error::DataFusion(error) => of_engine(error),
        Error::Settings(_) | Error::Cost { .. } | Error::NotAQuery(_) => {
            ErrorKind::BadInput.because(error)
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
            ParserError::RecursionLimitExceeded => {
                "the SQL is nested too deeply: the limit is 200 brackets".into()
            }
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
        DataFusionError::NotImplemented(what) => format!("not supported: {}", without_dumps(what)),
        DataFusionError::Internal(why) => {
            format!("the engine cannot run this query: {}", without_dumps(why))
        }
        root => without_dumps(&root.message()),
    }
}

/// Shortens each `Name { field: … }` and `Name(Other(…))` that DataFusion prints to its first name.
fn without_dumps(message: &str) -> String {
    fn after_name(text: &str) -> Option<&str> {
        let rest = text.strip_prefix(|c: char| c.is_ascii_uppercase())?;
        let rest = rest.strip_prefix(|c: char| c.is_ascii_lowercase())?;
        Some(rest.trim_start_matches(|c: char| c.is_ascii_alphanumeric()))
    }
    fn is_dump(rest: &str) -> bool {
        rest.starts_with(" { ") || rest.strip_prefix('(').and_then(after_name).is_some_and(is_dump)
    }
    let (mut rest, mut shown) = (message, String::new());
    while let Some(first) = rest.chars().next() {
        let tail = after_name(rest).unwrap_or(&rest[first.len_utf8()..]);
        shown += &rest[..rest.len() - tail.len()];
        rest = tail;
        if first.is_ascii_uppercase() && is_dump(rest) {
            let mut depth = 0;
            let closes = |c: char| {
                depth += i32::from("({".contains(c)) - i32::from(")}".contains(c));
                depth == 0 && c != ' '
            };
            rest = rest.split_once(closes).map_or("", |(_, after)| after);
        }
    }
    shown
}

#[cfg(test)]
mod tests {
    use super::without_dumps;

    #[test]
    fn a_dump_is_cut_down_to_its_name() {
        let dump =
            "no Exists(Exists { subquery: Plan(1), negated: false }) or Field { name: é } here";
        assert_eq!(without_dumps(dump), "no Exists or Field here");
        let plain = "Cannot cast 'é (x)' to Decimal128(3, 1) or List(Int64)";
        assert_eq!(without_dumps(plain), plain);
    }
}
