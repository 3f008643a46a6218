//! Running DataFusion's logical optimizer while the costly conditions stay where they were written.
//!
//! Its rules unnest subqueries and push cheap filters down, which is wanted. They would also push
//! calls down and copy them across equal columns, so conditions with calls wait in a [`Held`] node.

use std::collections::{BTreeSet, HashSet};
use std::fmt;
use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{DFSchemaRef, JoinType, Result, internal_datafusion_err};
use datafusion::execution::SessionState;
use datafusion::logical_expr::expr::Exists;
use datafusion::logical_expr::utils::{conjunction, split_conjunction_owned};
use datafusion::logical_expr::{
    BinaryExpr, Expr, Extension, Filter, LogicalPlan, Operator, Projection,
    UserDefinedLogicalNodeCore,
};

use crate::calls::{Calls, has_calls, is_volatile};
use crate::exec::Marker;
use crate::having;

/// The optimized plan, with a stub for each call.
pub(crate) fn prepare(
    state: &SessionState,
    calls: &mut Calls,
    plan: LogicalPlan,
) -> Result<LogicalPlan> {
    let plan = analyzed(state, calls, plan)?.transform_down_up_with_subqueries(enter, hold)?.data;
    let plan = state.optimizer().optimize(plan, state, |_, _| {})?;
    let release = |expr: Expr| expr.transform_up(|expr| Ok(Marker::release(expr)));
    calls.wrap(plan.transform_up_with_subqueries(|node| node.map_expressions(release))?.data)
}

/// The plan that DataFusion would run, with a stub for each call.
pub(crate) fn unheld(
    state: &SessionState,
    calls: &mut Calls,
    plan: LogicalPlan,
) -> Result<LogicalPlan> {
    let plan = analyzed(state, calls, plan)?;
    calls.wrap(state.optimizer().optimize(plan, state, |_, _| {})?)
}

/// A prepared plan with an ordinary filter for each [`Held`] node.
pub(crate) fn released(plan: LogicalPlan) -> Result<LogicalPlan> {
    let release = |node: LogicalPlan| match Held::of(&node) {
        Some(held) => held.to_filter().map(Transformed::yes),
        None => Ok(Transformed::no(node)),
    };
    Ok(plan.transform_up_with_subqueries(release)?.data)
}

fn analyzed(state: &SessionState, calls: &mut Calls, plan: LogicalPlan) -> Result<LogicalPlan> {
    let plan = state.analyzer().execute_and_check(plan, state.config_options(), |_, _| {})?;
    having::make_safe(calls.wrap(plan)?)
}

/// A filter that DataFusion cannot move, and through which it may push any other.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Hash)]
pub(crate) struct Held {
    pub(crate) conditions: Vec<Expr>,
    pub(crate) input: LogicalPlan,
}

