//! Passes over the tokens of a query, for the syntax that the parser lacks or misreads.

use std::collections::BTreeMap;

use datafusion::common::{Result, not_impl_err, plan_err};
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::parser::ParserError;
use datafusion::sql::sqlparser::tokenizer::{Location, Token, TokenWithSpan};

/// How deep brackets may nest.
pub(super) const MAX_NESTING: usize = 200;

#[derive(Debug, Clone, Copy)]
pub(super) struct Sample {
    pub(super) size: Size,
    pub(super) seed: Option<i64>,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Size {
    Rows(usize),
    Percent(f64),
}

#[derive(Debug, Clone, Default)]
pub(super) struct Samples {
    /// The query has `TABLESAMPLE (n)` in the place of the nth of these.
    pub(super) of_tables: Vec<Sample>,
    /// Each `USING SAMPLE`, by the place of its `SELECT`.
    pub(super) of_selects: BTreeMap<Location, Sample>,
}

/// The text between a pair of brackets, from its start or its last set operator.
#[derive(Default)]
struct Part {
    /// Whether a `FROM` here would be the first clause of a query.
    has_begun: bool,
    is_with: bool,
    from_first: Option<usize>,
    select: Option<Location>,
    sample: Option<Sample>,
    /// Whether these are the arguments of a function on lists, and its lambda is yet to come.
    takes_lambda: bool,
    has_comma: bool,
}

/// Turns `FROM t` into `SELECT * FROM t`, takes out the samples, and drops trailing commas. Writes
/// out `ISNULL` and `FILTER (…)`, and turns each `->` that starts no lambda into `#>`.
/// `tokens` hold no white space.
pub(super) fn rewrite(tokens: &[TokenWithSpan]) -> Result<(Vec<TokenWithSpan>, Samples)> {
    let mut pass = Pass { rest: tokens, ..Pass::default() };
    let (mut part, mut around) = (Part::default(), Vec::new());
    while let Some(token) = pass.rest.first() {
        let word = pass.word(0);
        match (&token.token, word.as_str(), pass.word(1).as_str()) {
            (Token::LParen | Token::LBracket | Token::LBrace, ..) => {
                part.has_begun = !part.is_with;
                around.push(std::mem::take(&mut part));
                if around.len() > MAX_NESTING {
                    return Err(ParserError::RecursionLimitExceeded.into());
                }
                if let [.., call, filter] = &pass.done[..]
                    && (&call.token, &token.token) == (&Token::RParen, &Token::LParen)
                    && is(filter, Keyword::FILTER)
                    && pass.word(1) != "WHERE"
                {
                    pass.replace([Token::LParen, Token::make_keyword("WHERE")]);
                    continue;
                }
                part.takes_lambda = pass.done.last().is_some_and(is_on_lists);
            }
            (Token::RParen | Token::RBracket | Token::RBrace, ..) => {
                pass.end(std::mem::replace(&mut part, around.pop().unwrap_or_default()));
            }
            (Token::Comma, ..) if pass.ends_list() => {
                pass.rest = &pass.rest[1..];
                continue;
            }
            (Token::Comma, ..) => (part.has_begun, part.has_comma) = (!part.is_with, true),
            (_, "LAMBDA", _) => part.takes_lambda = false,
            (Token::Arrow, ..) if part.takes_lambda && part.has_comma => part.takes_lambda = false,
            (Token::Arrow, ..) => {
                pass.replace([Token::HashArrow]);
                continue;
            }
            (_, "ISNULL", _) if pass.follows_value() && !pass.comes(1, &Token::LParen) => {
                pass.replace(["IS", "NULL"].map(Token::make_keyword));
                continue;
            }
            (Token::Placeholder(name), ..) => {
                return plan_err!("the parameter {name} has no value");
            }
            (_, "ASOF" | "POSITIONAL", "JOIN" | "LEFT" | "INNER" | "RIGHT" | "FULL") => {
                return not_impl_err!("{word} JOIN");
            }
            // The rows are the same with either.
            (_, "MATERIALIZED", _) | (_, "NOT", "MATERIALIZED")
                if part.is_with && pass.done.last().is_some_and(|t| is(t, Keyword::AS)) =>
            {
                pass.rest = &pass.rest[1..];
                continue;
            }
            (_, "USING", "SAMPLE") => {
                pass.rest = &pass.rest[2..];
                if part.sample.replace(pass.sample()?).is_some() {
                    return plan_err!("a SELECT can have one USING SAMPLE");
                }
                continue;
            }
            (_, "TABLESAMPLE", _) => {
                pass.rest = &pass.rest[1..];
                let (number, sample) = (pass.samples.of_tables.len().to_string(), pass.sample()?);
                pass.samples.of_tables.push(sample);
                let stand_in = [
                    token.token.clone(),
                    Token::LParen,
                    Token::Number(number, false),
                    Token::RParen,
                ];
                pass.done.extend(stand_in.map(|t| TokenWithSpan::new(t, token.span)));
                continue;
            }
            // After a star, EXCEPT lists columns.
            (_, "UNION" | "INTERSECT" | "EXCEPT", _)
                if pass.done.last().is_none_or(|last| last.token != Token::Mul) =>
            {
                pass.end(std::mem::take(&mut part));
            }
            (_, "SELECT", _) => {
                (part.has_begun, part.is_with) = (true, false);
                part.select.get_or_insert(token.span.start);
            }
            (Token::VerticalBarRightAngleBracket, ..) => {
                pass.end(std::mem::replace(&mut part, Part { has_begun: true, ..Part::default() }));
            }
            (_, "FROM", _) if !part.has_begun => {
                (part.has_begun, part.is_with, part.from_first) =
                    (true, false, Some(pass.done.len()));
            }
            (_, "WITH", _) if !part.has_begun => part.is_with = true,
            (_, "ALL" | "DISTINCT", _) | (_, "BY", "NAME") => {}
            (_, "NAME", _) if pass.done.last().is_some_and(|last| is(last, Keyword::BY)) => {}
            _ => part.has_begun = !part.is_with,
        }
        pass.done.push(token.clone());
        pass.rest = &pass.rest[1..];
    }
    pass.end(part);
    Ok(pass.finish())
}

pub(super) fn is(token: &TokenWithSpan, keyword: Keyword) -> bool {
    matches!(&token.token, Token::Word(word) if word.keyword == keyword)
}

fn is_on_lists(function: &TokenWithSpan) -> bool {
    let Token::Word(word) = &function.token else { return false };
    let name = word.value.to_ascii_lowercase();
    name.starts_with("list_")
        || name.starts_with("array_")
        || ["apply", "filter", "any_match"].contains(&name.as_str())
}

#[derive(Default)]
struct Pass<'t> {
    rest: &'t [TokenWithSpan],
    done: Vec<TokenWithSpan>,
    /// The tokens before which `SELECT *` is missing.
    bare_froms: Vec<usize>,
    samples: Samples,
}

