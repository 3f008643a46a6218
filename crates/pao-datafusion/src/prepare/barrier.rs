//! Keeping the costly conditions where they were written while DataFusion's optimizer runs.
//!
//! Its rules unnest subqueries and push cheap filters down, which is wanted. They would also push
//! calls down and copy them across equal columns, so conditions with calls wait in a [`PushdownBarrier`] node.

use std::collections::HashSet;
use std::fmt;
use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNodeRecursion};
use datafusion::common::{DFSchemaRef, JoinType, Result, internal_datafusion_err};
use datafusion::logical_expr::utils::{conjunction, split_conjunction_owned};
use datafusion::logical_expr::{Expr, Extension, LogicalPlan, UserDefinedLogicalNodeCore};

use crate::calls::{has_calls, is_volatile};
use crate::plans::{filtered, has_subquery};

/// A filter that DataFusion cannot move, and through which it may push any other.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Hash)]
pub(crate) struct PushdownBarrier {
    pub(crate) conditions: Vec<Expr>,
    pub(crate) input: LogicalPlan,
}

impl PushdownBarrier {
    pub(crate) fn of(plan: &LogicalPlan) -> Option<&Self> {
        match plan {
            LogicalPlan::Extension(extension) => extension.node.as_any().downcast_ref(),
            _ => None,
        }
    }

    pub(crate) fn to_filter(&self) -> Result<LogicalPlan> {
        filtered(self.input.clone(), self.conditions.clone())
    }
}

/// A prepared plan with an ordinary filter for each [`PushdownBarrier`] node.
pub(crate) fn without_barriers(plan: LogicalPlan) -> Result<LogicalPlan> {
    let release = |node: LogicalPlan| match PushdownBarrier::of(&node) {
        Some(held) => held.to_filter().map(Transformed::yes),
        None => Ok(Transformed::no(node)),
    };
    Ok(plan.transform_up_with_subqueries(release)?.data)
}

/// Keeps [`hold`] out of correlated subqueries, which DataFusion could then not unnest.
pub(super) fn enter(plan: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    match &plan {
        LogicalPlan::Subquery(subquery) if !subquery.outer_ref_columns.is_empty() => {
            Ok(Transformed::new(plan, false, TreeNodeRecursion::Jump))
        }
        _ => Ok(Transformed::no(plan)),
    }
}

/// Lifts the costly conditions of a filter or a join, and those just below it, above it.
pub(super) fn raise(plan: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    let mut conditions = Vec::new();
    let input = match plan {
        LogicalPlan::Filter(filter)
            if !is_volatile(&filter.predicate) || has_calls(&filter.predicate) =>
        {
            let input = lift(filter.input, &mut conditions);
            filtered(Arc::unwrap_or_clone(input), split(filter.predicate, &mut conditions))?
        }
        LogicalPlan::Join(mut join) if join.join_type == JoinType::Inner => {
            join.left = lift(join.left, &mut conditions);
            join.right = lift(join.right, &mut conditions);
            join.filter = join.filter.and_then(|on| conjunction(split(on, &mut conditions)));
            LogicalPlan::Join(join)
        }
        other => return Ok(Transformed::no(other)),
    };
    Ok(Transformed::yes(barrier(input, conditions)))
}

fn barrier(input: LogicalPlan, conditions: Vec<Expr>) -> LogicalPlan {
    if conditions.is_empty() {
        return input;
    }
    LogicalPlan::Extension(Extension { node: Arc::new(PushdownBarrier { conditions, input }) })
}

fn lift(input: Arc<LogicalPlan>, conditions: &mut Vec<Expr>) -> Arc<LogicalPlan> {
    let Some(held) = PushdownBarrier::of(&input) else { return input };
    conditions.extend(held.conditions.iter().cloned());
    Arc::new(held.input.clone())
}

/// Moves the parts of `condition` that can be held to `held`, and returns the others. Subqueries
/// and references to an outer query stay, since DataFusion must see them to unnest them.
fn split(condition: Expr, held: &mut Vec<Expr>) -> Vec<Expr> {
    let (costly, rest): (Vec<_>, Vec<_>) =
        split_conjunction_owned(condition).into_iter().partition(|part| {
            has_calls(part) && !is_volatile(part) && !has_subquery(part) && !part.contains_outer()
        });
    held.extend(costly);
    rest
}

impl UserDefinedLogicalNodeCore for PushdownBarrier {
    fn name(&self) -> &str {
        "PushdownBarrier"
    }

    fn inputs(&self) -> Vec<&LogicalPlan> {
        vec![&self.input]
    }

    fn schema(&self) -> &DFSchemaRef {
        self.input.schema()
    }

    fn expressions(&self) -> Vec<Expr> {
        self.conditions.clone()
    }

    fn prevent_predicate_push_down_columns(&self) -> HashSet<String> {
        HashSet::new()
    }

    fn necessary_children_exprs(&self, output_columns: &[usize]) -> Option<Vec<Vec<usize>>> {
        Some(vec![output_columns.to_vec()])
    }

    fn fmt_for_explain(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let conditions: Vec<_> = self.conditions.iter().map(Expr::to_string).collect();
        write!(f, "PushdownBarrier: {}", conditions.join(" AND "))
    }

    fn with_exprs_and_inputs(
        &self,
        exprs: Vec<Expr>,
        mut inputs: Vec<LogicalPlan>,
    ) -> Result<Self> {
        let input =
            inputs.pop().ok_or_else(|| internal_datafusion_err!("a filter has an input"))?;
        let conditions = exprs.into_iter().map(|expr| expr.unalias_nested().data).collect();
        Ok(Self { conditions, input })
    }
}
