//! The clauses of one `SELECT`, as spans.

use sqlparser::keywords::Keyword::{self, *};
use sqlparser::tokenizer::Token;

use super::from::From;
use super::source::{Source, Span};

const SET_OPERATORS: &[Keyword] = &[UNION, INTERSECT, EXCEPT];

#[derive(Debug)]
pub(crate) struct Select {
    /// From `SELECT` to the end of the select list.
    pub(crate) head: Span,
    /// The `FROM` and `WHERE` clauses, which a rewrite replaces.
    pub(crate) body: Span,
    /// The later clauses, up to any set operator.
    pub(crate) tail: Span,
    /// `DISTINCT`, with any `ON (…)`.
    pub(crate) distinct: Span,
    pub(crate) items: Vec<Output>,
    pub(crate) from: Vec<From>,
    /// The `FROM` clause, with its keyword.
    pub(crate) tables: Span,
    pub(crate) filter: Option<Span>,
    /// Whether it follows a set operator, so that any `ORDER BY` and `LIMIT` are not its own.
    pub(crate) ends_set: bool,
}

/// An item of the select list.
#[derive(Debug)]
pub(crate) struct Output {
    pub(crate) span: Span,
    /// Without the alias.
    pub(crate) value: Span,
}

/// An item of `ORDER BY`.
#[derive(Debug)]
pub(crate) struct SortKey {
    pub(crate) value: Span,
    /// As in `DESC NULLS LAST`.
    pub(crate) direction: Span,
}

impl Select {
    /// Reads the `SELECT` that starts at this token.
    pub(super) fn read(source: &Source, start: usize) -> Self {
        let is_end =
            |&at: &usize| *source.token(at) == Token::SemiColon || source.is_any(at, SET_OPERATORS);
        let limit = source.closing(start);
        let end = source.top_level(start..limit).find(is_end).unwrap_or(limit);
        let starts: Vec<_> =
            source.top_level(start..end).filter(|&at| starts_clause(source, at)).collect();
        let first_other_than = |keywords: &[Keyword]| {
            starts.iter().copied().find(|&at| !source.is_any(at, keywords)).unwrap_or(end)
        };
        let head = start..first_other_than(&[]);
        let tables = head.end..first_other_than(&[FROM]);
        let body = head.end..first_other_than(&[FROM, WHERE]);

        let mut list = start + 1 + usize::from(source.is_any(start + 1, &[ALL, DISTINCT]));
        if source.is(list, ON) {
            list = source.inside(list + 1).end + 1;
        }
        let items = source.list(list..head.end).into_iter().map(|span| Output::read(source, span));
        let from = source.list(tables.start + 1..tables.end).into_iter();
        let before = start.wrapping_sub(1);
        Self {
            distinct: if source.is(start + 1, DISTINCT) { start + 1..list } else { list..list },
            items: items.collect(),
            from: from.map(|span| From::read(source, span)).collect(),
            filter: (tables.end < body.end).then_some(tables.end + 1..body.end),
            ends_set: source.is_any(before, SET_OPERATORS)
                || source.is_any(before, &[ALL, DISTINCT]),
            tail: body.end..end,
            head,
            tables,
            body,
        }
    }

    pub(crate) fn span(&self) -> Span {
        self.head.start..self.tail.end
    }

    /// Each `*` or `t.*` that is a whole item of the select list.
    pub(crate) fn stars(&self, source: &Source) -> impl Iterator<Item = Span> {
        let spans = self.items.iter().map(|item| item.span.clone());
        spans.filter(|span| *source.token(span.end - 1) == Token::Mul)
    }

    /// The conditions of `WHERE` and of the inner joins outside all outer ones.
    pub(crate) fn conditions(&self) -> impl Iterator<Item = Span> {
        self.from.iter().flat_map(From::conditions).chain(self.filter.clone())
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
            && self.distinct.len() <= 1
            && self.groups(source).is_none()
            && !self.has_windows(source)
    }

    pub(crate) fn has_windows(&self, source: &Source) -> bool {
        self.head.clone().chain(self.tail.clone()).any(|at| source.is(at, OVER))
    }

    /// The keys after `GROUP BY`.
    pub(crate) fn groups(&self, source: &Source) -> Option<Span> {
        self.clause(source, GROUP).map(|clause| clause.start + 2..clause.end)
    }

    /// Each value that it groups by, in any of its grouping sets.
    pub(crate) fn group_keys(&self, source: &Source) -> Vec<Span> {
        let Some(all) = self.groups(source) else { return Vec::new() };
        let start = all.start + usize::from(source.is_any(all.start, &[ALL, DISTINCT]));
        let (mut next, mut keys) = (source.list(start..all.end), Vec::new());
        while let Some(key) = next.pop() {
            let is_set = |at: &usize| source.is_any(*at, &[ROLLUP, CUBE, GROUPING, SETS]);
            let open = key.start + key.clone().take_while(is_set).count();
            let is_list = source.opens(open) && !source.opens_query(open);
            if is_list && source.inside(open).end + 1 == key.end {
                next.extend(source.list(source.inside(open)));
            } else {
                keys.push(key);
            }
        }
        keys.reverse();
        keys
    }

