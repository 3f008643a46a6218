//! The grammar: that of DataFusion, with DuckDB's additions.

use std::any::TypeId;

use datafusion::sql::sqlparser::ast::{BinaryOperator, Expr};
use datafusion::sql::sqlparser::dialect::{Dialect, GenericDialect, Precedence};
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::parser::{Parser, ParserError};
use datafusion::sql::sqlparser::tokenizer::Token;

#[derive(Debug)]
pub(super) struct Grammar;

macro_rules! yes {
    ($($feature:ident)*) => { $(fn $feature(&self) -> bool { true })* };
}

impl Dialect for Grammar {
    /// The parser ties some syntax to the type of its dialect.
    fn dialect(&self) -> TypeId {
        TypeId::of::<GenericDialect>()
    }

    fn is_delimited_identifier_start(&self, ch: char) -> bool {
        GenericDialect.is_delimited_identifier_start(ch)
    }

    fn is_identifier_start(&self, ch: char) -> bool {
        GenericDialect.is_identifier_start(ch)
    }

    fn is_identifier_part(&self, ch: char) -> bool {
        GenericDialect.is_identifier_part(ch)
    }

    yes! {
        allow_extract_custom allow_extract_single_quotes support_map_literal_syntax
        supports_array_typedef_with_brackets supports_bitwise_shift_operators
        supports_comma_separated_trim supports_cte_without_as supports_data_type_signed_suffix
        supports_dictionary_syntax supports_extract_comma_syntax supports_filter_during_aggregation
        supports_from_first_select supports_group_by_expr supports_group_by_with_modifier
        supports_lambda_functions supports_left_associative_joins_without_parens
        supports_limit_comma supports_named_fn_args_with_assignment_operator
        supports_nested_comments supports_notnull_operator supports_numeric_literal_underscores
        supports_order_by_all supports_parens_around_table_factor supports_pipe_operator
        supports_projection_trailing_commas supports_select_wildcard_except
        supports_select_wildcard_exclude supports_select_wildcard_ilike
        supports_select_wildcard_rename supports_select_wildcard_replace
        supports_string_escape_constant supports_struct_literal supports_unicode_string_literal
        supports_values_as_table_factor supports_window_clause_named_window_reference
        supports_window_function_null_treatment_arg
    }

    fn get_next_precedence(&self, parser: &Parser) -> Option<Result<u8, ParserError>> {
        match parser.peek_token_ref().token {
            Token::Mul if is_power(parser) => {
                Some(Ok(self.prec_value(Precedence::MulDivModOp) + 1))
            }
            // Above comparisons and below sums, as in PostgreSQL.
            Token::HashArrow | Token::LongArrow | Token::StringConcat => {
                Some(Ok(self.prec_value(Precedence::Xor)))
            }
            _ => None,
        }
    }

    fn parse_infix(
        &self,
        parser: &mut Parser,
        left: &Expr,
        precedence: u8,
    ) -> Option<Result<Expr, ParserError>> {
        use Keyword::{DISTINCT, FROM, IN, IS, NOT};
        // The parser would take all that follows for the right side, AND and OR included.
        let build: fn(Box<Expr>, Box<Expr>) -> Expr =
            if parser.parse_keywords(&[IS, DISTINCT, FROM]) {
                Expr::IsDistinctFrom
            } else if parser.parse_keywords(&[IS, NOT, DISTINCT, FROM]) {
                Expr::IsNotDistinctFrom
            } else if is_power(parser) && parser.consume_tokens(&[Token::Mul, Token::Mul]) {
                |left, right| Expr::BinaryOp { left, op: BinaryOperator::PGExp, right }
            } else if is_in_list(parser, 0) && parser.parse_keyword(IN) {
                |expr, array_expr| Expr::InUnnest { expr, array_expr, negated: false }
            } else if is_in_list(parser, 1) && parser.parse_keywords(&[NOT, IN]) {
                |expr, array_expr| Expr::InUnnest { expr, array_expr, negated: true }
            } else {
                return None;
            };
        Some(parser.parse_subexpr(precedence).map(|right| build(left.clone().into(), right.into())))
    }
}

fn is_power(parser: &Parser) -> bool {
    (0..2).all(|ahead| parser.peek_nth_token_ref(ahead).token == Token::Mul)
}

/// Whether the token after this one starts a list or a text, and not the brackets of `IN (…)`.
fn is_in_list(parser: &Parser, ahead: usize) -> bool {
    match &parser.peek_nth_token_ref(ahead + 1).token {
        Token::Word(word) => word.keyword != Keyword::UNNEST,
        other => *other != Token::LParen,
    }
}
