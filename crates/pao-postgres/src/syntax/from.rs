//! The items of a `FROM` list, and their joins.

use sqlparser::keywords::Keyword::*;
use sqlparser::tokenizer::Token;

use super::source::{Source, Span};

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
    /// Empty for a subquery without an alias.
    pub(crate) name: String,
    /// The name of its table, view or function, with any schema.
    pub(crate) table: Span,
    /// The inside of its subquery, of its join or of its function's parentheses.
    pub(crate) inside: Span,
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

impl From {
    /// Reads one item of the list. Text that is not valid gives some item all the same.
    pub(super) fn read(source: &Source, span: Span) -> Self {
        let mut reader = Reader { source, at: span.start, end: span.end };
        let first = reader.relation();
        reader.joins(span.start, first)
    }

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
        let Self::Join { kind: JoinKind::Inner, sides, .. } = self else {
            return Vec::new();
        };
        sides.iter().flat_map(Self::conditions).chain(self.condition()).collect()
    }

    /// Whether each of its joins only adds one relation's columns to the rows so far.
    pub(crate) fn extends_its_rows(&self) -> bool {
        let Self::Join { kind, sides, .. } = self else { return true };
        *kind != JoinKind::RightOrFull
            && matches!(sides[1], Self::Relation(_))
            && sides[0].extends_its_rows()
    }

    /// Its own `ON` condition.
    pub(crate) fn condition(&self) -> Option<Span> {
        if let Self::Join { constraint: Constraint::On(on), .. } = self {
            Some(on.clone())
        } else {
            None
        }
    }

    /// The relations in it, from left to right.
    pub(crate) fn relations(&self) -> Vec<&Item> {
        match self {
            Self::Relation(item) => vec![item],
            Self::Join { sides, .. } => sides.iter().flat_map(Self::relations).collect(),
        }
    }
}

struct Reader<'a> {
    source: &'a Source,
    at: usize,
    end: usize,
}

impl Reader<'_> {
    fn joins(&mut self, start: usize, mut left: From) -> From {
        let source = self.source;
        while self.at < self.end && !source.is_any(self.at, &[ON, USING]) {
            let words =
                self.at..(self.at..self.end).find(|&at| source.is(at, JOIN)).unwrap_or(self.end);
            let has = |keyword| words.clone().any(|at| source.is(at, keyword));
            let kind = match () {
                () if has(LEFT) => JoinKind::Left,
                () if has(RIGHT) || has(FULL) => JoinKind::RightOrFull,
                () => JoinKind::Inner,
            };
            self.at = self.end.min(words.end + 1);
            let (right_start, mut right) = (self.at, self.relation());
            let constraint = match () {
                () if has(NATURAL) => Constraint::Natural,
                () if has(CROSS) => Constraint::None,
                () => {
                    // In `a JOIN b JOIN c ON … ON …` the right side is a join.
                    right = self.joins(right_start, right);
                    self.constraint()
                }
            };
            let sides = Box::new([left, right]);
            left = From::Join { span: start..self.at, kind, sides, constraint };
        }
        left
    }

    fn constraint(&mut self) -> Constraint {
        let (source, keyword) = (self.source, self.at);
        self.at = self.end.min(keyword + 1);
        let span = self.piece();
        match source.is(keyword, USING) {
            true => Constraint::Using(
                source.inside(span.start).filter_map(|at| source.name(at)).collect(),
            ),
            false => Constraint::On(span),
        }
    }

    /// Reads up to the next word of a join.
    fn piece(&mut self) -> Span {
        let (source, start) = (self.source, self.at);
        let is_word = |&at: &usize| {
            source.is_any(at, &[JOIN, ON, USING, NATURAL, INNER, CROSS])
                || source.is_any(at, &[LEFT, RIGHT, FULL]) && !source.opens(at + 1)
        };
        self.at = source.top_level(start..self.end).find(is_word).unwrap_or(self.end);
        start..self.at
    }

    fn relation(&mut self) -> From {
        let (source, span) = (self.source, self.piece());
        let is_lateral = source.is(span.start, LATERAL);
        let start = span.start + usize::from(is_lateral || source.is(span.start, ONLY));
        let mut at = start;
        if !source.opens(at) {
            at += 1 + usize::from(source.is(at + 1, FROM));
            while *source.token(at) == Token::Period {
                at += 2;
            }
        }
        let (table, mut inside) = (start..at.min(span.end), at..at);
        if at < span.end && source.opens(at) {
            inside = source.inside(at);
            at = inside.end + 1;
        }
        at += usize::from(*source.token(at) == Token::Mul);
        at += 2 * usize::from(source.is(at, WITH));
        at += usize::from(source.is(at, AS));
        let alias = source.name(at).filter(|_| at < span.end && !source.is(at, TABLESAMPLE));
        let is_query =
            table.is_empty() && source.opens_query(source.bare(start..inside.end + 1).start);
        if table.is_empty() && !is_query && alias.is_none() && !inside.is_empty() {
            return From::read(source, inside);
        }
        From::Relation(Item {
            name: alias.or_else(|| source.name(table.clone().last()?)).unwrap_or_default(),
            is_sorted: is_query && source.top_level(inside.clone()).any(|at| source.is(at, ORDER)),
            is_function: !table.is_empty() && source.opens(table.end) && table.end < span.end,
            is_lateral: is_lateral || !is_query,
            span,
            table,
            inside,
        })
    }
}
