//! A text as tokens, each of which knows its bytes.

use std::ops::Range;

use sqlparser::dialect::PostgreSqlDialect;
use sqlparser::keywords::Keyword;
use sqlparser::parser::Parser;
use sqlparser::tokenizer::{Location, Token, TokenWithSpan, Tokenizer, TokenizerError};

/// The server cuts names to this many bytes.
const MAX_NAME: usize = 63;

/// A run of tokens. Blanks and comments are not tokens, so its text never ends in a comment.
pub(crate) type Span = Range<usize>;

/// Text that takes the place of some tokens.
#[derive(Debug, Clone)]
pub(crate) struct Edit {
    pub(crate) span: Span,
    pub(crate) text: String,
}

/// A name before a parenthesis. Only the catalogue can tell whether it is a function.
#[derive(Debug, Clone)]
pub(crate) struct Call {
    pub(crate) schema: Option<String>,
    pub(crate) name: String,
    pub(crate) arguments: Vec<Span>,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) struct Source {
    text: String,
    tokens: Vec<TokenWithSpan>,
    bytes: Vec<Range<usize>>,
}

impl Source {
    pub(crate) fn new(text: &str) -> Result<Self, TokenizerError> {
        let all = Tokenizer::new(&PostgreSqlDialect {}, text).tokenize_with_location()?;
        let (mut characters, mut at, mut offset) = (text.chars(), Location::new(1, 1), 0);
        let mut seek = |target: Location| {
            while at < target
                && let Some(character) = characters.next()
            {
                offset += character.len_utf8();
                at = match character {
                    '\n' => Location::new(at.line + 1, 1),
                    _ => Location::new(at.line, at.column + 1),
                };
            }
            offset
        };
        let tokens: Vec<_> =
            all.into_iter().filter(|t| !matches!(t.token, Token::Whitespace(_))).collect();
        let bytes = tokens.iter().map(|t| seek(t.span.start)..seek(t.span.end)).collect();
        Ok(Self { text: text.to_owned(), tokens, bytes })
    }

    pub(crate) fn all(&self) -> Span {
        0..self.tokens.len()
    }

    /// The token at this position. Past either end there is [`Token::EOF`].
    pub(crate) fn token(&self, at: usize) -> &Token {
        self.tokens.get(at).map_or(&Token::EOF, |token| &token.token)
    }

    pub(crate) fn before(&self, at: usize) -> &Token {
        self.token(at.wrapping_sub(1))
    }

    pub(crate) fn line(&self, at: usize) -> u64 {
        self.tokens[at].span.start.line
    }

    pub(crate) fn place(&self, at: usize) -> String {
        let Location { line, column } = self.tokens[at].span.start;
        format!("line {line}, column {column}")
    }

    /// The token that starts at this place.
    pub(crate) fn find(&self, start: Location) -> Option<usize> {
        self.tokens.binary_search_by_key(&start, |token| token.span.start).ok()
    }

    /// Whether this is the keyword, and not a quoted name or a label that is spelled like it.
    pub(crate) fn is(&self, at: usize, keyword: Keyword) -> bool {
        matches!(self.token(at), Token::Word(w) if w.keyword == keyword && w.quote_style.is_none())
            && *self.before(at) != Token::Period
    }

    pub(crate) fn is_any(&self, at: usize, keywords: &[Keyword]) -> bool {
        keywords.iter().any(|&keyword| self.is(at, keyword))
    }

    /// A word as the server stores it.
    pub(crate) fn name(&self, at: usize) -> Option<String> {
        let Token::Word(word) = self.token(at) else { return None };
        let name = &word.value[..word.value.floor_char_boundary(MAX_NAME)];
        Some(if word.quote_style.is_some() { name.to_owned() } else { name.to_ascii_lowercase() })
    }

    pub(crate) fn text(&self, span: Span) -> &str {
        if span.is_empty() {
            return "";
        }
        &self.text[self.bytes[span.start].start..self.bytes[span.end - 1].end]
    }

    /// The comments before the first token, which may hold hints or tags.
    pub(crate) fn preamble(&self) -> &str {
        self.text[..self.bytes.first().map_or(0, |bytes| bytes.start)].trim_start()
    }

    /// The text of `span`, with those of the edits that lie inside it. Edits must not overlap.
    pub(crate) fn edited(&self, span: Span, edits: &[Edit]) -> String {
        if span.is_empty() {
            return String::new();
        }
        let is_inside = |edit: &&Edit| span.start <= edit.span.start && edit.span.end <= span.end;
        let mut inside: Vec<_> = edits.iter().filter(is_inside).collect();
        inside.sort_by_key(|edit| edit.span.start);
        let (mut text, mut done) = (String::new(), self.bytes[span.start].start);
        // `SELECT*FROM` needs no blanks, but what takes the place of its star does.
        let mut append = |piece: &str| {
            let joins = |c: char| c.is_alphanumeric() || matches!(c, '_' | '"' | '$');
            if text.ends_with(joins) && piece.starts_with(joins) {
                text.push(' ');
            }
            text.push_str(piece);
        };
        for edit in inside {
            let kept = &self.text[done..self.bytes[edit.span.start].start];
            append(if edit.text.starts_with('\n') { kept.trim_ascii_end() } else { kept });
            append(&edit.text);
            done = self.bytes[edit.span.end - 1].end;
        }
        append(&self.text[done..self.bytes[span.end - 1].end]);
        text
    }