impl Pass<'_> {
    /// A coming word in capitals, or nothing if it is quoted or no word.
    fn word(&self, ahead: usize) -> String {
        let is_field = ahead == 0 && self.done.last().is_some_and(|t| t.token == Token::Period);
        match self.rest.get(ahead).map(|token| &token.token) {
            Some(Token::Word(word)) if word.quote_style.is_none() && !is_field => {
                word.value.to_ascii_uppercase()
            }
            _ => String::new(),
        }
    }

    fn comes(&self, ahead: usize, token: &Token) -> bool {
        self.rest.get(ahead).is_some_and(|next| next.token == *token)
    }

    /// Whether an operator can come next, and the name of a column cannot.
    fn follows_value(&self) -> bool {
        use Keyword::*;
        match self.done.last().map(|last| &last.token) {
            Some(Token::Word(word)) => !matches!(
                word.keyword,
                SELECT
                    | DISTINCT
                    | AS
                    | WHERE
                    | HAVING
                    | QUALIFY
                    | BY
                    | ON
                    | AND
                    | OR
                    | NOT
                    | CASE
                    | WHEN
                    | THEN
                    | ELSE
                    | FROM
                    | JOIN
            ),
            Some(Token::RParen | Token::RBracket | Token::RBrace) => true,
            Some(Token::Number(..) | Token::SingleQuotedString(_)) => true,
            _ => false,
        }
    }

    /// Puts these in the place of the next token.
    fn replace<const N: usize>(&mut self, tokens: [Token; N]) {
        self.done.extend(tokens.map(|token| TokenWithSpan::new(token, self.rest[0].span)));
        self.rest = &self.rest[1..];
    }

    fn ends_list(&self) -> bool {
        let closes =
            |t: &TokenWithSpan| matches!(t.token, Token::RParen | Token::RBracket | Token::RBrace);
        self.rest.get(1).is_none_or(closes)
            || matches!(self.word(1).as_str(), "WHERE" | "HAVING")
            || matches!(self.word(1).as_str(), "GROUP" | "ORDER") && self.word(2) == "BY"
    }

    fn end(&mut self, mut part: Part) {
        if let (Some(from), None) = (part.from_first, part.select) {
            self.bare_froms.push(from);
            part.select = Some(self.done[from].span.start);
        }
        self.samples.of_selects.extend(part.select.zip(part.sample));
        if part.select.is_none() && part.sample.is_some() {
            // It belongs to no SELECT, which the parser will report.
            self.done.push(TokenWithSpan::wrap(Token::make_keyword("USING")));
        }
    }

    fn finish(mut self) -> (Vec<TokenWithSpan>, Samples) {
        self.bare_froms.sort_unstable();
        let mut tokens = Vec::with_capacity(self.done.len());
        for (at, token) in self.done.into_iter().enumerate() {
            if self.bare_froms.binary_search(&at).is_ok() {
                let all = [Token::make_keyword("SELECT"), Token::Mul];
                tokens.extend(all.map(|t| TokenWithSpan::new(t, token.span)));
            }
            tokens.push(token);
        }
        (tokens, self.samples)
    }

    /// Reads `10 ROWS`, `(5%)`, `BERNOULLI (5) REPEATABLE (1)`, `10% (system, 1)` and the like.
    fn sample(&mut self) -> Result<Sample> {
        let Some((number, is_percent, seed)) = self.sample_parts() else {
            return plan_err!(
                "a sample is written as in TABLESAMPLE (10 ROWS), TABLESAMPLE BERNOULLI (5) \
                 REPEATABLE (1) or USING SAMPLE 5%"
            );
        };
        let size = match (number.parse(), number.parse()) {
            (Ok(rows), _) if !is_percent => Size::Rows(rows),
            (_, Ok(percent @ 0.0..=100.0)) if is_percent => Size::Percent(percent),
            _ => return plan_err!("a sample has whole rows or 0 to 100 percent, and not {number}"),
        };
        Ok(Sample { size, seed })
    }

    fn sample_parts(&mut self) -> Option<(String, bool, Option<i64>)> {
        let mut by_share = self.method();
        let is_bracketed = self.take(&Token::LParen);
        let number = self.number()?;
        let is_percent = self.take(&Token::Mod) || self.take_word("PERCENT");
        let is_rows = !is_percent && self.take_word("ROWS");
        (!is_bracketed || self.take(&Token::RParen)).then_some(())?;
        let mut seed = None;
        if by_share.is_none() && self.take(&Token::LParen) {
            by_share = Some(self.method()?);
            if self.take(&Token::Comma) {
                seed = Some(self.number()?.parse().ok()?);
            }
            self.take(&Token::RParen).then_some(())?;
        }
        if self.take_word("REPEATABLE") || self.take_word("SEED") {
            self.take(&Token::LParen).then_some(())?;
            seed = Some(self.number()?.parse().ok()?);
            self.take(&Token::RParen).then_some(())?;
        }
        Some((number, is_percent || !is_rows && by_share == Some(true), seed))
    }

    /// Reads the name of a method, and tells whether it takes a bare number for a percentage.
    fn method(&mut self) -> Option<bool> {
        let methods = [("BERNOULLI", true), ("SYSTEM", true), ("RESERVOIR", false)];
        methods.into_iter().find(|(name, _)| self.take_word(name)).map(|(_, by_share)| by_share)
    }

    fn number(&mut self) -> Option<String> {
        let Token::Number(number, _) = &self.rest.first()?.token else { return None };
        self.rest = &self.rest[1..];
        Some(number.replace('_', ""))
    }

    fn take(&mut self, token: &Token) -> bool {
        self.skip_if(self.comes(0, token))
    }

    fn take_word(&mut self, word: &str) -> bool {
        self.skip_if(self.word(0) == word)
    }

    fn skip_if(&mut self, is_found: bool) -> bool {
        self.rest = &self.rest[usize::from(is_found)..];
        is_found
    }
}