impl Held {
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

pub(crate) fn has_subquery(expr: &Expr) -> bool {
    use Expr::{InSubquery, ScalarSubquery, SetComparison};
    let found = |expr: &Expr| {
        Ok(matches!(expr, ScalarSubquery(_) | Expr::Exists(_) | InSubquery(_) | SetComparison(_)))
    };
    expr.exists(found).unwrap_or(true)
}

/// `input`, filtered by all of `conditions`.
pub(crate) fn filtered(input: LogicalPlan, conditions: Vec<Expr>) -> Result<LogicalPlan> {
    match conjunction(conditions) {
        Some(condition) => Filter::try_new(condition, Arc::new(input)).map(LogicalPlan::Filter),
        None => Ok(input),
    }
}

/// Keeps [`hold`] out of correlated subqueries, which DataFusion could then not unnest.
fn enter(plan: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    match &plan {
        LogicalPlan::Subquery(subquery) if !subquery.outer_ref_columns.is_empty() => {
            Ok(Transformed::new(plan, false, TreeNodeRecursion::Jump))
        }
        LogicalPlan::Filter(_) => plan.map_expressions(|expr| expr.transform_up(anchor_exists)),
        _ => Ok(Transformed::no(plan)),
    }
}

/// Makes the costly condition of a plain correlated EXISTS part of the join that it will become.
fn anchor_exists(mut expr: Expr) -> Result<Transformed<Expr>> {
    if let Expr::Exists(Exists { subquery, .. }) = &mut expr
        && let LogicalPlan::Projection(select) = subquery.subquery.as_ref()
        && let LogicalPlan::Filter(filter) = select.input.as_ref()
        && let Some(outer) = subquery.outer_ref_columns.first()
        && filter.predicate.contains_outer()
    {
        let condition = anchor(filter.predicate.clone(), vec![outer.clone()]);
        let input = Arc::new(filtered((*filter.input).clone(), vec![condition])?);
        let schema = Arc::clone(&select.schema);
        let select = Projection::try_new_with_schema(select.expr.clone(), input, schema)?;
        subquery.subquery = Arc::new(LogicalPlan::Projection(select));
        return Ok(Transformed::yes(expr));
    }
    Ok(Transformed::no(expr))
}

/// Ties the costly part of a join's condition to `columns`, so that it stays in the join and sees
/// only rows that match. Several such parts are better off as a block, where they are ordered.
fn anchor(condition: Expr, columns: Vec<Expr>) -> Expr {
    let (mut costly, cheap): (Vec<_>, Vec<_>) =
        split_conjunction_owned(condition.clone()).into_iter().partition(has_calls);
    let may_be_key = |part: &Expr| {
        let is_value = |side: &Expr| side.as_literal().is_some();
        matches!(part, Expr::BinaryExpr(BinaryExpr { left, op: Operator::Eq, right })
            if !is_value(left) && !is_value(right))
    };
    match costly.pop() {
        Some(only) if costly.is_empty() && !may_be_key(&only) && !has_subquery(&only) => {
            let anchored = Marker::anchor(only, columns);
            conjunction(cheap.into_iter().chain([anchored])).unwrap_or(condition)
        }
        _ => condition,
    }
}

/// Lifts the costly conditions of a filter or a join, and those just below it, above it.
fn hold(plan: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    let mut conditions = Vec::new();
    let input = match plan {
        LogicalPlan::Filter(filter)
            if !is_volatile(&filter.predicate) || has_calls(&filter.predicate) =>
        {
            let input = lift(filter.input, &mut conditions);
            let rest = split(filter.predicate, &mut conditions);
            filtered(Arc::unwrap_or_clone(input), rest)?
        }
        LogicalPlan::Join(mut join) if join.join_type == JoinType::Inner => {
            join.left = lift(join.left, &mut conditions);
            join.right = lift(join.right, &mut conditions);
            join.filter = join.filter.and_then(|on| conjunction(split(on, &mut conditions)));
            LogicalPlan::Join(join)
        }
        LogicalPlan::Join(mut join) => {
            if join.join_type == JoinType::Left {
                join.left = lift(join.left, &mut conditions);
            }
            join.filter = join.filter.map(|on| {
                let columns: BTreeSet<_> = on.column_refs().into_iter().cloned().collect();
                anchor(on, columns.into_iter().map(Expr::Column).collect())
            });
            LogicalPlan::Join(join)
        }
        other => return Ok(Transformed::no(other)),
    };
    Ok(Transformed::yes(if conditions.is_empty() {
        input
    } else {
        LogicalPlan::Extension(Extension { node: Arc::new(Held { conditions, input }) })
    }))
}

fn lift(input: Arc<LogicalPlan>, conditions: &mut Vec<Expr>) -> Arc<LogicalPlan> {
    let Some(held) = Held::of(&input) else { return input };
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

impl UserDefinedLogicalNodeCore for Held {
    fn name(&self) -> &str {
        "Held"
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
        write!(f, "Held: {}", conditions.join(" AND "))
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
