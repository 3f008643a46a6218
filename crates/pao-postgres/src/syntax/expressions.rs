//! The parts of an expression: conjuncts, calls, literals and columns.

use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::Token;

use super::source::{Source, Span, cut};

/// The words after which an operand starts.
const BEFORE_OPERAND: &[&str] = &[
    "all",
    "and",
    "asymmetric",
    "between",
    "both",
    "by",
    "case",
    "default",
    "distinct",
    "else",
    "escape",
    "for",
    "from",
    "having",
    "ilike",
    "in",
    "leading",
    "like",
    "limit",
    "not",
    "offset",
    "on",
    "or",
    "passing",
    "placing",
    "select",
    "similar",
    "symmetric",
    "then",
    "to",
    "trailing",
    "value",
    "variadic",
    "when",
    "where",
    "zone",
];

/// The words that are no column where an operand may start.
const NO_COLUMN: &[&str] = &[
    "all",
    "and",
    "any",
    "array",
    "as",
    "asymmetric",
    "between",
    "both",
    "case",
    "current_catalog",
    "current_date",
    "current_role",
    "current_schema",
    "current_time",
    "current_timestamp",
    "current_user",
    "distinct",
    "else",
    "end",
    "except",
    "false",
    "fetch",
    "from",
    "group",
    "having",
    "ilike",
    "in",
    "intersect",
    "lateral",
    "leading",
    "like",
    "limit",
    "localtime",
    "localtimestamp",
    "not",
    "null",
    "offset",
    "on",
    "only",
    "or",
    "order",
    "select",
    "session_user",
    "similar",
    "some",
    "symmetric",
    "system_user",
    "table",
    "then",
    "to",
    "trailing",
    "true",
    "union",
    "user",
    "variadic",
    "when",
    "where",
    "window",
    "with",
];

/// The second words of types and of window clauses, whose first words could be columns.
const SECOND_WORDS: &[&str] =
    &["by", "following", "preceding", "precision", "row", "sets", "varying", "without"];

/// Common functions that take any value of their types.
const NEVER_FAIL: &[&str] = &[
    "any", "coalesce", "concat", "greatest", "least", "length", "lower", "md5", "nullif", "row",
    "trim", "upper",
];

/// A name before a parenthesis. Only the catalogue can tell whether it is a function.
#[derive(Debug, Clone)]
pub(crate) struct Call {
    pub(crate) schema: Option<String>,
    pub(crate) name: String,
    pub(crate) arguments: Vec<Span>,
    pub(crate) span: Span,
}

impl Source {
    /// The conditions that `AND` joins.
    pub(crate) fn conjuncts(&self, span: Span) -> Vec<Span> {
        let span = self.bare(span);
        match self.connective(span.clone()) {
            Some((Keyword::AND, parts)) => {
                parts.into_iter().flat_map(|part| self.conjuncts(part)).collect()
            }
            _ => vec![span],
        }
    }

    /// The outermost `OR`, `AND` or `NOT` of an expression, with its operands. In the server's
    /// grammar nothing binds less tightly than these.
    pub(crate) fn connective(&self, span: Span) -> Option<(Keyword, Vec<Span>)> {
        let (mut betweens, mut ands, mut ors) = (0_usize, Vec::new(), Vec::new());
        for at in self.outside_cases(span.clone()) {
            if self.is(at, Keyword::OR) {
                ors.push(at);
            } else if self.is(at, Keyword::BETWEEN) {
                betweens += 1;
            } else if self.is(at, Keyword::AND) && betweens > 0 {
                betweens -= 1;
            } else if self.is(at, Keyword::AND) {
                ands.push(at);
            }
        }
        match (ors.is_empty(), ands.is_empty()) {
            (false, _) => Some((Keyword::OR, cut(span, ors))),
            (_, false) => Some((Keyword::AND, cut(span, ands))),
            _ if span.len() > 1 && self.is(span.start, Keyword::NOT) => {
                Some((Keyword::NOT, Vec::from_iter(Some(span.start + 1..span.end))))
            }
            _ => None,
        }
    }

    /// The positions in `span` outside all brackets and all `CASE … END`, with those two words.
    pub(crate) fn outside_cases(&self, span: Span) -> impl Iterator<Item = usize> {
        let mut depth = 0_usize;
        self.top_level(span).filter(move |&at| {
            let before = depth;
            depth += usize::from(self.is(at, Keyword::CASE));
            depth = depth.saturating_sub(usize::from(self.is(at, Keyword::END)));
            before.min(depth) == 0
        })
    }

    /// Every call in `span`, outer ones before those in their arguments.
    pub(crate) fn calls(&self, span: Span) -> Vec<Call> {
        let call = |at: usize| {
            let is_label = self.is_any(at.wrapping_sub(1), &[Keyword::AS, Keyword::TABLESAMPLE]);
            let is_call = *self.token(at + 1) == Token::LParen && !is_label;
            let name = is_call.then(|| self.name(at))??;
            let is_qualified = *self.before(at) == Token::Period;
            let schema = self.name(at.wrapping_sub(2)).filter(|_| is_qualified);
            let inside = self.inside(at + 1);
            let start = if schema.is_some() { at - 2 } else { at };
            let span = start..inside.end + 1;
            Some(Call { schema, name, arguments: self.list(inside), span })
        };
        span.filter_map(call).collect()
    }