    /// The text on one line and without comments, for people.
    pub(crate) fn label(&self, span: Span) -> String {
        let mut label = String::new();
        for at in span.clone() {
            if at > span.start && self.bytes[at - 1].end < self.bytes[at].start {
                label.push(' ');
            }
            label.extend(
                self.text(at..at + 1).chars().map(|c| if c.is_control() { ' ' } else { c }),
            );
        }
        label
    }

    /// A parser whose positions count from the start of `span`.
    pub(crate) fn parser(&self, span: Span) -> Parser<'static> {
        Parser::new(&PostgreSqlDialect {}).with_tokens_with_locations(self.tokens[span].to_vec())
    }

    /// The positions in `span` outside all brackets. It ends early at a bracket that closes one
    /// from before.
    pub(crate) fn top_level(&self, span: Span) -> impl Iterator<Item = usize> {
        let depths = span.scan(0_usize, |depth, at| {
            let before = *depth;
            match self.token(at) {
                Token::LParen | Token::LBracket => *depth += 1,
                Token::RParen | Token::RBracket => *depth = depth.checked_sub(1)?,
                _ => {}
            }
            Some((at, before.min(*depth)))
        });
        depths.filter(|&(_, depth)| depth == 0).map(|(at, _)| at)
    }

    /// The position of the bracket that closes around `at`, or of the end.
    pub(crate) fn closing(&self, at: usize) -> usize {
        self.top_level(at..self.tokens.len()).last().map_or(at, |last| last + 1)
    }

    /// The names of the tables before the columns in `span`, and not the schemas of functions,
    /// operators, types and collations.
    pub(crate) fn qualifiers(&self, span: Span) -> impl Iterator<Item = String> {
        let is_table = |&at: &usize| {
            *self.token(at + 1) == Token::Period
                && matches!(self.token(at + 2), Token::Word(_))
                && *self.token(at + 3) != Token::LParen
                && *self.before(at) != Token::DoubleColon
                && !self.is(at.wrapping_sub(1), Keyword::COLLATE)
        };
        span.filter(is_table).filter_map(|at| self.name(at))
    }

    /// The insides of the parentheses around `at` that follow this keyword.
    pub(crate) fn enclosing(&self, keyword: Keyword, at: usize) -> impl Iterator<Item = Span> {
        (0..at)
            .filter(move |&word| self.is(word, keyword) && *self.token(word + 1) == Token::LParen)
            .map(|word| word + 2..self.closing(word + 2))
            .filter(move |inside| inside.contains(&at))
    }

    /// Whether a row may meet `condition` without making this call exactly once.
    pub(crate) fn is_in_branch(&self, call: &Call, condition: Span) -> bool {
        use Keyword::{AND, BETWEEN, COALESCE, OR, THEN};
        let before = || condition.start..call.span.start;
        let mut after_coalesce = before().skip_while(|&at| !self.is(at, COALESCE));
        before().any(|at| [AND, OR, THEN].into_iter().any(|word| self.is(at, word)))
            || after_coalesce.any(|at| *self.token(at) == Token::Comma)
            || (call.span.end..condition.end).any(|at| self.is(at, BETWEEN))
    }

    /// Whether `span` is a number or a string, at most with a sign or a type of one word.
    pub(crate) fn is_literal(&self, span: Span) -> bool {
        use Token::{DoubleColon, Minus, Number, SingleQuotedString as Text, Word};
        let types = [Keyword::DATE, Keyword::TIME, Keyword::TIMESTAMP, Keyword::TIMESTAMPTZ];
        match span.clone().map(|at| self.token(at)).collect::<Vec<_>>()[..] {
            [Number(..) | Text(_)] | [Minus, Number(..)] => true,
            [Number(..) | Text(_), DoubleColon, Word(_)] => true,
            [Word(_), Text(_)] => self.is_any(span.start, &types),
            _ => false,
        }
    }

    pub(crate) fn opens_query(&self, at: usize) -> bool {
        let starts = [Keyword::SELECT, Keyword::WITH, Keyword::VALUES, Keyword::TABLE];
        *self.token(at) == Token::LParen && self.is_any(at + 1, &starts)
    }

    /// The outermost subqueries in `span`, with their parentheses.
    pub(crate) fn subqueries(&self, span: Span) -> Vec<Span> {
        let mut found: Vec<Span> = Vec::new();
        for at in span {
            if self.opens_query(at) && found.last().is_none_or(|last| last.end <= at) {
                found.push(at..self.closing(at + 1) + 1);
            }
        }
        found
    }

    /// `span` without parentheses around all of it, unless they are a subquery's.
    pub(crate) fn bare(&self, mut span: Span) -> Span {
        while *self.token(span.start) == Token::LParen
            && !self.opens_query(span.start)
            && self.closing(span.start + 1) + 1 == span.end
            && !self.top_level(span.start + 1..span.end - 1).any(|at| self.continues_query(at))
        {
            span = span.start + 1..span.end - 1;
        }
        span
    }

    /// The conditions that `AND` joins.
    ///
    /// This follows the server's grammar, in which only `OR` binds less tightly. The parser's
    /// precedences differ from it in places, so its tree is not used.
    pub(crate) fn conjuncts(&self, span: Span) -> Vec<Span> {
        let span = self.bare(span);
        let (mut cases, mut betweens, mut ands) = (0_usize, 0_usize, Vec::new());
        for at in self.top_level(span.clone()) {
            if self.is(at, Keyword::CASE) {
                cases += 1;
            } else if cases > 0 {
                cases -= usize::from(self.is(at, Keyword::END));
            } else if self.is(at, Keyword::OR) {
                return vec![span];
            } else if self.is(at, Keyword::BETWEEN) {
                betweens += 1;
            } else if self.is(at, Keyword::AND) && betweens > 0 {
                betweens -= 1;
            } else if self.is(at, Keyword::AND) {
                ands.push(at);
            }
        }
        if ands.is_empty() {
            return vec![span];
        }
        cut(span, ands).into_iter().flat_map(|part| self.conjuncts(part)).collect()
    }

    /// Every call in `span`, outer ones before those in their arguments.
    pub(crate) fn calls(&self, span: Span) -> Vec<Call> {
        let call = |at: usize| {
            let name = self.name(at).filter(|_| *self.token(at + 1) == Token::LParen)?;
            let is_qualified = *self.before(at) == Token::Period;
            let schema = self.name(at.wrapping_sub(2)).filter(|_| is_qualified);
            let inside = at + 2..self.closing(at + 2);
            let commas =
                self.top_level(inside.clone()).filter(|&at| *self.token(at) == Token::Comma);
            let mut arguments = cut(inside.clone(), commas);
            arguments.retain(|argument| !argument.is_empty());
            let start = if schema.is_some() { at - 2 } else { at };
            Some(Call { schema, name, arguments, span: start..inside.end + 1 })
        };
        span.filter_map(call).collect()
    }

    fn continues_query(&self, at: usize) -> bool {
        use Keyword::{EXCEPT, FETCH, INTERSECT, LIMIT, OFFSET, ORDER, UNION};
        self.is_any(at, &[UNION, INTERSECT, EXCEPT, ORDER, LIMIT, OFFSET, FETCH])
    }
}

