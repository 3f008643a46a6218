//! The clauses of one `SELECT`, as spans.

use sqlparser::ast::{SelectItem, TableFactor};
use sqlparser::keywords::Keyword::{self, *};
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::Token;

use super::{Source, Span};

const SET_OPERATORS: &[Keyword] = &[UNION, INTERSECT, EXCEPT];
const AFTER_WHERE: &[Keyword] = &[GROUP, HAVING, WINDOW, ORDER, LIMIT, OFFSET, FETCH];

#[derive(Debug)]
pub(crate) struct Select {
    /// From `SELECT` to the end of the select list.
    pub(crate) head: Span,
    /// The `FROM` and `WHERE` clauses, which a rewrite replaces.
    pub(crate) body: Span,
    /// The later clauses that can name the body's columns.
    pub(crate) tail: Span,
    /// Each `*` or `t.*` that is a whole item of the select list.
    pub(crate) stars: Vec<Span>,
    pub(crate) from: Vec<From>,
    pub(crate) filter: Option<Span>,
}

/// An item of a `FROM` list.
#[derive(Debug)]
pub(crate) enum From {
    Relation(Item),
    Join { span: Span, kind: JoinKind, sides: Box<[From; 2]>, constraint: Constraint },
}

/// A table, function or subquery in a `FROM` list, or a join that has a name.
#[derive(Debug)]
pub(crate) struct Item {
    pub(crate) span: Span,
    pub(crate) name: String,
    /// Whether it is a subquery with `ORDER BY`.
    pub(crate) is_sorted: bool,
    pub(crate) is_function: bool,
    /// Whether a subquery in it may see the items before it.
    pub(crate) is_lateral: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum JoinKind {
    Inner,
    Left,
    RightOrFull,
}

#[derive(Debug)]
pub(crate) enum Constraint {
    On(Span),
    Using(Vec<String>),
    Natural,
    None,
}

impl Select {
    /// Reads the `SELECT` that starts at this token.
    pub(crate) fn read(source: &Source, start: usize) -> Result<Self, ParserError> {
        let end = source.closing(start);
        let mut reader = Reader::new(source, start..end);
        reader.parser.expect_keyword_is(SELECT)?;
        reader.parser.parse_all_or_distinct()?;
        let mut stars = Vec::new();
        let mut more = !source.is(reader.at(), FROM);
        while more {
            let (item, span) = reader.spanned(Parser::parse_select_item)?;
            if matches!(item, SelectItem::Wildcard(_) | SelectItem::QualifiedWildcard(..)) {
                stars.push(span);
            }
            more = reader.parser.consume_token(&Token::Comma);
        }
        let head = start..reader.at();
        let mut from = Vec::new();
        let mut more = reader.parser.parse_keyword(FROM);
        while more {
            from.push(reader.joins()?);
            more = reader.parser.consume_token(&Token::Comma);
        }
        let has_filter = reader.parser.parse_keyword(WHERE);
        let filter = if has_filter { Some(reader.spanned(Parser::parse_expr)?.1) } else { None };
        let body = head.end..reader.at();

        let is_end = |at| *source.token(at) == Token::SemiColon || source.is_any(at, SET_OPERATORS);
        if body.end < end && !is_end(body.end) && !source.is_any(body.end, AFTER_WHERE) {
            return reader.parser.expected("the next clause", reader.parser.peek_token());
        }
        let tail = body.end..source.top_level(body.end..end).find(|&at| is_end(at)).unwrap_or(end);
        Ok(Self { head, body, tail, stars, from, filter })
    }

    /// Whether it is in parentheses before an `ORDER BY`, which can still name its tables.
    pub(crate) fn is_sorted_from_outside(&self, source: &Source) -> bool {
        let (mut first, mut next) = (self.head.start, self.tail.end);
        while *source.before(first) == Token::LParen && *source.token(next) == Token::RParen {
            (first, next) = (first - 1, next + 1);
        }
        let starts_query =
            matches!(source.before(first), Token::EOF | Token::LParen | Token::RParen);
        first < self.head.start && starts_query && source.is(next, ORDER)
    }

    /// Whether it sorts its rows before groups, a window or `DISTINCT ON` could see their order.
    /// The text does not tell whether it calls an aggregate, which would see it too.
    pub(crate) fn sorts_unless_aggregated(&self, source: &Source) -> bool {
        self.clause(source, ORDER).is_some()
            && !source.is(self.head.start + 2, ON)
            && self.groups(source).is_none()
            && !self.head.clone().chain(self.tail.clone()).any(|at| source.is(at, OVER))
    }

    /// The keys after `GROUP BY`.
    pub(crate) fn groups(&self, source: &Source) -> Option<Span> {
        self.clause(source, GROUP).map(|clause| clause.start + 2..clause.end)
    }

    /// The `WINDOW` clause, with its keyword.
    pub(crate) fn windows(&self, source: &Source) -> Option<Span> {
        self.clause(source, WINDOW)
    }

