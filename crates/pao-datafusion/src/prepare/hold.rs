//! Keeping the costly conditions where they were written while DataFusion's optimizer runs.
//!
//! Its rules unnest subqueries and push cheap filters down, which is wanted. They would also push
//! calls down and copy them across equal columns, so conditions with calls wait in a [`Held`] node.

use std::collections::{BTreeSet, HashSet};
use std::fmt;
use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{Column, DFSchemaRef, JoinType, Result, internal_datafusion_err};
use datafusion::logical_expr::expr::{Exists, InSubquery};
use datafusion::logical_expr::utils::{conjunction, split_conjunction_owned};
use datafusion::logical_expr::{
    BinaryExpr, Expr, Extension, Filter, LogicalPlan, Operator, Projection,
    UserDefinedLogicalNodeCore,
};

use super::{filtered, has_subquery};
use crate::calls::{has_calls, is_volatile, sites};
use crate::exec::Marker;
use crate::workarounds::may_fail;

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

/// A prepared plan with an ordinary filter for each [`Held`] node.
pub(crate) fn released(plan: LogicalPlan) -> Result<LogicalPlan> {
    let release = |node: LogicalPlan| match Held::of(&node) {
        Some(held) => held.to_filter().map(Transformed::yes),
        None => Ok(Transformed::no(node)),
    };
    Ok(plan.transform_up_with_subqueries(release)?.data)
}

/// Where a scan takes filters, DataFusion puts the volatile ones last, and calls are among them.
/// Anchored conditions are too, so those that may fail stay behind the calls written before them.
pub(super) fn keep_in_order(plan: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    let LogicalPlan::Filter(Filter { predicate, input, .. }) = plan else {
        return Ok(Transformed::no(plan));
    };
    let anchored = |part: Expr| {
        let is_movable = !may_be_key(&part) && !has_subquery(&part) && !part.contains_outer();
        if is_movable && may_fail(&part, input.schema()) {
            Marker::anchor(part, Vec::new())
        } else {
            part
        }
    };
    let parts = split_conjunction_owned(predicate).into_iter().map(anchored).collect();
    filtered(Arc::unwrap_or_clone(input), parts).map(Transformed::yes)
}

fn may_be_key(condition: &Expr) -> bool {
    let is_value = |side: &Expr| side.as_literal().is_some();
    matches!(condition, Expr::BinaryExpr(BinaryExpr { left, op: Operator::Eq, right })
        if !is_value(left) && !is_value(right))
}

/// Keeps [`hold`] out of correlated subqueries, which DataFusion could then not unnest.
pub(super) fn enter(plan: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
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
    match costly.pop() {
        Some(only) if costly.is_empty() && !may_be_key(&only) && !has_subquery(&only) => {
            let anchored = Marker::anchor(only, columns);
            conjunction(cheap.into_iter().chain([anchored])).unwrap_or(condition)
        }
        _ => condition,
    }
}

/// Lifts the costly conditions of a filter or a join, and those just below it, above it.
pub(super) fn hold(plan: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    let mut conditions = Vec::new();
    let input = match plan {
        LogicalPlan::Filter(filter)
            if !is_volatile(&filter.predicate) || has_calls(&filter.predicate) =>
        {
            let input = lift(filter.input, &mut conditions);
            filter_apart(Arc::unwrap_or_clone(input), filter.predicate, &mut conditions)?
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
    Ok(Transformed::yes(held(input, conditions)))
}

fn held(input: LogicalPlan, conditions: Vec<Expr>) -> LogicalPlan {
    if conditions.is_empty() {
        return input;
    }
    LogicalPlan::Extension(Extension { node: Arc::new(Held { conditions, input }) })
}

/// Filters `input` by the parts of `condition` that cannot join the `lifted` ones. Where a part with
/// a subquery makes calls, the earlier calls on the same columns stay below it, as they may guard it.
fn filter_apart(
    mut input: LogicalPlan,
    condition: Expr,
    lifted: &mut Vec<Expr>,
) -> Result<LogicalPlan> {
    let (mut plain, mut guarded) = (Vec::new(), Vec::new());
    for part in split_conjunction_owned(condition) {
        let columns = columns_called_on(&part)?;
        let is_guard = |c: &mut Expr| c.column_refs().into_iter().any(|c| columns.contains(c));
        let guards: Vec<_> = lifted.extract_if(.., is_guard).collect();
        if guards.is_empty() && (columns.is_empty() || guarded.is_empty()) {
            plain.extend(split(part, lifted));
        } else {
            guarded.push((guards, part));
        }
    }
    input = filtered(input, plain)?;
    guarded
        .into_iter()
        .try_fold(input, |input, (guards, part)| filtered(held(input, guards), vec![part]))
}

/// The columns of a condition with a subquery, if their values may get to a call.
fn columns_called_on(condition: &Expr) -> Result<HashSet<Column>> {
    let (mut columns, mut calls) = (HashSet::new(), has_calls(condition));
    condition.apply(|expr| {
        if let Expr::Exists(Exists { subquery, .. })
        | Expr::InSubquery(InSubquery { subquery, .. })
        | Expr::ScalarSubquery(subquery) = expr
        {
            let calls_on_outer = |node: &LogicalPlan| {
                let sites = node.expressions().iter().flat_map(sites).collect::<Vec<_>>();
                Ok(sites.iter().flat_map(|site| &site.inputs).any(Expr::contains_outer))
            };
            calls |= subquery.subquery.exists(calls_on_outer)?;
            columns.extend(subquery.outer_ref_columns.iter().filter_map(|outer| match outer {
                Expr::OuterReferenceColumn(_, column) => Some(column.clone()),
                _ => None,
            }));
        }
        Ok(TreeNodeRecursion::Continue)
    })?;
    columns.extend(condition.column_refs().into_iter().cloned());
    Ok(if calls && has_subquery(condition) { columns } else { HashSet::new() })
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
