//! From the text of a query to a logical plan, in the dialect of `pao-cli`.
//!
//! That is DataFusion's dialect with most of DuckDB's additions. Names are resolved here, and the
//! plan is built here too. DataFusion's own SQL planner is left the operators and functions.
//!
//! ```
//! use datafusion::physical_plan::common::collect;
//! use datafusion::prelude::SessionContext;
//! use pao_datafusion::Planner;
//! use pao_datafusion::sql::Query;
//!
//! # #[tokio::main]
//! # async fn main() -> Result<(), pao_datafusion::Error> {
//! let state = SessionContext::new().state();
//! let query = Query::parse("FROM range(100) USING SAMPLE 3 ROWS")?;
//! let planned = Planner::default().plan(&state, query.plan(&state).await?).await?;
//! assert_eq!(collect(planned.execute()?).await?[0].num_rows(), 3);
//! # Ok(())
//! # }
//! ```
//!
//! Queries are parsed and planned recursively. One that nests to the limit of 200 brackets needs a
//! thread with a stack of [`STACK_BYTES`].

mod access;
mod binder;
mod bound;
mod calls;
mod catalog;
mod clauses;
mod columns;
mod conversions;
mod describe;
mod dialect;
mod expressions;
mod groups;
mod joins;
mod macros;
mod numbers;
mod operands;
mod pipes;
mod queries;
mod rows;
mod scope;
mod select;
mod subqueries;
mod summarize;
mod syntax;
mod tables;
mod tokens;
mod types;
mod wildcards;

use std::sync::Arc;

use datafusion::catalog::SchemaProvider;
use datafusion::common::{Result, TableReference, plan_err};
use datafusion::execution::SessionState;
use datafusion::logical_expr::{LogicalPlan, ScalarUDF};
use datafusion::sql::parser::Statement;
use datafusion::sql::resolve::resolve_table_references;
use datafusion::sql::sqlparser::ast;
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::parser::{Parser, ParserError};
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan, Tokenizer};

use crate::built_in;
use crate::error::Error;
use binder::Binder;
use catalog::Catalog;
pub use columns::columns_read;
use dialect::Grammar;
use tokens::{MAX_NESTING, Samples, is};

/// A stack that is large enough for any query of up to 2 MiB. Only the part in use takes memory.
pub const STACK_BYTES: usize = 256 << 20;

/// The functions that pao adds to DataFusion's. A plan may call them without their being
/// registered, so only a process that decodes a serialized plan needs them.
pub fn functions() -> Vec<Arc<ScalarUDF>> {
    built_in::added()
}

/// One parsed query, perhaps under `DESCRIBE`, `SUMMARIZE` or `EXPLAIN`.
#[derive(Debug, Clone)]
pub struct Query {
    statement: Statement,
    samples: Samples,
    purpose: Purpose,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Purpose {
    Rows,
    Describe,
    Summarize,
    Explain,
}

impl Query {
    /// Parses a text that holds exactly one query. Statements that write or define are refused.
    pub fn parse(sql: &str) -> Result<Self, Error> {
        let tokens = Tokenizer::new(&Grammar, sql).tokenize_with_location();
        let mut tokens = tokens.map_err(|error| syntax_error(error.into()))?;
        tokens.retain(|token| !matches!(token.token, Token::Whitespace(_)));
        let statements = tokens.split(|token| token.token == Token::SemiColon);
        let statements = statements.filter(|tokens| !tokens.is_empty()).map(Self::from_tokens);
        let mut queries = statements.collect::<Result<Vec<_>>>()?;
        Ok(match queries.len() {
            0 => plan_err!("the text is empty: it holds no query"),
            1 => Ok(queries.remove(0)),
            count => plan_err!("the text holds {count} queries; give one at a time"),
        }?)
    }

    /// Whether the query stands under `EXPLAIN`, which asks for
    /// [`Planner::explain`](crate::Planner::explain) in place of its rows.
    pub fn is_explain(&self) -> bool {
        self.purpose == Purpose::Explain
    }

    /// The syntax tree of the query, without `DESCRIBE`, `SUMMARIZE` or `EXPLAIN`.
    pub fn statement(&self) -> &Statement {
        &self.statement
    }

