//! Taking the correlated select lists and filters off the top of a subquery, so that the join with
//! the outer query can evaluate them.

use datafusion::common::{Column, Result};
use datafusion::logical_expr::utils::split_conjunction;
use datafusion::logical_expr::{Distinct, Expr, FetchType, LogicalPlan, SkipType};

use super::references::{is_correlated, substitute};

/// `SELECT outputs FROM core WHERE conditions`.
pub(super) struct Peeled {
    pub(super) core: LogicalPlan,
    pub(super) conditions: Vec<Expr>,
    pub(super) outputs: Vec<Expr>,
}

/// What matters about the rows of a subquery.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Matters {
    Copies,
    Values,
    Existence,
}

impl Peeled {
    pub(super) fn of(plan: &LogicalPlan, matters: Matters) -> Result<Self> {
        if !is_correlated(plan) {
            return Ok(Self::whole(plan));
        }
        match plan {
            LogicalPlan::Projection(select) if !select.expr.iter().any(Expr::is_volatile) => {
                let mut peeled = Self::of(&select.input, matters)?;
                let outputs = select.expr.iter().map(|expr| peeled.inline(expr, &select.input));
                peeled.outputs = outputs.collect::<Result<_>>()?;
                Ok(peeled)
            }
            LogicalPlan::Filter(filter) => {
                let below = if matters == Matters::Existence { Matters::Values } else { matters };
                let mut peeled = Self::of(&filter.input, below)?;
                let condition = peeled.inline(&filter.predicate, &filter.input)?;
                peeled.conditions.extend(split_conjunction(&condition).into_iter().cloned());
                Ok(peeled)
            }
            LogicalPlan::SubqueryAlias(alias) => Self::of(&alias.input, matters),
            LogicalPlan::Sort(sort) if sort.fetch.is_none() => Self::of(&sort.input, matters),
            LogicalPlan::Distinct(Distinct::All(input)) if matters != Matters::Copies => {
                Self::of(input, matters)
            }
            LogicalPlan::Limit(limit)
                if matters == Matters::Existence
                    && matches!(limit.get_skip_type()?, SkipType::Literal(0))
                    && matches!(limit.get_fetch_type()?, FetchType::Literal(Some(1..))) =>
            {
                Self::of(&limit.input, matters)
            }
            _ => Ok(Self::whole(plan)),
        }
    }

    pub(super) fn whole(plan: &LogicalPlan) -> Self {
        let outputs = plan.schema().columns().into_iter().map(Expr::Column).collect();
        Self { core: plan.clone(), conditions: Vec::new(), outputs }
    }

    /// An expression over `peeled`, the plan that this was made from, as one over the core.
    pub(super) fn inline(&self, expr: &Expr, peeled: &LogicalPlan) -> Result<Expr> {
        let output = |column: &Column| {
            peeled.schema().maybe_index_of_column(column).map(|at| self.outputs[at].clone())
        };
        substitute(expr.clone().unalias_nested().data, output, |_| None)
    }
}
