//! The rows that a node may give, whatever the open answers are.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use datafusion::arrow::datatypes::FieldRef;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{Column, DFSchema, Result, ScalarValue};
use datafusion::logical_expr::{Expr, ExprSchemable, LogicalPlan, Projection, Sort, SortExpr, lit};

use super::open::{Open, is_open};
use crate::calls::is_deferred;
use crate::describe;
use crate::plans::filtered;

/// Stands between a column's name and the number that makes it unique.
const NUMBERED: &str = " ·";
/// A column is named after its expression, so names could double with each select list.
const NAME_CHARS: usize = 200;

/// A plan without calls, and what is still to be done to its rows.
///
/// ```text
/// SELECT id, score(txt) FROM t WHERE even(txt) AND id < 9
///
/// plan:        SELECT id, txt FROM t WHERE id < 9
/// conditions:  even(txt)
/// columns:     id, score(txt)
/// ```
#[derive(Debug, Clone)]
pub(super) struct Rows {
    /// Its columns have names that no other column of the query has.
    pub(super) plan: LogicalPlan,
    /// For each column of the node: a column of `plan`, or an open expression.
    pub(super) columns: Vec<Expr>,
    /// Open conditions. A row is there if all of them hold.
    pub(super) conditions: Vec<Expr>,
    /// The order that the rows are meant to have. Each key is like one of `columns`.
    pub(super) order: Vec<SortExpr>,
}

/// Gives out column names.
#[derive(Debug, Default)]
pub(super) struct Names(AtomicUsize);

impl Names {
    pub(super) fn fresh(&self, name: &str) -> Column {
        Column::new_unqualified(format!(
            "{name:.NAME_CHARS$}{NUMBERED}{}",
            self.0.fetch_add(1, Relaxed)
        ))
    }
}

impl Rows {
    /// The rows of a plan that makes no calls.
    pub(super) fn sure(plan: LogicalPlan, names: &Names) -> Result<Self> {
        let old = plan.schema().columns();
        let new: Vec<_> = old.iter().map(|column| names.fresh(&column.flat_name())).collect();
        let renamed =
            old.into_iter().zip(&new).map(|(old, new)| Expr::Column(old).alias(&new.name));
        let plan = project(plan, renamed.collect())?;
        let columns = new.into_iter().map(Expr::Column).collect();
        Ok(Self { plan, columns, conditions: Vec::new(), order: Vec::new() })
    }

    /// Makes a column of each expression that is neither a column nor open.
    pub(super) fn compute<'a>(
        &mut self,
        exprs: impl IntoIterator<Item = &'a mut Expr>,
        names: &Names,
    ) -> Result<()> {
        let exprs = exprs.into_iter().filter(|expr| expr.try_as_col().is_none());
        self.copy(exprs, names)
    }

    /// Makes a new column of each expression that is not open.
    pub(super) fn copy<'a>(
        &mut self,
        exprs: impl IntoIterator<Item = &'a mut Expr>,
        names: &Names,
    ) -> Result<()> {
        let mut added = Vec::new();
        for expr in exprs.into_iter().filter(|expr| !is_open(expr)) {
            let column = names.fresh(&label(expr));
            added.push(std::mem::replace(expr, Expr::Column(column.clone())).alias(column.name));
        }
        if !added.is_empty() {
            self.plan = project(self.plan.clone(), [all_columns(&self.plan), added].concat())?;
        }
        Ok(())
    }

    pub(super) fn filter(&mut self, conditions: impl IntoIterator<Item = Expr>) -> Result<()> {
        let (open, sure): (Vec<_>, Vec<_>) = conditions.into_iter().partition(is_open);
        self.conditions.extend(open);
        self.plan = filtered(self.plan.clone(), sure)?;
        Ok(())
    }

    /// The columns of the plan that these rows and `more` expressions read.
    pub(super) fn used<'a>(&'a self, more: impl IntoIterator<Item = &'a Expr>) -> Vec<Expr> {
        let own =
            self.columns.iter().chain(&self.conditions).chain(self.order.iter().map(|s| &s.expr));
        columns_in(&self.plan, own.chain(more))
    }

    /// Drops the columns of the plan that neither these rows nor `more` expressions read.
    pub(super) fn trim<'a>(&mut self, more: impl IntoIterator<Item = &'a Expr>) -> Result<()> {
        let more: Vec<_> = more.into_iter().cloned().collect();
        let used = self.used(&more);
        if used.len() < self.plan.schema().fields().len() {
            self.plan = project(self.plan.clone(), used)?;
        }
        Ok(())
    }

    pub(super) fn field(&self, expr: &Expr) -> Result<FieldRef> {
        Ok(expr.to_field(self.plan.schema())?.1)
    }

    pub(super) fn first_open_key(&self) -> Option<usize> {
        self.order.iter().position(|sort| is_open(&sort.expr))
    }

    /// The plan, in the rows' order. Its keys must not be open.
    pub(super) fn sorted(&self, fetch: Option<usize>) -> LogicalPlan {
        let mut expr = self.order.clone();
        let mut seen = Vec::new();
        expr.retain(|sort| !seen.contains(&sort.expr) && (seen.push(sort.expr.clone()), true).1);
        match expr.is_empty() {
            true => self.plan.clone(),
            false => LogicalPlan::Sort(Sort { expr, input: Arc::new(self.plan.clone()), fetch }),
        }
    }
}

