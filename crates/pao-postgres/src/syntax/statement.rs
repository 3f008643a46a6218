//! A whole query: where its `SELECT`s are, and which `WITH` lists each of them sees.

use std::collections::BTreeSet;

use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::Token;

use super::from::From;
use super::select::Select;
use super::source::{Edit, Source, Span};
use crate::error::{Stop, leave};

/// Pieces of a query are read by recursion.
const MAX_DEPTH: usize = 200;

#[derive(Debug)]
pub(crate) struct Statement {
    pub(crate) source: Source,
    /// Without the closing semicolons.
    pub(crate) span: Span,
    /// In the order of the text.
    pub(crate) selects: Vec<Select>,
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
    tables: Vec<WithTable>,
}

#[derive(Debug)]
pub(crate) struct WithTable {
    pub(crate) name: String,
    pub(crate) span: Span,
    /// The inside of its parentheses.
    pub(crate) query: Span,
}

impl Statement {
    /// Finds the parts of a query, or says why that is not safe. It does not check the grammar.
    pub(crate) fn parse(text: &str) -> Result<Self, String> {
        let source = Source::new(text).map_err(|error| format!("pao cannot read it ({error})"))?;
        check_tokens(&source)?;
        let is_content = |&at: &usize| *source.token(at) != Token::SemiColon;
        let span = source.all().find(is_content).unwrap_or(0)
            ..source.all().rfind(is_content).map_or(0, |last| last + 1);
        let starts = span.clone().filter(|&at| source.is(at, Keyword::SELECT));
        let selects: Vec<_> = starts.map(|at| Select::read(&source, at)).collect();
        let starts_query = |at: usize| at == span.start || *source.before(at) == Token::LParen;
        let withs = span.clone().filter(|&at| source.is(at, Keyword::WITH) && starts_query(at));
        let withs: Vec<_> = withs.map(|at| With::read(&source, at)).collect();

        let is_value = |&at: &usize| source.column_at(at).is_some_and(|name| name.len() == 1);
        let mut values: BTreeSet<_> = span.clone().filter(is_value).collect();
        let tables = withs.iter().flat_map(|with| &with.tables);
        let labels = tables.flat_map(|t| [t.span.start..t.query.start, t.query.end..t.span.end]);
        let from = selects.iter().flat_map(|select| &select.from);
        for at in labels.chain(from.flat_map(labels_of)).flatten() {
            values.remove(&at);
        }
        let mut sort_keys = BTreeSet::new();
        for select in &selects {
            let order = select.clause(&source, Keyword::ORDER).unwrap_or(0..0);
            let distinct = select.distinct.start + 3..select.distinct.end.saturating_sub(1);
            let keys = [source.list(order.start + 2..order.end), source.list(distinct)].concat();
            let own = select.sort_keys(&source).into_iter().map(|key| key.value);
            let keys = own.chain(keys.into_iter().map(|key| source.bare(key)));
            sort_keys.extend(keys.filter(|key| key.len() == 1).map(|key| key.start));
        }
        Ok(Self { source, span, selects, values, sort_keys, withs })
    }

    /// The whole text with these edits.
    pub(crate) fn edited(&self, edits: &[Edit]) -> String {
        let preamble = if self.span.start == 0 { self.source.preamble() } else { "" };
        format!("{preamble}{}", self.source.edited(self.span.clone(), edits))
    }

    /// The innermost `SELECT` that a position is in.
    pub(crate) fn select_at(&self, at: usize) -> Option<&Select> {
        self.selects.iter().rfind(|select| select.span().contains(&at))
    }

    /// Whether this is the query itself, and not a part of it.
    pub(crate) fn is_whole(&self, select: &Select) -> bool {
        !select.ends_set && select.tail.end == self.span.end
    }

    /// The `WITH` lists that are visible at a position, outermost first, with these edits.
    pub(crate) fn withs(&self, at: usize, edits: &[Edit]) -> Result<Vec<String>, Stop> {
        let mut lists = Vec::new();
        for with in self.withs.iter().filter(|with| with.scope.contains(&at)) {
            let is_around = |table: &&WithTable| table.span.contains(&at);
            let names_itself = |table: &WithTable| {
                table.query.clone().any(|at| self.source.name(at).as_ref() == Some(&table.name))
            };
            if with.recursive && with.tables.iter().find(is_around).is_some_and(names_itself) {
                return leave("it is part of a recursive WITH");
            }
            if let Some(last) = with.tables.iter().rfind(|table| table.span.end <= at) {
                lists.push(self.source.edited(with.scope.start..last.span.end, edits));
            }
        }
        Ok(lists)
    }