    /// An argument's value, after `VARIADIC` or `name =>`, and that name.
    pub(crate) fn argument(&self, span: Span) -> (Span, Option<String>) {
        let start = span.start + usize::from(self.is(span.start, Keyword::VARIADIC));
        match self.token(start + 1) {
            Token::RArrow | Token::Assignment => (start + 2..span.end, self.name(start)),
            _ => (start..span.end, None),
        }
    }

    /// The column or whole row whose name starts here, with its qualifiers. This must be a
    /// position in an expression.
    pub(crate) fn column_at(&self, at: usize) -> Option<Span> {
        if !matches!(self.token(at), Token::Word(_)) || !self.starts_operand(at) {
            return None;
        }
        let mut end = at + 1;
        while *self.token(end) == Token::Period {
            end += 2;
        }
        let is_other = match self.token(end) {
            Token::LParen | Token::RArrow | Token::Assignment => true,
            Token::SingleQuotedString(_) | Token::EscapedStringLiteral(_) => true,
            _ => {
                self.is_word(end, SECOND_WORDS)
                    || self.is_word(end + 1, &["time"]) && self.is_word(end, &["with"])
            }
        };
        let is_syntax = *self.before(at) == Token::LParen
            && self.is_word(at.wrapping_sub(2), &["extract", "over", "operator"]);
        let is_keyword = end == at + 1 && self.is_word(at, NO_COLUMN);
        (!is_other && !is_syntax && !is_keyword).then_some(at..end)
    }

    pub(crate) fn is_column(&self, span: &Span) -> bool {
        self.column_at(span.start).as_ref() == Some(span) && *self.token(span.end - 1) != Token::Mul
    }

    /// Whether `span` has neither columns, parameters nor subqueries.
    pub(crate) fn is_constant(&self, mut span: Span) -> bool {
        span.all(|at| {
            let is_star = *self.token(at) == Token::Mul && *self.before(at) == Token::LParen;
            !(is_star || self.opens_query(at) || self.parameter(at).is_some())
                && self.column_at(at).is_none()
        })
    }

    /// Whether some values may make it raise an error: it divides, casts, calls or has a subquery.
    /// Overflow is not counted.
    pub(crate) fn may_fail(&self, mut span: Span) -> bool {
        span.any(|at| match self.token(at) {
            Token::Div | Token::Mod => !matches!(self.token(at + 1), Token::Number(..)),
            Token::DoubleColon => {
                let is_literal = matches!(self.before(at), Token::SingleQuotedString(_));
                !is_literal && !self.is_word(at + 1, &["text"])
            }
            Token::LParen if self.opens_query(at) => {
                !self.is_word(at.wrapping_sub(1), &["exists", "in"])
            }
            Token::LParen => {
                let word = at.wrapping_sub(1);
                self.name(word).is_some()
                    && !self.is_word(word, BEFORE_OPERAND)
                    && !self.is_word(word, NEVER_FAIL)
                    && !self.is_constant(self.inside(at))
            }
            _ => false,
        })
    }

    /// The number of the parameter at this position, from 0.
    pub(crate) fn parameter(&self, at: usize) -> Option<usize> {
        let Token::Placeholder(text) = self.token(at) else { return None };
        text.strip_prefix('$')?.parse::<usize>().ok()?.checked_sub(1)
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

    fn starts_operand(&self, at: usize) -> bool {
        match self.before(at) {
            Token::Word(_) => {
                let is_test =
                    self.is(at - 1, Keyword::NOT) && self.is(at.wrapping_sub(2), Keyword::IS);
                let is_column = *self.before(at - 1) == Token::Period;
                self.is_word(at - 1, BEFORE_OPERAND) && !is_test && !is_column
            }
            // The select list follows `DISTINCT ON (…)`, and an operand `OPERATOR(…)`.
            Token::RParen => self.opening(at - 1).is_some_and(|open| {
                let [first, second] = [2, 1].map(|back| open.wrapping_sub(back));
                self.is(first, Keyword::DISTINCT) && self.is(second, Keyword::ON)
                    || self.is_word(second, &["operator"])
            }),
            Token::Period | Token::DoubleColon | Token::RBracket | Token::Placeholder(_) => false,
            Token::Number(..) => false,
            _ => at == 0 || !self.text(at - 1..at).ends_with(['\'', '$']),
        }
    }

    /// The bracket that this one closes.
    pub(crate) fn opening(&self, closer: usize) -> Option<usize> {
        (0..closer).rfind(|&at| self.opens(at) && self.closing(at + 1) == closer)
    }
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
    fn columns_are_told_from_keywords_types_and_labels() {
        let text = "extract(year FROM t.day) + a::double precision * f(x => \"B\") IS NOT unknown \
            AND timestamp with time zone 'now' - interval '1' day NOT BETWEEN c AND current_date \
            OR sum(d) OVER (PARTITION BY s.t.e ROWS UNBOUNDED PRECEDING) label";
        let source = Source::new(text).unwrap();
        let columns: Vec<_> = source
            .all()
            .filter_map(|at| source.column_at(at))
            .map(|span| source.text(span))
            .collect();
        assert_eq!(columns, ["t.day", "a", "\"B\"", "c", "d", "s.t.e"]);
    }
}
