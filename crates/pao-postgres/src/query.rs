//! A query that the server has accepted, in the form in which pao plans it.

use tokio_postgres::types::Type;

use crate::admit::admit;
use crate::catalog::Catalog;
use crate::error::{Error, Stop, leave};
use crate::hidden;
use crate::options::Options;
use crate::planned::Planned;
use crate::rows::Column;
use crate::session::Session;
use crate::standins::{self, StandIns};
use crate::syntax::{Edit, Statement};

pub(crate) const NEEDS_VALUES: &str = "the query has parameters such as $1, and no values for them";

/// A query with its [stand-ins](standins).
pub(crate) struct Query {
    pub(crate) statement: Statement,
    standins: StandIns,
    parameters: Vec<Type>,
}

/// Returns the query as written, and the query to plan if there is one. `described` is the text
/// that the server checks, which differs if it calls functions of the client.
pub(crate) async fn read(
    options: &Options,
    session: &Session<'_>,
    catalog: &mut Catalog,
    [sql, described]: [&str; 2],
) -> Result<(Planned, Result<Query, String>), Error> {
    let described = match admit(session, described).await {
        // The place is one in a text that the user has not seen.
        Err(Error::Invalid { source, .. }) if described != sql => {
            return Err(Error::Invalid { position: None, source });
        }
        described => described?,
    };
    let (types, values) = (described.params(), &options.parameters);
    if !values.is_empty() && values.len() != types.len() {
        let (wanted, given) = (types.len(), values.len());
        return Err(Error::NotAQuery(format!(
            "the query's parameters number {wanted}, and their values {given}"
        )));
    }
    if values.iter().flatten().any(|value| value.contains('\0')) {
        return Err(Error::NotAQuery("a parameter has a NUL character in it".into()));
    }
    let mut planned = Planned::unchanged(sql, described.columns().iter().map(Column::of).collect());
    if !types.is_empty() {
        planned.runnable = Err(NEEDS_VALUES);
    }
    let query = async {
        if session.version < 120_000 {
            return leave("rewriting needs PostgreSQL 12 or later");
        }
        if !session.has_standard_strings && sql.contains('\\') {
            return leave("it has a backslash, and standard_conforming_strings is off");
        }
        let written = Statement::parse(sql).map_err(Stop::Leave)?;
        planned.original = written.edited(&[]);
        if !values.is_empty() {
            let edits = standins::parameter_edits(session, &written.source, types, values).await?;
            planned.runnable = Ok((None, written.edited(&edits)));
        }
        catalog.load(session, &written.source.calls(written.span.clone())).await?;
        let standins = StandIns::new(session, catalog, &written, types, values).await?;
        let statement = Statement::parse(&standins.sql).map_err(Stop::Leave)?;
        Ok(Query { statement, standins, parameters: types.to_vec() })
    };
    match query.await {
        Ok(query) => Ok((planned, Ok(query))),
        Err(Stop::Leave(reason)) => Ok((planned, Err(reason))),
        Err(Stop::Fatal(error)) => Err(error),
    }
}

impl Query {
    /// Has the server plan the query, which shows whether the user may run it.
    pub(crate) async fn check(
        &self,
        session: &Session<'_>,
        catalog: &mut Catalog,
    ) -> Result<(), Stop> {
        hidden::require_none(session, catalog, &self.statement).await?;
        let sql = format!("EXPLAIN (COSTS OFF) {}", self.statement.edited(&[]));
        match session.query(&sql).await {
            Err(error @ Error::Permission(_)) => Err(Stop::Fatal(error)),
            result => Ok(result.map(drop)?),
        }
    }

    /// Makes the query with these edits the statement of `planned`.
    pub(crate) async fn finish(
        &self,
        session: &Session<'_>,
        edits: &[Edit],
        planned: &mut Planned,
    ) -> Result<(), Stop> {
        let hoisted = &self.standins.hoisted;
        if edits.is_empty() && hoisted.is_empty() {
            return Ok(());
        }
        let with_values = self.standins.with_calls(&self.statement.edited(edits));
        let sql = self.standins.with_parameters(&with_values);
        let described = session.describe(&sql).await?;
        let columns: Vec<_> = described.columns().iter().map(Column::of).collect();
        if columns != planned.columns || described.params() != self.parameters {
            return leave("a rewrite would change the types of its columns or parameters");
        }
        for name in hoisted {
            planned.notes.push(format!("{name} has constant arguments, and is called only once."));
        }
        if let Ok((rewritten, _)) = &mut planned.runnable {
            *rewritten = Some(with_values);
        }
        planned.rewritten = Some(sql);
        Ok(())
    }

    /// Whether the calls on constants have been made, so that the query need not repeat them.
    pub(crate) fn has_made_calls(&self) -> bool {
        self.standins.has_calls()
    }
}
