//! Subqueries, turned into joins.
//!
//! DataFusion unnests only a few shapes, and in those it loses that `IN` can be NULL and that an
//! aggregate has a row even where nothing matches. This pass leaves it only the scalar subqueries
//! that read no outer column.
//!
//! ```text
//! Projection: (SELECT count(*) FROM t WHERE t.id < s.id)     Projection: coalesce(n, 0)
//!   Scan s                                                     Left Join: s.id IS NOT DISTINCT FROM d
//!                                                                Scan s
//!                                                                Aggregate: by d, count(*) AS n
//!                                                                  Join: t.id < d
//!                                                                    Scan t
//!                                                                    Distinct: s.id AS d
//!                                                                      Scan s
//! ```
//!
//! The general method is that of Neumann and Kemper, *Unnesting Arbitrary Queries*: the subquery runs
//! once for all distinct values of the outer columns, their [domain]. Most subqueries need no domain,
//! because their correlation can be [peeled](peel) off into the join, or is a set of equalities.
//! Inner subqueries go first, so each step sees only joins below it.

mod domain;
mod outer;
mod peel;
mod push;
mod references;
mod repeatable;

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{Column, JoinType, Result, ScalarValue, not_impl_err};
use datafusion::config::ConfigOptions;
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::utils::{conjunction, split_conjunction_owned};
use datafusion::logical_expr::{Expr, Filter, Join, LogicalPlan, LogicalPlanBuilder, lit};
use datafusion::optimizer::AnalyzerRule;
use datafusion::optimizer::analyzer::type_coercion::TypeCoercion;

use crate::plans::{filtered, join, named, projected, rewrite_expressions, selected, subquery_of};
use outer::{Outer, Place};
use references::{Names, as_outer, runs_apart};

pub(super) fn into_joins(plan: LogicalPlan) -> Result<LogicalPlan> {
    if !plan.exists(|node| Ok(matches!(node, LogicalPlan::Subquery(_)) || has_subquery(node)))? {
        return Ok(plan);
    }
    // Groups on a key must be of the type in which it is compared, and NULLs must be known of.
    let plan = TypeCoercion::new().analyze(plan, &ConfigOptions::default())?;
    let names = Names::default();
    let unnested = plan.transform_up_with_subqueries(|node| {
        let node = match node {
            LogicalPlan::Join(join) => in_join(join, &names)?,
            LogicalPlan::SubqueryAlias(_) => node,
            _ => in_node(node.map_children(without_lateral)?.data, &names)?,
        };
        Ok(Transformed::yes(node))
    });
    // An outer column may have been read only by a select list that nothing needs.
    rewrite_expressions(unnested?.data, |expr, _| {
        expr.transform_up(|mut expr| {
            let Expr::ScalarSubquery(rows) = &mut expr else { return Ok(Transformed::no(expr)) };
            rows.outer_ref_columns.clear();
            Ok(Transformed::yes(expr))
        })
    })
}

fn has_subquery(node: &LogicalPlan) -> bool {
    let found = |expr: &Expr| expr.exists(|expr| Ok(subquery_of(expr).is_some())).unwrap_or(true);
    node.expressions().iter().any(found)
}

/// Whether this is a subquery that cannot be left to DataFusion.
fn is_unnested(expr: &Expr) -> bool {
    match expr {
        Expr::ScalarSubquery(subquery) => !runs_apart(&subquery.subquery),
        other => subquery_of(other).is_some(),
    }
}

fn needs_join(expr: &Expr) -> bool {
    expr.exists(|expr| Ok(is_unnested(expr))).unwrap_or(true)
}

/// Takes off the node by which DataFusion marks a `LATERAL` table.
fn without_lateral(plan: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    match plan {
        LogicalPlan::Subquery(lateral) => {
            Ok(Transformed::yes(Arc::unwrap_or_clone(lateral.subquery)))
        }
        LogicalPlan::SubqueryAlias(_) => plan.map_children(without_lateral),
        other => Ok(Transformed::no(other)),
    }
}

fn in_node(node: LogicalPlan, names: &Names) -> Result<LogicalPlan> {
    if !node.expressions().iter().any(needs_join) {
        return Ok(node);
    }
    let columns = node.schema().columns();
    if let LogicalPlan::Filter(Filter { predicate, input, .. }) = node {
        return in_filter(Arc::unwrap_or_clone(input), split_conjunction_owned(predicate), names);
    }
    let [input] = node.inputs()[..] else {
        return not_impl_err!("VALUES cannot hold this subquery; use SELECT and UNION ALL");
    };
    let (mut outer, preserver) = (Outer::new(input.clone(), names), NamePreserver::new(&node));
    let mut replace = |expr: Expr| {
        let name = preserver.save(&expr);
        Ok(Transformed::yes(name.restore(outer.replace(expr, Place::Value)?)))
    };
    let node = node.map_expressions(|expr| match expr {
        Expr::GroupingSet(_) => expr.map_children(&mut replace),
        _ => replace(expr),
    })?;
    let node = node.data.map_children(|_| Ok(Transformed::yes(outer.plan.clone())))?;
    selected(node.data.recompute_schema()?, columns)
}

/// The conditions without subqueries go first, so that the subqueries run for fewer rows.
fn in_filter(input: LogicalPlan, conditions: Vec<Expr>, names: &Names) -> Result<LogicalPlan> {
    let columns = input.schema().columns();
    let (nested, plain): (Vec<_>, Vec<_>) = conditions.into_iter().partition(needs_join);
    let mut outer = Outer::new(filtered(input, plain)?, names);
    nested.into_iter().try_for_each(|condition| outer.filter(condition))?;
    selected(outer.plan, columns)
}