pub(super) fn project(plan: LogicalPlan, exprs: Vec<Expr>) -> Result<LogicalPlan> {
    Projection::try_new(exprs, Arc::new(plan)).map(LogicalPlan::Projection)
}

pub(super) fn all_columns(plan: &LogicalPlan) -> Vec<Expr> {
    plan.schema().columns().into_iter().map(Expr::Column).collect()
}

/// The columns of a plan that some expressions read.
pub(super) fn columns_in<'a>(
    plan: &LogicalPlan,
    exprs: impl IntoIterator<Item = &'a Expr>,
) -> Vec<Expr> {
    let used: BTreeSet<&Column> = exprs.into_iter().flat_map(Expr::column_refs).collect();
    plan.schema().columns().into_iter().filter(|c| used.contains(c)).map(Expr::Column).collect()
}

/// `expr` with each column replaced by its entry in the first of the `inputs` that has it.
pub(super) fn lowered(expr: &Expr, inputs: &[(&DFSchema, &[Expr])]) -> Result<Expr> {
    let replaced = expr.clone().transform_up(|expr| match expr {
        Expr::Column(column) => {
            let has_it = inputs.iter().find(|(schema, _)| schema.has_column(&column));
            let (schema, values) = has_it.unwrap_or(&inputs[0]);
            Ok(Transformed::yes(values[schema.index_of_column(&column)?].clone()))
        }
        Expr::Alias(alias) => Ok(Transformed::yes(*alias.expr)),
        other => Ok(Transformed::no(other)),
    });
    Ok(replaced?.data)
}

pub(super) fn null(field: &FieldRef) -> Result<Expr> {
    ScalarValue::try_from(field.data_type()).map(lit)
}

/// An expression as the user would write it.
pub(super) fn label(expr: &Expr) -> String {
    let verbatim = |text: &str| Transformed::yes(Expr::Column(Column::new_unqualified(text)));
    let plain = expr.clone().transform_up(|expr| {
        Ok(match &expr {
            Expr::Column(column) => {
                verbatim(column.name.rsplit_once(NUMBERED).unwrap_or_default().0)
            }
            Expr::ScalarFunction(call) if is_deferred(&expr) => {
                Transformed::yes(call.args[0].clone())
            }
            _ if Open::of(&expr).is_some() => verbatim("…"),
            _ => Transformed::no(expr),
        })
    });
    describe::expr(&plain.map_or_else(|_| expr.clone(), |plain| plain.data))
}
