//! A text as tokens, each of which knows its bytes.

use std::ops::Range;

use sqlparser::dialect::PostgreSqlDialect;
use sqlparser::keywords::Keyword;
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

#[derive(Debug)]
pub(crate) struct Source {
    text: String,
    tokens: Vec<TokenWithSpan>,
    bytes: Vec<Range<usize>>,
    /// For each token, the position of the bracket that closes around it, or of the end.
    closers: Vec<usize>,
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
        let (mut closers, mut open) = (vec![0; tokens.len()], Vec::new());
        for (at, token) in tokens.iter().enumerate().rev() {
            match token.token {
                Token::RParen | Token::RBracket => open.push(at),
                Token::LParen | Token::LBracket => _ = open.pop(),
                _ => {}
            }
            closers[at] = open.last().copied().unwrap_or(tokens.len());
        }
        Ok(Self { text: text.to_owned(), tokens, bytes, closers })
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

    /// Whether this is the keyword, and not a quoted name or a label that is spelled like it.
    pub(crate) fn is(&self, at: usize, keyword: Keyword) -> bool {
        matches!(self.token(at), Token::Word(w) if w.keyword == keyword && w.quote_style.is_none())
            && *self.before(at) != Token::Period
            && !matches!(self.before(at), Token::Word(w) if w.keyword == Keyword::AS && w.quote_style.is_none())
    }

    /// Whether this is one of these words, without quotes.
    pub(crate) fn is_word(&self, at: usize, words: &[&str]) -> bool {
        matches!(self.token(at), Token::Word(w) if w.quote_style.is_none()
            && words.iter().any(|word| word.eq_ignore_ascii_case(&w.value)))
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

    /// The text of `span`, with those of the edits that lie inside it and inside no other. One
    /// without tokens adds its text after the token before it.
    pub(crate) fn edited(&self, span: Span, edits: &[Edit]) -> String {
        if span.is_empty() {
            return String::new();
        }
        let is_inside = |edit: &&Edit| {
            span.start <= edit.span.start && span.start < edit.span.end && edit.span.end <= span.end
        };
        let mut inside: Vec<_> = edits.iter().filter(is_inside).collect();
        inside.sort_by_key(|edit| (edit.span.start, !edit.span.is_empty(), !edit.span.end));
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
            let start = match edit.span.is_empty() {
                true => self.bytes[edit.span.start - 1].end,
                false => self.bytes[edit.span.start].start,
            };
            let Some(kept) = self.text.get(done..start) else { continue };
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

    /// The positions in `span` outside all brackets, with those of the outermost brackets. It ends
    /// early at a bracket that closes one from before.
    pub(crate) fn top_level(&self, span: Span) -> impl Iterator<Item = usize> {
        let end = span.end.min(self.closing(span.start));
        let next = |&at: &usize| Some(if self.opens(at) { self.closing(at + 1) } else { at + 1 });
        std::iter::successors(Some(span.start), next).take_while(move |&at| at < end)
    }

    /// The position of the bracket that closes around `at`, or of the end.
    pub(crate) fn closing(&self, at: usize) -> usize {
        self.closers.get(at).copied().unwrap_or(at)
    }

    pub(crate) fn opens(&self, at: usize) -> bool {
        matches!(self.token(at), Token::LParen | Token::LBracket)
    }

    /// The inside of the bracket that opens here.
    pub(crate) fn inside(&self, at: usize) -> Span {
        at + 1..self.closing(at + 1)
    }

    /// The parts of `span` between its commas.
    pub(crate) fn list(&self, span: Span) -> Vec<Span> {
        let commas = self.top_level(span.clone()).filter(|&at| *self.token(at) == Token::Comma);
        let mut parts = cut(span, commas);
        parts.retain(|part| !part.is_empty());
        parts
    }

    /// The insides of the parentheses around `at` that follow this keyword.
    pub(crate) fn enclosing(&self, keyword: Keyword, at: usize) -> impl Iterator<Item = Span> {
        (0..at)
            .filter(move |&word| self.is(word, keyword) && *self.token(word + 1) == Token::LParen)
            .map(|word| word + 2..self.closing(word + 2))
            .filter(move |inside| inside.contains(&at))
    }

    pub(crate) fn opens_query(&self, at: usize) -> bool {
        let starts = [Keyword::SELECT, Keyword::WITH, Keyword::VALUES, Keyword::TABLE];
        *self.token(at) == Token::LParen
            && (self.is_any(at + 1, &starts)
                || *self.token(at + 1) == Token::LParen
                    && self.continues_query(self.closing(at + 2) + 1))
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
        {
            span = span.start + 1..span.end - 1;
        }
        span
    }

    fn continues_query(&self, at: usize) -> bool {
        use Keyword::{EXCEPT, FETCH, INTERSECT, LIMIT, OFFSET, ORDER, UNION};
        self.is_any(at, &[UNION, INTERSECT, EXCEPT, ORDER, LIMIT, OFFSET, FETCH])
    }
}

/// The parts of `span` between these positions.
pub(super) fn cut(span: Span, separators: impl IntoIterator<Item = usize>) -> Vec<Span> {
    let mut start = span.start;
    let part = |end: usize| std::mem::replace(&mut start, end + 1)..end;
    separators.into_iter().chain([span.end]).map(part).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_edit_never_fuses_with_its_neighbours() {
        let source = Source::new("SELECT*FROM t").unwrap();
        let edit = Edit { span: 1..2, text: "t.a".into() };
        assert_eq!(source.edited(source.all(), &[edit]), "SELECT t.a FROM t");
    }
}
