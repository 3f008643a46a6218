//! From an SQL file to a logical plan over the user's tables.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail};
use datafusion::common::SchemaError;
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::error::DataFusionError;
use datafusion::execution::SessionState;
use datafusion::logical_expr::{Expr, LogicalPlan};
use datafusion::optimizer::Optimizer;
use datafusion::optimizer::optimize_projections::OptimizeProjections;
use datafusion::prelude::SessionContext;
use datafusion::sql::parser::{DFParserBuilder, Statement};
use datafusion::sql::sqlparser::ast;
use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan, Tokenizer};

use super::tables::{self, Table, TableArgs};
use super::{SqlArgs, failure};
use crate::exit::{Exit, WithExit};
use crate::input;

/// How deep brackets and subqueries may nest.
const MAX_NESTING: usize = 200;
/// The parser takes up to 200 bytes of memory for each byte of text.
const MAX_MEBIBYTES: u64 = 2;

/// The text of an SQL file in Unicode or a code page.
pub(super) fn read(path: &Path, args: &SqlArgs) -> Result<String> {
    let name = input::name(path);
    let bytes = input::read_bytes(path, MAX_MEBIBYTES);
    let bytes = bytes.with_context(|| format!("cannot read {name}")).bad_input()?;
    let text = match input::decode(&bytes) {
        Err(_) if !bytes.contains(&0) && !bytes.starts_with("\u{feff}".as_bytes()) => {
            let decoded = args.tables.options(None)?.decode(path, &bytes);
            let (text, note) = decoded.map_err(|error| tables::refusal(None, &error))?;
            note.inspect(|note| tables::warn(None, note));
            text
        }
        text => text.with_context(|| format!("cannot read {name}")).bad_input()?,
    };
    // Otherwise a comment would run on to the end of a file with old Mac line ends.
    Ok(if text.contains('\n') { text } else { text.replace('\r', "\n") })
}

/// Opens the tables that `sql` reads, and plans it without optimizing it or calling anything.
pub(super) async fn plan(
    sql: &str,
    context: &SessionContext,
    tables: &TableArgs,
) -> Result<LogicalPlan> {
    let tokens = Tokenizer::new(&GenericDialect, sql).tokenize_with_location();
    let mut tokens = tokens.context("the SQL cannot be parsed").bad_input()?;
    let state = context.state();
    let args = tables;
    let parse = |tokens: &[TokenWithSpan]| parse(tokens).and_then(|parsed| args.name_files(parsed));
    let mut wanted =
        state.resolve_table_references(&parse(&tokens).bad_input()?).map_err(failure::of_query)?;
    wanted.retain(|table| !state.table_functions().contains_key(table.table()));
    let tables = tables.register(context, &wanted).await?;
    loop {
        let statement = parse(&tokens).and_then(|parsed| super::functions::rewrite(parsed, &state));
        match state.statement_to_plan(statement.bad_input()?).await {
            Ok(plan) => return check_columns(&plan, &state, &tables).map(|()| plan),
            Err(error) if fold_missing_column(&error, &mut tokens) => {}
            Err(error) => {
                // A stray value that made a column text may be the reason.
                let words = sql.to_lowercase();
                tables.iter().for_each(|table| table.show_notes(|column| words.contains(column)));
                return Err(failure::of_query(error));
            }
        }
    }
}

/// The statement, if it can be parsed.
pub(super) fn statement(sql: &str) -> Option<Statement> {
    parse(&Tokenizer::new(&GenericDialect, sql).tokenize_with_location().ok()?).ok()
}

fn parse(tokens: &[TokenWithSpan]) -> Result<Statement> {
    let parser = DFParserBuilder::new(tokens.to_vec()).with_recursion_limit(MAX_NESTING).build();
    let statements = parser.and_then(|mut parser| parser.parse_statements());
    let mut statements = statements.map_err(failure::of_query)?;
    let is_query = |statement: &Statement| matches!(statement, Statement::Statement(inner) if matches!(**inner, ast::Statement::Query(_)));
    if let Some(other) = statements.iter().find(|statement| !is_query(statement)) {
        let text = other.to_string();
        bail!(
            "only queries are run, and not {}",
            text.split_whitespace().next().unwrap_or_default()
        );
    }
    if statements.len() > 1 {
        bail!("the file holds {} queries; give one at a time", statements.len());
    }
    statements
        .pop_front()
        .ok_or_else(|| Exit::BadInput.because(anyhow!("the file is empty: it holds no query")))
}

/// Tables have their column names in lower case, but users quote them as their files spell them.
/// So where `"Unit Price"` is missing and `unit price` exists, this lowers the name.
fn fold_missing_column(error: &DataFusionError, tokens: &mut [TokenWithSpan]) -> bool {
    let DataFusionError::SchemaError(error, _) = error.find_root() else { return false };
    let SchemaError::FieldNotFound { field, valid_fields } = &**error else { return false };
    let lower = field.name.to_lowercase();
    if lower == field.name || !valid_fields.iter().any(|valid| valid.name == lower) {
        return false;
    }
    let mut changed = false;
    for token in tokens {
        if let Token::Word(word) = &mut token.token {
            // DataFusion folds the ASCII letters of a bare name, and no others.
            let name = if word.quote_style.is_some() {
                word.value.clone()
            } else {
                word.value.to_ascii_lowercase()
            };
            if name == field.name {
                (word.value, changed) = (lower.clone(), true);
            }
        }
    }
    changed
}

/// An ambiguous column must stop the query before anything is spent on it.
fn check_columns(plan: &LogicalPlan, state: &SessionState, tables: &[Table]) -> Result<()> {
    let pruner = Optimizer::with_rules(vec![Arc::new(OptimizeProjections::new())]);
    let pruned = pruner.optimize(plan.clone(), state, |_, _| {});
    let mut read = HashSet::new();
    pruned.as_ref().unwrap_or(plan).apply_with_subqueries(|node| {
        if let LogicalPlan::TableScan(scan) = node {
            let fields = scan.projected_schema.fields().iter();
            read.extend(fields.map(|f| (scan.table_name.table().to_owned(), f.name().clone())));
        }
        Ok(TreeNodeRecursion::Continue)
    })?;
    // The pruner leaves subqueries alone, but a column that is named nowhere is not read there either.
    let mut named = HashSet::new();
    plan.apply_with_subqueries(|node| {
        node.apply_expressions(|expr| {
            expr.apply(|expr| {
                if let Expr::Column(column) | Expr::OuterReferenceColumn(_, column) = expr {
                    named.insert(column.name.clone());
                }
                Ok(TreeNodeRecursion::Continue)
            })
        })
    })?;
    read.retain(|(_, column)| named.contains(column));
    tables.iter().try_for_each(|table| {
        table.check_columns(|column| read.contains(&(table.name.clone(), column.to_owned())))
    })
}