fn in_join(mut node: Join, names: &Names) -> Result<LogicalPlan> {
    let left = without_lateral(Arc::unwrap_or_clone(node.left))?.data;
    let right = without_lateral(Arc::unwrap_or_clone(node.right))?;
    let (is_lateral, right) = (right.transformed, right.data);
    if !is_lateral && !node.filter.as_ref().is_some_and(needs_join) {
        (node.left, node.right) = (Arc::new(left), Arc::new(right));
        return Ok(LogicalPlan::Join(node));
    }
    let (kind, columns) = (node.join_type, node.schema.columns());
    let keys = node.on.into_iter().map(|(left, right)| left.eq(right));
    let conditions = keys.chain(node.filter.into_iter().flat_map(split_conjunction_owned));
    let (nested, mut plain): (Vec<_>, Vec<_>) = conditions.partition(needs_join);
    let joined = if kind == JoinType::Inner {
        let pairs = match is_lateral {
            true => Outer::new(left, names).lateral(&right, kind, plain)?,
            false => join(left, right, kind, plain)?,
        };
        in_filter(pairs, nested, names)?
    } else if !is_lateral && nested.iter().all(|c| reads_one_side(c, [&left, &right])) {
        let mut sides = [Outer::new(left, names), Outer::new(right, names)];
        for condition in nested {
            let on_its_side = |expr: Expr| {
                if !is_unnested(&expr) {
                    return Ok(Transformed::no(expr));
                }
                let side = usize::from(reads(&expr, &sides[1].plan));
                sides[side].replace(expr, Place::Value).map(Transformed::yes)
            };
            plain.push(condition.transform_down(on_its_side)?.data);
        }
        let [left, right] = sides;
        join(left.plan, right.plan, kind, plain)?
    } else {
        plain.extend(nested);
        as_lateral(left, right, kind, is_lateral, plain, names)?
    };
    selected(joined, columns)
}

/// `a LEFT JOIN b ON c` is `a LEFT JOIN LATERAL (FROM b WHERE c)`, and a filter can hold any subquery.
fn as_lateral(
    left: LogicalPlan,
    right: LogicalPlan,
    kind: JoinType,
    is_lateral: bool,
    conditions: Vec<Expr>,
    names: &Names,
) -> Result<LogicalPlan> {
    use JoinType::{Left, LeftAnti, LeftSemi, Right, RightAnti, RightSemi};
    let (kept, other, kind) = match kind {
        Left | LeftSemi | LeftAnti => (left, right, kind),
        Right | RightSemi | RightAnti if !is_lateral => (right, left, kind.swap()),
        _ if is_lateral => return not_impl_err!("a {kind} join cannot be LATERAL"),
        _ => return in_full_join(left, right, conditions, names),
    };
    if !conditions.iter().any(needs_join) {
        return Outer::new(kept, names).lateral(&other, kind, conditions);
    }
    let condition = conjunction(conditions).map(|c| as_outer(c, kept.schema())).transpose()?;
    let conditions = condition.into_iter().flat_map(split_conjunction_owned).collect();
    Outer::new(kept, names).lateral(&in_filter(other, conditions, names)?, kind, Vec::new())
}

/// The left join, and the right rows without a partner.
fn in_full_join(
    left: LogicalPlan,
    right: LogicalPlan,
    conditions: Vec<Expr>,
    names: &Names,
) -> Result<LogicalPlan> {
    let is_repeatable = |c: &Expr| repeatable::is_known(c, &[&left, &right]);
    if ![&left, &right].into_iter().all(repeatable::is_repeatable)
        || !conditions.iter().all(is_repeatable)
    {
        return not_impl_err!(
            "a subquery cannot read both sides of a FULL JOIN whose rows may change from run to run"
        );
    }
    let part =
        |kind| as_lateral(left.clone(), right.clone(), kind, false, conditions.clone(), names);
    let columns = [left.schema().columns(), right.schema().columns()].concat();
    let nulls = left
        .schema()
        .fields()
        .iter()
        .map(|field| Ok(lit(ScalarValue::try_from(field.data_type())?)));
    let padded = nulls.chain(right.schema().columns().into_iter().map(|column| Ok(column.into())));
    let places: Vec<_> = columns.iter().map(|_| names.column("column")).collect();
    let renamed = |exprs: Vec<Expr>, to: &[Column]| {
        exprs.into_iter().zip(to).map(|(e, name)| named(e, name)).collect()
    };
    let exprs = |columns: &[Column]| columns.iter().cloned().map(Expr::Column).collect();
    let matched = projected(part(JoinType::Left)?, renamed(exprs(&columns), &places))?;
    let alone =
        projected(part(JoinType::RightAnti)?, renamed(padded.collect::<Result<_>>()?, &places))?;
    let both = LogicalPlanBuilder::from(matched).union(alone)?.build()?;
    projected(both, renamed(exprs(&places), &columns))
}

fn reads_one_side(condition: &Expr, sides: [&LogicalPlan; 2]) -> bool {
    let reads_both = |expr: &Expr| Ok(is_unnested(expr) && sides.iter().all(|s| reads(expr, s)));
    !condition.exists(reads_both).unwrap_or(true)
}

/// Whether an expression or a subquery in it reads a column of `side`.
fn reads(expr: &Expr, side: &LogicalPlan) -> bool {
    let has = |column: &Column| side.schema().has_column(column);
    let is_of_side = |expr: &Expr| matches!(expr, Expr::OuterReferenceColumn(_, c) if has(c));
    let found = |expr: &Expr| {
        let inside = subquery_of(expr).map(|subquery| subquery.subquery.all_out_ref_exprs());
        Ok(expr.try_as_col().is_some_and(has) || inside.iter().flatten().any(is_of_side))
    };
    expr.exists(found).unwrap_or(true)
}