    fn clause(&self, source: &Source, keyword: Keyword) -> Option<Span> {
        let is_start = |&at: &usize| source.is_any(at, AFTER_WHERE) && !source.is(at - 1, WITHIN);
        let mut starts = source.top_level(self.tail.clone()).filter(is_start);
        let start = starts.find(|&at| source.is(at, keyword))?;
        Some(start..starts.next().unwrap_or(self.tail.end))
    }
}

impl From {
    pub(crate) fn span(&self) -> Span {
        let (Self::Relation(Item { span, .. }) | Self::Join { span, .. }) = self;
        span.clone()
    }

    /// What its inner joins join: relations, and outer joins as a whole.
    pub(crate) fn units(&self) -> Vec<&Self> {
        match self {
            Self::Join { kind: JoinKind::Inner, sides, .. } => {
                sides.iter().flat_map(Self::units).collect()
            }
            _ => vec![self],
        }
    }

    /// The conditions of its inner joins, outside all outer ones.
    pub(crate) fn conditions(&self) -> Vec<Span> {
        let Self::Join { kind: JoinKind::Inner, sides, constraint, .. } = self else {
            return Vec::new();
        };
        let own = if let Constraint::On(span) = constraint { Some(span.clone()) } else { None };
        sides.iter().flat_map(Self::conditions).chain(own).collect()
    }

    /// The relations in it, from left to right.
    pub(crate) fn relations(&self) -> Vec<&Item> {
        match self {
            Self::Relation(item) => vec![item],
            Self::Join { sides, .. } => sides.iter().flat_map(Self::relations).collect(),
        }
    }
}

/// Drives the parser one piece at a time, to learn where each piece ends.
struct Reader<'a> {
    source: &'a Source,
    parser: Parser<'static>,
    offset: usize,
}

impl<'a> Reader<'a> {
    fn new(source: &'a Source, span: Span) -> Self {
        Self { source, offset: span.start, parser: source.parser(span) }
    }

    fn at(&self) -> usize {
        self.offset + self.parser.index()
    }

    fn spanned<T>(
        &mut self,
        parse: impl FnOnce(&mut Parser<'static>) -> Result<T, ParserError>,
    ) -> Result<(T, Span), ParserError> {
        let start = self.at();
        Ok((parse(&mut self.parser)?, start..self.at()))
    }

    fn joins(&mut self) -> Result<From, ParserError> {
        let start = self.at();
        let mut left = self.relation()?;
        loop {
            let natural = self.parser.parse_keyword(NATURAL);
            let keyword =
                self.parser.parse_one_of_keywords(&[JOIN, INNER, CROSS, LEFT, RIGHT, FULL]);
            let kind = match keyword {
                None => return Ok(left),
                Some(LEFT) => JoinKind::Left,
                Some(RIGHT | FULL) => JoinKind::RightOrFull,
                Some(_) => JoinKind::Inner,
            };
            if keyword != Some(JOIN) {
                let _ = self.parser.parse_keyword(OUTER);
                self.parser.expect_keyword_is(JOIN)?;
            }
            let right = self.relation()?;
            let constraint = match keyword {
                _ if natural => Constraint::Natural,
                Some(CROSS) => Constraint::None,
                _ => self.constraint()?,
            };
            let sides = Box::new([left, right]);
            left = From::Join { span: start..self.at(), kind, sides, constraint };
        }
    }

    fn constraint(&mut self) -> Result<Constraint, ParserError> {
        if self.parser.expect_one_of_keywords(&[ON, USING])? == ON {
            return Ok(Constraint::On(self.spanned(Parser::parse_expr)?.1));
        }
        self.parser.expect_token(&Token::LParen)?;
        let (_, names) = self.spanned(|p| p.parse_comma_separated(Parser::parse_identifier))?;
        self.parser.expect_token(&Token::RParen)?;
        Ok(Constraint::Using(names.filter_map(|at| self.source.name(at)).collect()))
    }

    fn relation(&mut self) -> Result<From, ParserError> {
        use TableFactor::{Derived, Function, NestedJoin, Table};

        let (factor, span) = self.spanned(Parser::parse_table_factor)?;
        let (alias, own_name) = match &factor {
            NestedJoin { alias: None, .. } => {
                let mut inner = Reader::new(self.source, span.start + 1..span.end - 1);
                let joins = inner.joins()?;
                inner.parser.expect_token(&Token::EOF)?;
                return Ok(joins);
            }
            Table { alias, name, .. } | Function { alias, name, .. } => {
                (alias, name.0.last().and_then(|part| part.as_ident()))
            }
            Derived { alias, .. }
            | NestedJoin { alias, .. }
            | TableFactor::UNNEST { alias, .. } => (alias, None),
            _ => (&None, None),
        };
        let name = alias.as_ref().map(|alias| &alias.name).or(own_name);
        let name = name.and_then(|name| self.source.name(self.source.find(name.span.start)?));
        let Some(name) = name else {
            return Err(ParserError::ParserError("an item of FROM has no name".into()));
        };
        let is_sorted = matches!(&factor, Derived { subquery, .. } if subquery.order_by.is_some());
        let is_function = matches!(
            factor,
            Table { args: Some(_), .. } | Function { .. } | TableFactor::UNNEST { .. }
        );
        let is_lateral = !matches!(factor, Derived { lateral: false, .. });
        Ok(From::Relation(Item { span, name, is_sorted, is_function, is_lateral }))
    }
}