    /// Each table of each `WITH` list that is not recursive.
    pub(crate) fn with_tables(&self) -> impl Iterator<Item = &WithTable> {
        self.withs.iter().filter(|with| !with.recursive).flat_map(|with| &with.tables)
    }

    /// Whether `span` may name a table of a `WITH` list around it.
    pub(crate) fn names_with_table(&self, span: Span) -> bool {
        let around = self.withs.iter().filter(|with| with.scope.contains(&span.start));
        let tables: Vec<_> = around.flat_map(|with| &with.tables).map(|t| &t.name).collect();
        span.filter_map(|at| self.source.name(at)).any(|name| tables.contains(&&name))
    }
}

impl With {
    fn read(source: &Source, start: usize) -> Self {
        let recursive = source.is(start + 1, Keyword::RECURSIVE);
        let scope = start..source.closing(start);
        let (mut at, mut tables) = (start + 1 + usize::from(recursive), Vec::new());
        let is_body =
            |&open: &usize| source.opens(open) && source.is_word(open - 1, &["as", "materialized"]);
        while let Some(open) = source.top_level(at..scope.end).find(is_body) {
            let query = source.inside(open);
            let mut end = query.end + 1;
            // `SEARCH … SET column` and `CYCLE … USING column`
            for (word, last) in [("search", Keyword::SET), ("cycle", Keyword::USING)] {
                if source.is_word(end, &[word]) {
                    end = (end..scope.end - 1)
                        .find(|&at| source.is(at, last))
                        .map_or(end, |at| at + 2);
                }
            }
            let name = source.name(at).unwrap_or_default();
            tables.push(WithTable { name, span: at..end, query });
            if *source.token(end) != Token::Comma {
                break;
            }
            at = end + 1;
        }
        Self { scope, recursive, tables }
    }
}

/// A query under these `WITH` lists, outermost first.
pub(crate) fn standalone(withs: &[String], query: &str) -> String {
    let Some((innermost, outer)) = withs.split_last() else { return query.to_owned() };
    let wrap = |inner: String, with: &String| format!("{with} SELECT * FROM ({inner}) AS q");
    outer.iter().rev().fold(format!("{innermost} {query}"), wrap)
}

/// The parts of an item of `FROM` that hold names, and no expressions.
fn labels_of(item: &From) -> Vec<Span> {
    let (span, mut parts) = match item {
        From::Relation(item) => (item.span.clone(), vec![item.inside.clone()]),
        From::Join { span, sides, .. } => (span.clone(), sides.iter().map(From::span).collect()),
    };
    let mut labels = Vec::new();
    if let From::Join { sides, constraint, .. } = item {
        labels.extend(sides.iter().flat_map(labels_of));
        if let super::from::Constraint::On(condition) = constraint {
            parts.push(condition.clone());
        }
    }
    let mut start = span.start;
    for part in parts {
        labels.push(start..part.start);
        start = part.end;
    }
    labels.push(start..span.end);
    labels
}

/// Refuses texts that are too deep, or that the server would cut into other tokens.
fn check_tokens(source: &Source) -> Result<(), String> {
    let (mut depth, mut nested) = (0_usize, 0_usize);
    for at in source.all() {
        depth += usize::from(source.opens(at));
        if matches!(source.token(at), Token::RParen | Token::RBracket) {
            depth = depth.checked_sub(1).ok_or("its brackets do not match")?;
        }
        nested += usize::from(source.is_any(at, &[Keyword::JOIN, Keyword::CASE]));
        nested -= usize::from(nested > 0 && source.is_any(at, &[Keyword::END]));
        if depth + nested > MAX_DEPTH {
            return Err(format!("its brackets, joins and CASEs nest more than {MAX_DEPTH} deep"));
        }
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
    if depth > 0 { Err("its brackets do not match".into()) } else { Ok(()) }
}
