//! Hides each condition on one table of a TPC-H query inside a function of the server.

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::ops::ControlFlow;

use anyhow::{Context, Result};
use datafusion::sql::sqlparser::ast::{
    BinaryOperator, Expr, JoinConstraint, JoinOperator, Select, VisitMut, VisitorMut,
    visit_expressions_mut,
};
use datafusion::sql::sqlparser::dialect::PostgreSqlDialect;
use datafusion::sql::sqlparser::parser::Parser;

/// Each table, by the prefix of its columns.
const TABLES: [(&str, &str); 8] = [
    ("c_", "customer"),
    ("l_", "lineitem"),
    ("n_", "nation"),
    ("o_", "orders"),
    ("p_", "part"),
    ("ps_", "partsupp"),
    ("r_", "region"),
    ("s_", "supplier"),
];

/// The parameters and the body of each function. A condition written twice is one function.
#[derive(Default)]
pub(super) struct Hidden(Vec<(String, String)>);

impl Hidden {
    pub(super) fn hide(&mut self, sql: &str) -> Result<String> {
        let mut statement =
            Parser::parse_sql(&PostgreSqlDialect {}, sql)?.pop().context("no query")?;
        let ControlFlow::Continue(()) = statement.visit(self);
        Ok(statement.to_string())
    }

    /// Each function's name, and the statement that defines it.
    pub(super) fn definitions(&self, cost: f64) -> impl Iterator<Item = (String, String)> {
        self.0.iter().zip(1..).map(move |((parameters, body), number)| {
            let definition = format!(
                "CREATE FUNCTION condition_{number}({parameters}) RETURNS boolean LANGUAGE plpgsql \
                 IMMUTABLE STRICT PARALLEL SAFE COST {cost} AS $$ BEGIN RETURN {body}; END $$"
            );
            (format!("condition_{number}"), definition)
        })
    }

    /// `AND` and `OR` stay in sight, so each of their parts is a call site of its own.
    fn condition(&mut self, condition: &mut Expr) {
        match condition {
            Expr::BinaryOp { left, op: BinaryOperator::And | BinaryOperator::Or, right } => {
                self.condition(left);
                self.condition(right);
            }
            Expr::Nested(inner) => self.condition(inner),
            _ => {
                if let Some(call) = self.call(condition.clone()) {
                    *condition = call;
                }
            }
        }
    }

    fn call(&mut self, mut body: Expr) -> Option<Expr> {
        let mut columns = BTreeSet::new();
        let walk = visit_expressions_mut(&mut body, |part| {
            match part {
                Expr::Exists { .. } | Expr::InSubquery { .. } | Expr::Subquery(_) => {
                    return ControlFlow::Break(());
                }
                Expr::Identifier(name) => _ = columns.insert((String::new(), name.value.clone())),
                Expr::CompoundIdentifier(names) => {
                    columns.insert((format!("{}.", names[0]), names[1].value.clone()));
                    *part = Expr::Identifier(names[1].clone());
                }
                _ => {}
            }
            ControlFlow::Continue(())
        });
        let table = |column: &str| {
            TABLES.iter().find(|(prefix, _)| column.starts_with(prefix)).map(|table| table.1)
        };
        let tables: BTreeSet<_> =
            columns.iter().map(|(alias, column)| (alias, table(column))).collect();
        let table = tables.first()?.1.filter(|_| walk.is_continue() && tables.len() == 1)?;
        let parameters: Vec<_> =
            columns.iter().map(|(_, column)| format!("{column} {table}.{column}%TYPE")).collect();
        let function = (parameters.join(", "), body.to_string());
        let number = self.0.iter().position(|known| *known == function).unwrap_or_else(|| {
            self.0.push(function);
            self.0.len() - 1
        });
        let arguments: Vec<_> =
            columns.iter().map(|(alias, column)| format!("{alias}{column}")).collect();
        let call = format!("condition_{}({})", number + 1, arguments.join(", "));
        Parser::new(&PostgreSqlDialect {}).try_with_sql(&call).ok()?.parse_expr().ok()
    }
}

impl VisitorMut for Hidden {
    type Break = Infallible;

    fn post_visit_select(&mut self, select: &mut Select) -> ControlFlow<Infallible> {
        select.selection.iter_mut().for_each(|condition| self.condition(condition));
        for join in select.from.iter_mut().flat_map(|item| &mut item.joins) {
            if let JoinOperator::LeftOuter(JoinConstraint::On(condition)) = &mut join.join_operator
            {
                self.condition(condition);
            }
        }
        ControlFlow::Continue(())
    }
}