fn cut(span: Span, separators: impl IntoIterator<Item = usize>) -> Vec<Span> {
    let mut start = span.start;
    let part = |end: usize| std::mem::replace(&mut start, end + 1)..end;
    separators.into_iter().chain([span.end]).map(part).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn conjuncts(text: &str) -> Vec<String> {
        let source = Source::new(text).unwrap();
        source.conjuncts(source.all()).into_iter().map(|span| source.text(span).into()).collect()
    }

    #[test]
    fn only_an_and_of_the_lowest_level_splits() {
        assert_eq!(
            conjuncts("(a BETWEEN 1 AND 2 AND (b AND t.or)) and CASE WHEN c OR d AND e THEN f END"),
            ["a BETWEEN 1 AND 2", "b", "t.or", "CASE WHEN c OR d AND e THEN f END"]
        );
        assert_eq!(conjuncts("a IS DISTINCT FROM b AND NOT c"), ["a IS DISTINCT FROM b", "NOT c"]);
        for whole in [
            "x AND a IS DISTINCT FROM b OR c",
            "(SELECT a AND b)",
            "((SELECT a) UNION SELECT b AND c)",
            "ARRAY[a AND b] = \"AND\"",
        ] {
            assert_eq!(conjuncts(whole), [whole]);
        }
    }

    #[test]
    fn slices_keep_every_byte() {
        let parts = [r"é = E'\'ü AND'", "f($q$ AND\r\n$q$, 'a''''b') /* AND */ > 1e3", "\"a\"\"\""];
        assert_eq!(conjuncts(&parts.join(" -- AND\r\n\tAND ")), parts);
    }

    #[test]
    fn an_edit_never_fuses_with_its_neighbours() {
        let source = Source::new("SELECT*FROM t").unwrap();
        let edit = Edit { span: 1..2, text: "t.a".into() };
        assert_eq!(source.edited(source.all(), &[edit]), "SELECT t.a FROM t");
    }
}