    /// The keys of its own `ORDER BY`.
    pub(crate) fn sort_keys(&self, source: &Source) -> Vec<SortKey> {
        let clause = self.clause(source, ORDER).filter(|_| !self.ends_set).unwrap_or(0..0);
        let key = |span: Span| {
            let is_direction = |&at: &usize| {
                source.is_any(at, &[ASC, DESC, USING])
                    || source.is(at, NULLS) && source.is_any(at + 1, &[FIRST, LAST])
            };
            let end = source.top_level(span.clone()).find(is_direction).unwrap_or(span.end);
            SortKey { value: source.bare(span.start..end), direction: end..span.end }
        };
        source.list(clause.start + 2..clause.end).into_iter().map(key).collect()
    }

    /// The number in its own `LIMIT` or `FETCH`, if it has one without ties, and in its `OFFSET`.
    pub(crate) fn limit(&self, source: &Source) -> Option<[String; 2]> {
        let number = |clause: Span, words: usize, default: &str| {
            let is_end = |&at: &usize| source.is_any(at, &[ROW, ROWS]);
            let start = clause.start + words;
            let end = source.top_level(start..clause.end).find(is_end).unwrap_or(clause.end);
            if start < end { source.text(start..end).to_owned() } else { default.to_owned() }
        };
        let count = match (self.clause(source, LIMIT), self.clause(source, FETCH)) {
            _ if self.ends_set => return None,
            (Some(limit), _) if !source.is(limit.start + 1, ALL) => number(limit, 1, ""),
            (_, Some(fetch)) if !source.is(fetch.end - 1, TIES) => number(fetch, 2, "1"),
            _ => return None,
        };
        Some([count, number(self.clause(source, OFFSET).unwrap_or(0..0), 1, "0")])
    }

    /// What a key of `ORDER BY` or `GROUP BY` stands for, if it is the number or the alias of an
    /// item. `Err` if it is a number behind a star.
    pub(crate) fn item_named(&self, source: &Source, key: Span) -> Result<Option<&Output>, ()> {
        let key = source.bare(key);
        match (key.len(), source.token(key.start)) {
            (1, Token::Number(number, _)) => {
                let item =
                    number.parse::<usize>().ok().and_then(|n| self.items.get(n.checked_sub(1)?));
                let is_clear =
                    |item: &&Output| self.stars(source).all(|s| s.start > item.span.start);
                item.filter(is_clear).map(Some).ok_or(())
            }
            (1, Token::Word(_)) => {
                Ok(self.items.iter().find(|item| item.name(source) == source.name(key.start)))
            }
            _ => Ok(None),
        }
    }

    /// A clause after `WHERE`, with its keyword.
    pub(crate) fn clause(&self, source: &Source, keyword: Keyword) -> Option<Span> {
        let mut starts =
            source.top_level(self.tail.clone()).filter(|&at| starts_clause(source, at));
        let start = starts.find(|&at| source.is(at, keyword))?;
        Some(start..starts.next().unwrap_or(self.tail.end))
    }
}

impl Output {
    fn read(source: &Source, span: Span) -> Self {
        let last = span.end - 1;
        let ends_operand = |at: usize| {
            matches!(source.token(at), Token::RParen | Token::RBracket | Token::Number(..))
                || matches!(source.token(at), Token::SingleQuotedString(_))
                || source.is(at, END)
                || (span.start..=at)
                    .any(|first| source.column_at(first).is_some_and(|c| c.end == last))
        };
        let is_word = matches!(source.token(last), Token::Word(_)) && span.len() > 1;
        let end = match () {
            () if is_word && source.is(last - 1, AS) => last - 1,
            () if !is_word || source.is_word(last, &["end", "isnull", "notnull"]) => span.end,
            // `interval '1' day` has no alias, and `f(x) OVER w` is told by its `OVER`.
            () if source.is(last.wrapping_sub(2), INTERVAL) => span.end,
            () if ends_operand(last - 1) && source.column_at(last).is_none() => last,
            () => span.end,
        };
        Self { value: span.start..end, span }
    }

    /// The name of its column, if that is an alias, a column's or a function's.
    pub(crate) fn name(&self, source: &Source) -> Option<String> {
        let value = source.bare(self.value.clone());
        if self.value != self.span {
            return source.name(self.span.end - 1);
        }
        if source.column_at(value.start) == Some(value.clone()) {
            return source.name(value.end - 1);
        }
        let calls = source.calls(value.clone()).into_iter();
        calls.take(1).find(|call| call.span == value).map(|call| call.name)
    }
}

fn starts_clause(source: &Source, at: usize) -> bool {
    let before = at.wrapping_sub(1);
    if source.is(at, FROM) {
        let compares = source.is(before, DISTINCT) && source.is_any(at.wrapping_sub(2), &[IS, NOT]);
        return !(compares || source.is(before, ROWS) && source.opens(at + 1));
    }
    source.is_any(at, &[WHERE, HAVING, WINDOW, LIMIT, OFFSET, FETCH])
        || source.is_any(at, &[GROUP, ORDER]) && source.is(at + 1, BY)
}
