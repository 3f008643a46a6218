//! Calls of the client's functions, spelled so that the server can read them.
//!
//! | the query has | the server gets |
//! |---|---|
//! | `ai_classify(x, ['a', 'b'])` | `ai_classify(x, ARRAY['a', 'b'])` |
//! | `ai_file(path)` | a JSON object |
//! | `ai_extract(…).city`, or `e.city` after `ai_extract(…) AS e` | `(… ->> 'city')` |

use std::collections::BTreeSet;

use sqlparser::keywords::Keyword::{AS, CASE, CAST, ELSE, END};
use sqlparser::tokenizer::Token;

use super::sites::{Callee, Draft, Resolver, SqlType};
use super::wire;
use crate::catalog::Catalog;
use crate::client::{Resolved, Returns};
use crate::error::Stop;
use crate::syntax::{Call, Edit, From, Span, Statement, literal};

/// The words that go on with an expression after an operand.
const OPERATORS: &[&str] = &[
    "and", "at", "between", "ilike", "in", "is", "isnull", "like", "notnull", "operator", "or",
    "similar",
];

/// The query in the server's syntax, and the same with a value of its type in the place of each of
/// the client's calls. `None` if it has no such call.
pub(crate) async fn translate(
    resolver: &mut Resolver<'_>,
    catalog: &mut Catalog,
    sql: &str,
) -> Result<Option<[String; 2]>, Stop> {
    let Ok(statement) = Statement::parse(sql) else { return Ok(None) };
    let calls = statement.source.calls(statement.span.clone());
    let own: Vec<_> = calls.iter().filter(|call| resolver.has(call)).collect();
    if own.is_empty() {
        return Ok(None);
    }
    own.iter().for_each(|call| catalog.hide(&call.name));
    catalog.load(resolver.session, &calls).await?;
    let source = &statement.source;
    let starts =
        own.iter().flat_map(|call| &call.arguments).map(|a| source.argument(a.clone()).0.start);
    let lists = starts.filter(|&at| *source.token(at) == Token::LBracket);
    let edits: Vec<_> = lists.map(|at| Edit { span: at..at + 1, text: "ARRAY[".into() }).collect();

    let statement = Statement::parse(&statement.edited(&edits)).map_err(Stop::Leave)?;
    let (source, mut edits) = (&statement.source, Vec::new());
    let quoter = &resolver.session.quoter;
    for call in source.calls(statement.span.clone()).into_iter().rev() {
        match resolver.resolve(catalog, source, &call).await? {
            Some((Resolved::Tag(tag), _)) => {
                let start = literal(&format!("{{{}:", serde_json::Value::from(tag)));
                let value = source.edited(call.arguments.first().cloned().unwrap_or(0..0), &edits);
                let value = format!("CAST(pg_catalog.to_json(CAST({value} AS text)) AS text)");
                edits.push(Edit {
                    span: call.span,
                    text: format!("CAST({start} || {value} || '}}' AS json)"),
                });
            }
            Some((Resolved::Function(function), _)) => {
                let Returns::Fields(fields) = function.returns() else { continue };
                for (value, field) in readings(&statement, &call, &fields) {
                    let span = value.start..value.end + 2;
                    let mut text =
                        format!("({} ->> {})", source.edited(value, &edits), literal(&field));
                    let mut items = statement.selects.iter().flat_map(|select| &select.items);
                    if items.any(|item| item.span == span) {
                        text += &format!(" AS {}", quoter.quote(&field));
                    }
                    edits.push(Edit { span, text });
                }
            }
            _ => {}
        }
    }

    let statement = Statement::parse(&statement.edited(&edits)).map_err(Stop::Leave)?;
    let names = column_names(&Draft::new(resolver, catalog, &statement).await?, resolver);
    let statement = Statement::parse(&statement.edited(&names)).map_err(Stop::Leave)?;
    let (sql, mut draft) =
        (statement.edited(&[]), Draft::new(resolver, catalog, &statement).await?);
    for site in (0..draft.sites.len()).rev() {
        if let Callee::Client(function, _) = &draft.sites[site].callee {
            let of = SqlType::named(function.returns().sql());
            let call = &draft.sites[site].call;
            let values =
                call.arguments.iter().map(|a| draft.text(draft.source().argument(a.clone()).0));
            let (span, values) = (call.span.clone(), values.collect::<Vec<_>>());
            draft.replace(span, of.cast(&wire::json(&values)));
        }
    }
    Ok(Some([sql, draft.statement.edited(&draft.edits)]))
}