    /// Applies a pass of the caller's to the syntax tree, such as one that names tables for files.
    pub fn rewrite<E>(
        self,
        pass: impl FnOnce(Statement) -> Result<Statement, E>,
    ) -> Result<Self, E> {
        Ok(Self { statement: pass(self.statement)?, ..self })
    }

    /// The tables that must be registered in the session before [`plan`](Self::plan).
    pub fn tables(&self, state: &SessionState) -> Result<Vec<TableReference>, Error> {
        let (mut tables, _) = resolve_table_references(&self.statement, true)?;
        tables.retain(|table| {
            let is_registered = |schema: Arc<dyn SchemaProvider>| schema.table_exist(table.table());
            !state.table_functions().contains_key(table.table())
                || state.schema_for_ref(table.clone()).is_ok_and(is_registered)
        });
        Ok(tables)
    }

    /// The plan for a [`Planner`](crate::Planner). It is not optimized, and no function is called.
    /// Under `DESCRIBE`, its rows are the columns of the query.
    pub async fn plan(&self, state: &SessionState) -> Result<LogicalPlan, Error> {
        let catalog = Catalog::load(state, self.tables(state)?).await?;
        let mut binder = Binder::new(&catalog, &self.samples);
        let rows = match &self.statement {
            Statement::Statement(statement) if let ast::Statement::Query(query) = &**statement => {
                binder.query((**query).clone())?
            }
            other => return Err(Error::NotAQuery(other.to_string())),
        };
        Ok(match self.purpose {
            Purpose::Describe => describe::columns(&rows),
            Purpose::Summarize => binder.summarize(rows)?.into_result(),
            Purpose::Rows | Purpose::Explain => rows.into_result(),
        }?)
    }

    fn from_tokens(tokens: &[TokenWithSpan]) -> Result<Self> {
        use Keyword::{ANALYZE, DESC, DESCRIBE, EXPLAIN, FROM, SELECT, TABLE, VALUES, WITH};
        let starts = |tokens: &[TokenWithSpan], keywords: &[Keyword]| {
            tokens.first().is_some_and(|first| keywords.iter().any(|&keyword| is(first, keyword)))
        };
        let (purpose, mut rest) = match tokens {
            _ if starts(tokens, &[EXPLAIN]) => (Purpose::Explain, &tokens[1..]),
            _ if starts(tokens, &[DESCRIBE, DESC]) => (Purpose::Describe, &tokens[1..]),
            [first, rest @ ..] if first.to_string().eq_ignore_ascii_case("SUMMARIZE") => {
                (Purpose::Summarize, rest)
            }
            _ => (Purpose::Rows, tokens),
        };
        let says_table = starts(rest, &[TABLE]);
        rest = &rest[usize::from(says_table)..];
        let mut query = Vec::new();
        match rest.first().map(|first| &first.token) {
            None | Some(Token::LParen) => {}
            _ if starts(rest, &[SELECT, WITH, FROM, VALUES]) => {}
            _ if says_table || matches!(purpose, Purpose::Describe | Purpose::Summarize) => {
                query.push(TokenWithSpan::new(Token::make_keyword("FROM"), tokens[0].span));
            }
            _ if purpose == Purpose::Explain && starts(rest, &[ANALYZE]) => {
                return plan_err!(
                    "only queries are run, and not EXPLAIN ANALYZE; a run reports its rows and calls"
                );
            }
            Some(Token::Word(word)) if word.keyword != Keyword::NoKeyword => {
                return plan_err!("only queries are run, and not {}", word.value.to_uppercase());
            }
            _ => {}
        }
        query.extend_from_slice(rest);
        let (tokens, samples) = tokens::rewrite(&query)?;
        // The parser counts up to four levels of its own for a pair of brackets.
        let parser = Parser::new(&Grammar).with_recursion_limit(5 * MAX_NESTING);
        let mut parser = parser.with_tokens_with_locations(tokens);
        let query = ast::Statement::Query(parser.parse_query().map_err(syntax_error)?);
        let statement = Statement::Statement(Box::new(query));
        match parser.peek_token() {
            end if end.token == Token::EOF => Ok(Self { statement, samples, purpose }),
            other => parser.expected("the end of the query", other).map_err(syntax_error),
        }
    }
}

fn syntax_error(error: ParserError) -> datafusion::error::DataFusionError {
    error.into()
}
