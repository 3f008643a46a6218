//! The values under which a condition's answers are memoized.
//!
//! Two rows may share an answer only if the function cannot tell their values apart. For many
//! types that is stricter than `=`: `1.0` and `1.00`, `0` and `-0`, `'1 day'` and `'24 hours'`,
//! or `'A'` and `'a'` under a collation that ignores case.

use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::Token;
use tokio_postgres::types::{Kind, Type};

use crate::catalog::Catalog;
use crate::session::Session;
use crate::syntax::{Source, Span};

/// The types whose equal values are the same value.
const EXACT: &[Type] = &[
    Type::BOOL,
    Type::INT2,
    Type::INT4,
    Type::INT8,
    Type::OID,
    Type::DATE,
    Type::TIME,
    Type::TIMESTAMP,
    Type::TIMESTAMPTZ,
    Type::UUID,
    Type::BYTEA,
];

/// An expression that is equal for two rows only if an input of the function is the same.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Key(pub(crate) String);

impl Key {
    /// `None` if values of this type cannot be compared exactly.
    pub(super) fn new(session: &Session<'_>, value: &str, of: &Type) -> Option<Self> {
        Some(Self(match of {
            _ if is_exact(of) => value.to_owned(),
            &Type::TEXT | &Type::VARCHAR => format!("{value} COLLATE pg_catalog.\"C\""),
            _ if session.has_bytes(of) => format!("pg_catalog.record_send(ROW({value}))"),
            _ => return None,
        }))
    }
}

pub(super) fn is_exact(of: &Type) -> bool {
    EXACT.contains(of) || matches!(of.kind(), Kind::Enum(_))
}

/// The arguments of the call with which `condition` starts, and the rest of the condition.
///
/// Only such a call is sure to be made. Computing the arguments of another, as in
/// `CASE WHEN y <> 0 THEN f(x / y) END`, might raise an error that the query avoids.
pub(super) fn leading_arguments(
    source: &Source,
    catalog: &Catalog,
    condition: Span,
) -> (Vec<Span>, Span) {
    let is_prefix = |&at: &usize| *source.token(at) == Token::LParen || source.is(at, Keyword::NOT);
    let start = condition.clone().find(|at| !is_prefix(at));
    let calls = source.calls(condition.clone());
    match calls.iter().find(|call| Some(call.span.start) == start && catalog.price(call).is_some())
    {
        Some(call) => (call.arguments.clone(), call.span.end..condition.end),
        None => (Vec::new(), condition),
    }
}

/// Whether an argument can be computed by itself, at little cost.
pub(super) fn stands_alone(source: &Source, catalog: &Catalog, argument: Span) -> bool {
    let is_named = matches!(source.token(argument.start + 1), Token::RArrow | Token::Assignment);
    !is_named
        && !source.is(argument.start, Keyword::VARIADIC)
        && source.subqueries(argument.clone()).is_empty()
        && source.calls(argument).iter().all(|call| catalog.price(call).is_none())
}
