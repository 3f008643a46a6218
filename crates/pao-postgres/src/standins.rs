//! The query as pao plans it: with values in the place of its parameters and of its costly calls
//! on constants.
//!
//! The server makes such a call whenever it plans a statement that holds it, even for `EXPLAIN`.
//!
//! | the query has | pao plans with |
//! |---|---|
//! | `embed('query')` | `CAST('3' AS float8)`, after one call |
//! | `$1`, with a value | `CAST('7' AS integer)` |
//! | `$1`, without one | a subquery, of which the server knows only the type |

use std::collections::{BTreeMap, BTreeSet};

use tokio_postgres::types::Type;

use crate::catalog::Catalog;
use crate::error::{Error, Stop, leave};
use crate::session::Session;
use crate::syntax::{Call, Edit, From, Source, Statement, literal};

/// Makes each stand-in a text that the query does not have.
const MARK: &str = "/*pao ";

#[derive(Debug)]
pub(crate) struct StandIns {
    /// The query with them.
    pub(crate) sql: String,
    /// Each stand-in, with what a statement has in its place.
    parameters: Vec<(String, String)>,
    calls: Vec<(String, String)>,
    /// The `STABLE` functions that a statement calls once, and the query for each row.
    pub(crate) hoisted: BTreeSet<String>,
}

/// Whether a piece of SQL has a parameter without a value, so that its rows are not the query's.
pub(crate) fn has_unknowns(sql: &str) -> bool {
    sql.contains(MARK) && sql.contains(" AS \"$")
}

impl StandIns {
    /// `types` are those of the parameters, and `values` are all of theirs or none.
    pub(crate) async fn new(
        session: &Session<'_>,
        catalog: &mut Catalog,
        statement: &Statement,
        types: &[Type],
        values: &[Option<String>],
    ) -> Result<Self, Stop> {
        let source = &statement.source;
        if source.text(statement.span.clone()).contains(MARK) {
            return leave(format!("it has a comment that begins with {MARK}"));
        }
        let (parameters, calls, hoisted) = Default::default();
        let mut this = Self { sql: String::new(), parameters, calls, hoisted };
        let mut edits = parameter_edits(session, source, types, values).await?;
        for edit in &edits {
            this.parameters.push((edit.text.clone(), source.text(edit.span.clone()).into()));
        }
        // Version 16 lets a subquery go without a name, but a rewrite needs one.
        let items = || statement.selects.iter().flat_map(|s| &s.from).flat_map(From::relations);
        for end in items().filter(|item| item.name.is_empty()).map(|item| item.span.end) {
            edits.push(Edit { span: end..end, text: format!(" AS pao_from_{end}") });
        }

        let (mut known, mut done) = (BTreeMap::new(), 0);
        for call in source.calls(statement.span.clone()) {
            let is_table = items().any(|item| item.table.start == call.span.start);
            if call.span.start < done || is_table || !is_folded(catalog, source, &call, values) {
                continue;
            }
            done = call.span.end;
            let made = source.edited(call.span.clone(), &edits);
            if !known.contains_key(&made) {
                known.insert(made.clone(), evaluate(session, &call.name, &made).await?);
            }
            let (value, of) = &known[&made];
            let text = format!("CAST({MARK}{}*/{value} AS {of})", call.span.start);
            let mut written = source.text(call.span.clone()).to_owned();
            let select = statement.select_at(call.span.start);
            let mut conditions = select.iter().flat_map(|select| select.conditions());
            if !catalog.is_immutable(&call) && conditions.any(|c| c.contains(&call.span.start)) {
                written = format!("CAST((SELECT {written}) AS {of})");
                this.hoisted.insert(call.name.clone());
            }
            let mut items = select.iter().flat_map(|select| &select.items);
            if let Some(item) = items.find(|item| source.bare(item.span.clone()) == call.span) {
                let text = format!(" AS {}", session.quoter.quote(&call.name));
                edits.push(Edit { span: item.span.end..item.span.end, text });
            }
            this.calls.push((text.clone(), written));
            edits.push(Edit { span: call.span, text });
        }
        this.sql = statement.edited(&edits);
        Ok(this)
    }

    /// A statement with the calls back in their places.
    pub(crate) fn with_calls(&self, sql: &str) -> String {
        restored(sql, &self.calls)
    }

    pub(crate) fn has_calls(&self) -> bool {
        !self.calls.is_empty()
    }

    pub(crate) fn with_parameters(&self, sql: &str) -> String {
        restored(sql, &self.parameters)
    }
}

/// The edits that put a stand-in in the place of each parameter.
pub(crate) async fn parameter_edits(
    session: &Session<'_>,
    source: &Source,
    types: &[Type],
    values: &[Option<String>],
) -> Result<Vec<Edit>, Error> {
    let mut texts = Vec::new();
    for (number, of) in (1..).zip(types) {
        let of = session.type_name(of).await?;
        let value = match values.get(number - 1) {
            Some(value) => value.as_deref().map_or("NULL".into(), literal),
            None => format!("(SELECT NULL::{of} AS \"${number}\")"),
        };
        let text = format!("CAST({MARK}${number}*/{value} AS {of})");
        // The server reads a literal while it parses, so this finds a value of the wrong type.
        session.describe(&format!("SELECT {text}")).await.map_err(Error::in_argument)?;
        texts.push(text);
    }
    let edit =
        |at| Some(Edit { span: at..at + 1, text: texts.get(source.parameter(at)?)?.clone() });
    Ok(source.all().filter_map(edit).collect())
}

/// Whether the server may make this call while it plans.
fn is_folded(catalog: &Catalog, source: &Source, call: &Call, values: &[Option<String>]) -> bool {
    let has_value = |at: usize| source.parameter(at).is_some_and(|number| number < values.len());
    catalog.price(call).is_some()
        && !catalog.returns_rows(call)
        && source.calls(call.span.clone()).iter().all(|call| !catalog.is_volatile(call))
        && call.span.clone().all(|at| has_value(at) || source.is_constant(at..at + 1))
}

/// The value of a call as a literal, and its type.
async fn evaluate(session: &Session<'_>, name: &str, call: &str) -> Result<(String, String), Stop> {
    let sql = format!(
        "SELECT CASE WHEN pg_catalog.num_nulls(v) = 0 THEN pg_catalog.format('%s', v) END, \
         pg_catalog.format_type(pg_catalog.pg_typeof(v), -1) FROM (SELECT {call} OFFSET 0) AS q (v)"
    );
    session.count_calls(1);
    let failure = |error| Stop::because(&format!("{name} failed on its constants"), error);
    let rows = session.texts(&sql).await.map_err(failure)?;
    match rows.first().map(Vec::as_slice) {
        Some([value, Some(of)]) if session.prints_exactly && of != "record" => {
            Ok((value.as_deref().map_or("NULL".into(), literal), of.clone()))
        }
        _ => leave(format!("the value of {name} cannot be written as a literal")),
    }
}

fn restored(sql: &str, standins: &[(String, String)]) -> String {
    standins.iter().fold(sql.to_owned(), |sql, (standin, written)| sql.replace(standin, written))
}
