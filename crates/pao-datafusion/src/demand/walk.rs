//! The walk up a plan that finds the possible rows of each node.

use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{DFSchema, Result};
use datafusion::logical_expr::utils::split_conjunction_owned;
use datafusion::logical_expr::{Expr, FetchType, Filter, Limit, LogicalPlan, Projection, SkipType};
use futures::future::BoxFuture;

use super::open::{calls_in_lambda, is_open};
use super::place::Place;
use super::rows::{Rows, lowered, project};
use super::{Demand, IN_PLACE};
use crate::answers::called_in_place;
use crate::calls::{children, is_larger, is_volatile, plan_has_calls};
use crate::effects::Effects;
use crate::exec::Marker;
use crate::measure::is_sorted;
use crate::plans::named;
use crate::stack;
use crate::workarounds::Unkeyed;

/// Each select list can multiply an open expression in size. Past this it becomes a term.
const MAX_OPEN_NODES: usize = 512;

impl Demand {
    pub(super) fn rows<'a>(
        &'a mut self,
        plan: &'a LogicalPlan,
        place: Place,
    ) -> BoxFuture<'a, Result<Rows>> {
        stack::level(async move {
            if !plan_has_calls(plan) && !is_sorted(plan) {
                return Rows::sure(plan.clone(), &self.names);
            }
            let exprs = plan.expressions();
            let rows = match plan {
                // The user's volatile functions and lambdas must see only the rows that are there.
                _ if Effects::of_expressions(&exprs)?.volatile.is_some()
                    || exprs.iter().any(calls_in_lambda) =>
                {
                    self.as_written(plan, place).await?
                }
                LogicalPlan::Projection(select) => self.select(select, place.under(&exprs)).await?,
                LogicalPlan::Filter(filter) => self.filter(filter, place.under(&exprs)).await?,
                LogicalPlan::SubqueryAlias(alias) => self.rows(&alias.input, place).await?,
                LogicalPlan::Sort(sort) => self.sort(sort, place, &exprs).await?,
                LogicalPlan::Limit(limit) if let Some((skip, fetch)) = bounds(limit)? => {
                    let count = fetch.map(|fetch| fetch.saturating_add(skip));
                    let below = Place { limit: count, is_under_limit: true, ..place.filtered() };
                    let rows = self.rows(&limit.input, below).await?;
                    self.limit(rows, skip, fetch, place).await?
                }
                LogicalPlan::Join(join) => self.join(join, place.under(&exprs)).await?,
                LogicalPlan::Aggregate(groups) => self.groups(groups, place).await?,
                LogicalPlan::Window(window) => self.window(window, place).await?,
                LogicalPlan::Unnest(unnest) => self.unnest(unnest, place).await?,
                LogicalPlan::Union(union) => {
                    // One branch may have all the rows that are wanted.
                    let each = if place.drops_rows { place.optional() } else { place.unlimited() };
                    let mut inputs = Vec::new();
                    for input in &union.inputs {
                        inputs.push(self.rows(input, each).await?);
                    }
                    self.union(inputs).await?
                }
                _ if let Some(unkeyed) = Unkeyed::of(plan) => {
                    self.rows(&unkeyed.input, place).await?
                }
                _ => self.as_written(plan, place).await?,
            };
            // A volatile part is drawn here, once for each of these rows.
            let must_wait = |expr: &Expr| !is_volatile(expr) && !is_larger(expr, MAX_OPEN_NODES);
            let keys = rows.order.iter().map(|sort| &sort.expr);
            if rows.columns.iter().chain(&rows.conditions).chain(keys).all(must_wait) {
                return Ok(rows);
            }
            self.pin(rows, |_, column| is_open(column)).await
        })
    }

    /// An expression of a node, over the columns of the plan of its input. Each volatile part
    /// becomes a column there, so that it is drawn once for each row however often it is read.
    pub(super) async fn lower(
        &mut self,
        expr: &Expr,
        schema: &DFSchema,
        input: &mut Rows,
    ) -> Result<Expr> {
        let expr = lowered(&self.with_subqueries(expr).await?, &[(schema, &input.columns)])?;
        let draw = |mut expr: Expr| {
            let is_done = !is_volatile(&expr) || matches!(expr, Expr::Lambda(_));
            if !is_done && children(&expr).into_iter().any(is_volatile) {
                return Ok(Transformed::no(expr));
            }
            input.copy((!is_done).then_some(&mut expr), &self.names)?;
            Ok(Transformed::new(expr, !is_done, TreeNodeRecursion::Jump))
        };
        Ok(expr.transform_down(draw)?.data)
    }

    async fn select(&mut self, select: &Projection, place: Place) -> Result<Rows> {
        let (mut rows, mut columns) = (self.rows(&select.input, place).await?, Vec::new());
        for expr in &select.expr {
            columns.push(self.lower(expr, select.input.schema(), &mut rows).await?);
        }
        rows.compute(&mut columns, &self.names)?;
        rows.columns = columns;
        rows.trim([])?;
        Ok(rows)
    }

    async fn filter(&mut self, filter: &Filter, place: Place) -> Result<Rows> {
        let is_tap = matches!(&filter.predicate, Expr::ScalarFunction(call) if Marker::of(&call.func).is_some());
        let below = if is_tap {
            place
        } else {
            Place { limit: place.limit.map(|_| usize::MAX), ..place.filtered() }
        };
        let mut rows = self.rows(&filter.input, below).await?;
        let condition = self.lower(&filter.predicate, filter.input.schema(), &mut rows).await?;
        rows.filter(split_conjunction_owned(condition))?;
        Ok(rows)
    }

    /// Any other node gets all rows of its inputs, and makes its own calls as it runs.
    async fn as_written(&mut self, node: &LogicalPlan, place: Place) -> Result<Rows> {
        let mut node = node.clone();
        if !matches!(node, LogicalPlan::RecursiveQuery(_)) {
            let mut inputs = Vec::new();
            for input in node.inputs() {
                let is_exact =
                    place.needs_all_rows() && !place.drops_values || !plan_has_calls(input);
                self.disclaim_unless(
                    is_exact,
                    "all rows were decided below a step that demand cannot pass",
                );
                inputs.push(self.plan_of(input).await?);
            }
            let mut inputs = inputs.into_iter();
            node =
                node.map_children(|old| Ok(Transformed::yes(inputs.next().unwrap_or(old))))?.data;
        }
        let in_place = node.transform_down_with_subqueries(|node| {
            if !plan_has_calls(&node) {
                return Ok(Transformed::new(node, false, TreeNodeRecursion::Jump));
            }
            node.map_expressions(|expr| called_in_place(&self.answers, expr))
        })?;
        self.disclaim_unless(!in_place.transformed, IN_PLACE);
        Rows::sure(in_place.data, &self.names)
    }

    /// A plan without calls that gives the very rows of `node`, once the required calls are made.
    pub(crate) async fn plan_of(&mut self, node: &LogicalPlan) -> Result<LogicalPlan> {
        if !plan_has_calls(node) {
            return Ok(node.clone());
        }
        let mut rows = self.rows(node, Place::default()).await?;
        if let Some(at) =
            rows.first_open_key().filter(|&at| !rows.columns.contains(&rows.order[at].expr))
        {
            self.only_for_ties(&mut rows, at)?;
        }
        let keys = rows.order.iter().map(|sort| sort.expr.clone());
        let mut wanted: Vec<_> = rows.columns.iter().cloned().chain(keys).collect();
        let rows = self.resolve(rows, &mut wanted).await?;
        let exprs = rows
            .columns
            .iter()
            .zip(node.schema().columns())
            .map(|(expr, name)| named(expr.clone(), &name));
        project(rows.sorted(None), exprs.collect())
    }
}

/// The rows that a limit skips and fetches, if they are constant.
fn bounds(limit: &Limit) -> Result<Option<(usize, Option<usize>)>> {
    Ok(match (limit.get_skip_type()?, limit.get_fetch_type()?) {
        (SkipType::Literal(skip), FetchType::Literal(fetch)) => Some((skip, fetch)),
        _ => None,
    })
}
