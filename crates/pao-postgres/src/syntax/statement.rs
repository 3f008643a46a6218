//! A whole query: where its `SELECT`s are, and which `WITH` lists each of them sees.

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::ops::ControlFlow;

use sqlparser::ast::{self, Distinct, Expr, OrderByKind, Visit, Visitor};
use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::Token;

use super::{Edit, Source, Span};
use crate::error::{Stop, leave};

/// The most words and operators in a query that is parsed. A chain of them is a tree as deep.
const MAX_TOKENS: usize = 10_000;

#[derive(Debug)]
pub(crate) struct Statement {
    pub(crate) source: Source,
    /// Without the closing semicolons.
    pub(crate) span: Span,
    /// The first token of each `SELECT`.
    pub(crate) selects: Vec<usize>,
    /// The words that stand alone as a value: a column, or a table for its whole row.
    pub(crate) values: BTreeSet<usize>,
    /// Those of them that are a whole sort key, where the name of a result column comes first.
    pub(crate) sort_keys: BTreeSet<usize>,
    withs: Vec<With>,
}

#[derive(Debug)]
struct With {
    scope: Span,
    recursive: bool,
    /// Where each of its tables ends.
    ends: Vec<usize>,
    names: Vec<String>,
}

impl Statement {
    /// Parses the text of a query that the server accepts, or says why that is not safe.
    pub(crate) fn parse(text: &str) -> Result<Self, String> {
        let source = Source::new(text).map_err(|error| format!("pao cannot read it ({error})"))?;
        let is_content = |&at: &usize| *source.token(at) != Token::SemiColon;
        let span = source.all().find(is_content).unwrap_or(0)
            ..source.all().rfind(is_content).map_or(0, |last| last + 1);
        check_tokens(&source)?;
        let mut parser = source.parser(span.clone());
        let query =
            parser.parse_query().map_err(|error| format!("pao cannot parse it ({error})"))?;
        if parser.index() < span.len() {
            let at = span.start + parser.index();
            let (line, word) = (source.line(at), source.label(at..at + 1));
            return Err(format!("pao cannot parse it from {word} on line {line}"));
        }
        let (values, sort_keys) = Default::default();
        let mut statement =
            Self { source, span, selects: Vec::new(), values, sort_keys, withs: Vec::new() };
        let ControlFlow::Continue(()) = query.visit(&mut statement);
        statement.selects.sort_unstable();
        Ok(statement)
    }

    /// The whole text with these edits.
    pub(crate) fn edited(&self, edits: &[Edit]) -> String {
        let preamble = if self.span.start == 0 { self.source.preamble() } else { "" };
        format!("{preamble}{}", self.source.edited(self.span.clone(), edits))
    }

    /// The `WITH` lists that are visible at a position, outermost first.
    pub(crate) fn withs(&self, at: usize) -> Result<Vec<String>, Stop> {
        let mut lists = Vec::new();
        for with in self.withs.iter().filter(|with| with.scope.contains(&at)) {
            if with.recursive && with.ends.last().is_some_and(|&end| at < end) {
                return leave("it is part of a recursive WITH");
            }
            if let Some(&end) = with.ends.iter().rfind(|&&end| end <= at) {
                lists.push(self.source.text(with.scope.start..end).to_owned());
            }
        }
        Ok(lists)
    }

    /// Whether `span` may name a table of a `WITH` list around it.
    pub(crate) fn names_with_table(&self, span: Span) -> bool {
        let around = self.withs.iter().filter(|with| with.scope.contains(&span.start));
        let tables: Vec<_> = around.flat_map(|with| &with.names).collect();
        span.filter_map(|at| self.source.name(at)).any(|name| tables.contains(&&name))
    }

    fn add_sort_key(&mut self, mut key: &Expr) {
        while let Expr::Nested(inner) = key {
            key = inner;
        }
        if let Expr::Identifier(name) = key {
            self.sort_keys.extend(self.source.find(name.span.start));
        }
    }
}

impl Visitor for Statement {
    type Break = Infallible;

    fn pre_visit_query(&mut self, query: &ast::Query) -> ControlFlow<Infallible> {
        if let Some(with) = &query.with
            && let Some(start) = self.source.find(with.with_token.0.span.start)
        {
            let end = |table: &ast::Cte| self.source.find(table.closing_paren_token.0.span.start);
            let name =
                |table: &ast::Cte| self.source.name(self.source.find(table.alias.name.span.start)?);
            self.withs.push(With {
                names: with.cte_tables.iter().filter_map(name).collect(),
                scope: start..self.source.closing(start),
                recursive: with.recursive,
                ends: with.cte_tables.iter().filter_map(end).map(|last| last + 1).collect(),
            });
        }
        if let Some(OrderByKind::Expressions(keys)) = query.order_by.as_ref().map(|by| &by.kind) {
            keys.iter().for_each(|key| self.add_sort_key(&key.expr));
        }
        ControlFlow::Continue(())
    }

    fn pre_visit_select(&mut self, select: &ast::Select) -> ControlFlow<Infallible> {
        self.selects.extend(self.source.find(select.select_token.0.span.start));
        if let Some(Distinct::On(keys)) = &select.distinct {
            keys.iter().for_each(|key| self.add_sort_key(key));
        }
        ControlFlow::Continue(())
    }

    fn pre_visit_expr(&mut self, expr: &Expr) -> ControlFlow<Infallible> {
        if let Expr::Identifier(name) = expr {
            self.values.extend(self.source.find(name.span.start));
        }
        ControlFlow::Continue(())
    }
}

/// Refuses texts that are too large, or that the server would cut into other tokens.
fn check_tokens(source: &Source) -> Result<(), String> {
    let is_list_item = |at: &usize| {
        matches!(source.token(*at), Token::Comma | Token::Number(..) | Token::SingleQuotedString(_))
    };
    if source.all().filter(|at| !is_list_item(at)).count() > MAX_TOKENS {
        return Err(format!("it has more than {MAX_TOKENS} words and operators"));
    }
    for at in source.all() {
        let text = source.text(at..at + 1);
        if !text.contains(['\'', '"', '$']) && (text.contains("--") || text.contains("/*")) {
            return Err(format!("a comment touches an operator on line {}", source.line(at)));
        }
        // The server reads on in the manner of the first piece, escapes and all.
        if text.ends_with('\'') && matches!(source.token(at + 1), Token::SingleQuotedString(_)) {
            return Err(format!("the literal on line {} is in several pieces", source.line(at)));
        }
        let is_escaped_name = *source.token(at + 1) == Token::Ampersand
            && source.text(at..(at + 3).min(source.all().end)).to_lowercase().starts_with("u&\"");
        if is_escaped_name || source.is(at, Keyword::UESCAPE) {
            return Err(format!("pao cannot read the Unicode escapes on line {}", source.line(at)));
        }
    }
    Ok(())
}
