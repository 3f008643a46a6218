//! What pao agrees to run: one valid query that only reads.

use sqlparser::keywords::Keyword::{FOR, KEY, NO, SHARE, UPDATE};
use sqlparser::tokenizer::Token;
use tokio_postgres::error::SqlState;

use crate::error::Error;
use crate::session::Session;
use crate::syntax::Source;

/// Has the server confirm that `sql` is such a query, without planning it, and describes it.
pub(crate) async fn admit(
    session: &Session<'_>,
    sql: &str,
) -> Result<tokio_postgres::Statement, Error> {
    let refusal = |reason: &str| Error::NotAQuery(reason.into());
    if sql.contains('\0') {
        return Err(refusal("the query has a NUL character in it"));
    }
    let source = Source::new(sql).ok();
    let is_empty = |source: &Source| source.all().all(|at| *source.token(at) == Token::SemiColon);
    if source.as_ref().is_some_and(is_empty) {
        return Err(refusal("there is no query in the text"));
    }
    let described = session.describe(sql).await.map_err(|error| match error.report() {
        Some(report)
            if *report.code() == SqlState::SYNTAX_ERROR
                && report.routine() == Some("exec_parse_message") =>
        {
            refusal("the text has several statements, and pao takes one query")
        }
        _ => error.in_text(sql),
    })?;
    // A cursor takes no statement that writes, not even inside WITH.
    match session.describe(&format!("DECLARE pao CURSOR FOR {sql}")).await {
        Err(Error::Failed(report)) if !report.is_trouble_of_the_server() => {
            return Err(refusal("pao runs only queries that read (SELECT, VALUES or TABLE)"));
        }
        other => other?,
    };
    if source.as_ref().is_some_and(locks_rows) {
        return Err(refusal("FOR UPDATE and FOR SHARE lock rows, and pao only reads"));
    }
    Ok(described)
}

fn locks_rows(source: &Source) -> bool {
    source.all().filter(|&at| source.is(at, FOR)).any(|at| {
        let strength = (at + 1..).find(|&at| !source.is_any(at, &[NO, KEY])).unwrap_or(at);
        source.is_any(strength, &[UPDATE, SHARE])
    })
}