/// The aliases that keep the names of the columns which are named after a site.
pub(super) fn column_names(draft: &Draft, resolver: &Resolver<'_>) -> Vec<Edit> {
    let items = draft.statement.selects.iter().flat_map(|select| &select.items);
    let alias = |span: Span| {
        let call = namesake(draft, span.clone())?;
        let text = format!(" AS {}", resolver.session.quoter.quote(&call.name));
        Some(Edit { span: span.end..span.end, text })
    };
    items
        .filter(|item| item.value == item.span)
        .filter_map(|item| alias(item.span.clone()))
        .collect()
}

/// The site after which the server names a value. It looks through casts, collations, subscripts
/// and the `ELSE` of a `CASE`.
fn namesake<'a>(draft: &'a Draft, span: Span) -> Option<&'a Call> {
    let source = draft.source();
    let span = source.bare(span);
    let (start, site) = (span.start, draft.site_at(span.start));
    let (inner, end) = if let Some(site) = site {
        (0..0, draft.sites[site].call.span.end)
    } else if source.is(start, CASE) {
        let end = source.outside_cases(span.clone()).find(|&at| source.is(at, END))?;
        let word = source.outside_cases(start + 1..end).find(|&at| source.is(at, ELSE))?;
        (word + 1..end, end + 1)
    } else if source.is(start, CAST) {
        let inside = source.inside(start + 1);
        let word = source.top_level(inside.clone()).find(|&at| source.is(at, AS))?;
        (inside.start..word, inside.end + 1)
    } else if *source.token(start) == Token::LParen && !source.opens_query(start) {
        (source.inside(start), source.inside(start).end + 1)
    } else {
        return None;
    };
    let is_suffix = |at: usize| match source.token(at) {
        Token::Word(_) => !source.is_word(at, OPERATORS),
        Token::Period => at > end,
        Token::DoubleColon | Token::RParen | Token::RBracket => true,
        _ => source.opens(at),
    };
    if !source.top_level(end..span.end).all(is_suffix) {
        return None;
    }
    site.map(|site| &draft.sites[site].call).or_else(|| namesake(draft, inner))
}

/// The values before `.field` that are this call's answer, each with the field.
fn readings(statement: &Statement, call: &Call, fields: &[String]) -> Vec<(Span, String)> {
    let source = &statement.source;
    let field_after = |end: usize| {
        let name = source.name(end + 1).filter(|_| *source.token(end) == Token::Period)?;
        let exact = fields.iter().find(|field| **field == name);
        exact.or_else(|| fields.iter().find(|field| field.eq_ignore_ascii_case(&name))).cloned()
    };
    let mut values = vec![call.span.clone()];
    let items = statement.selects.iter().flat_map(|select| &select.items);
    let relations = statement.selects.iter().flat_map(|s| &s.from).flat_map(From::relations);
    let tables: BTreeSet<_> = relations.map(|item| item.name.clone()).collect();
    for item in items.filter(|item| source.bare(item.value.clone()) == call.span) {
        let Some(alias) = item.name(source).filter(|alias| !tables.contains(alias)) else {
            continue;
        };
        for column in statement.span.clone().filter_map(|at| source.column_at(at)) {
            let is_alias = |&at: &usize| source.name(at).as_ref() == Some(&alias);
            values.extend(column.clone().find(is_alias).map(|at| column.start..at + 1));
        }
    }
    let enclosed = |value: Span| match (source.before(value.start), source.token(value.end)) {
        (Token::LParen, Token::RParen) => value.start - 1..value.end + 1,
        _ => value,
    };
    values
        .into_iter()
        .map(enclosed)
        .filter_map(|v| Some((v.clone(), field_after(v.end)?)))
        .collect()
}
