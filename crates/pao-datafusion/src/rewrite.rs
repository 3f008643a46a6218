//! The walk over a query that finds its blocks, inner ones first, and replaces each by its plan.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{DFSchema, DFSchemaRef, DataFusionError, JoinType, NullEquality, Result};
use datafusion::logical_expr::utils::split_conjunction;
use datafusion::logical_expr::{
    Expr, FetchType, LogicalPlan, Projection, SkipType, Sort, SortExpr,
};
use futures::FutureExt;
use futures::future::BoxFuture;
use pao_optimizer::MAX_TABLES;

use crate::block::Draft;
use crate::calls::{Memo, has_calls, is_volatile, sites};
use crate::effects::Effects;
use crate::engine::Engine;
use crate::exec::Want;
use crate::forecast::Expected;
use crate::graph::{Flat, Graph, substitute};
use crate::measure::try_out;
use crate::prepare::Held;
use crate::report::Watched;
use crate::workarounds::may_fail;
use crate::{Block, Planner, describe};

/// What planning has to tell.
#[derive(Debug, Default)]
pub(crate) struct Findings {
    pub(crate) blocks: Vec<Block>,
    pub(crate) notes: Vec<String>,
    pub(crate) watched: Vec<Watched>,
    pub(crate) expected: Vec<Expected>,
    /// Whether the calls made depend on the order in which rows arrive.
    pub(crate) stops_early: bool,
    /// The error of a row that was evaluated ahead of the calls, which may be there to keep it out.
    pub(crate) unguarded: Option<String>,
}

pub(crate) struct Rewriter<'a> {
    pub(crate) planner: &'a Planner,
    pub(crate) engine: &'a Engine,
    pub(crate) memo: &'a Memo,
    /// Whether the query will be executed, so that the calls of a block's inputs are due anyway.
    pub(crate) will_run: bool,
    pub(crate) findings: Findings,
}

/// Where in the query a node is.
#[derive(Debug, Clone, Default)]
struct Place {
    want: Option<Want>,
    under_limit: bool,
    in_recursion: bool,
}

impl Rewriter<'_> {
    /// Rewrites a query, and before it the subqueries in its expressions.
    pub(crate) fn query(&mut self, plan: LogicalPlan) -> BoxFuture<'_, Result<LogicalPlan>> {
        async move {
            let mut subqueries: Vec<(LogicalPlan, LogicalPlan)> = Vec::new();
            plan.apply(|node| {
                node.apply_subqueries(|found| {
                    if subqueries.iter().all(|(known, _)| known != found) {
                        subqueries.push((found.clone(), found.clone()));
                    }
                    Ok(TreeNodeRecursion::Continue)
                })
            })?;
            for (_, rewritten) in &mut subqueries {
                if let LogicalPlan::Subquery(subquery) = rewritten {
                    subquery.subquery = Arc::new(self.query((*subquery.subquery).clone()).await?);
                }
            }
            let plan = plan.transform_up(|node| {
                node.map_subqueries(|found| {
                    let rewritten = subqueries.iter().find(|(known, _)| *known == found);
                    Ok(Transformed::yes(rewritten.map_or(found, |(_, new)| new.clone())))
                })
            })?;
            self.node(plan.data, Place::default()).await
        }
        .boxed()
    }

    fn node(&mut self, plan: LogicalPlan, place: Place) -> BoxFuture<'_, Result<LogicalPlan>> {
        async move {
            let plan = match Flat::of(&plan)? {
                Some(flat) if flat.leaves.len() <= MAX_TABLES => {
                    return self.block(flat, Arc::clone(plan.schema()), place).await;
                }
                Some(_) => {
                    self.note(format!("Joins past the first {MAX_TABLES} tables run as written."));
                    match Held::of(&plan) {
                        Some(held) => held.to_filter()?,
                        None => plan,
                    }
                }
                None => {
                    self.note_calls_in_place(&plan);
                    call_after_top_rows(plan)?
                }
            };
            let below = Place {
                want: wanted_below(&plan, place.want)?,
                under_limit: place.under_limit || matches!(plan, LogicalPlan::Limit(_)),
                in_recursion: place.in_recursion || matches!(plan, LogicalPlan::RecursiveQuery(_)),
            };
            let mut inputs = Vec::new();
            for (side, input) in plan.inputs().into_iter().enumerate() {
                let mut below = below.clone();
                if side == 1 && asks_for_any_row(&plan) {
                    below.want = Some(Want { rows: 1, order: Vec::new() });
                }
                inputs.push(self.node(input.clone(), below).await?);
            }
            let mut inputs = inputs.into_iter();
            Ok(plan.map_children(|old| Ok(Transformed::yes(inputs.next().unwrap_or(old))))?.data)
        }
        .boxed()
    }

    async fn block(
        &mut self,
        mut flat: Flat,
        schema: DFSchemaRef,
        place: Place,
    ) -> Result<LogicalPlan> {
        for leaf in &mut flat.leaves {
            let place = Place { want: None, ..place.clone() };
            leaf.plan = self.node(leaf.plan.clone(), place).await?;
        }
        let mut graph = Graph::new(flat, schema)?;
        for key in &graph.keyed {
            self.note(format!(
                "The calls in {key} run before the join, outside any certificate: they give its key."
            ));
        }
        if graph.tables.len() == 1 && graph.costly.is_empty() {
            return graph.finish(&graph.written, &[], None);
        }
        let mut calls = graph.costly.iter().flat_map(|condition| sites(&condition.expr));
        let is_dear = calls.any(|site| site.callee.is_dear());
        // Sorting all rows before the calls pays only if calls are dear.
        let want = place.want.clone().filter(|want| is_dear || want.order.is_empty());
        // The conditions may be there to keep rows from a sort key that would fail on them.
        let columns = graph.columns();
        let want = translate(want, &graph.schema, &graph.outputs)?
            .filter(|want| !want.order.iter().any(|sort| may_fail(&sort.expr, &columns)));
        self.findings.stops_early |= is_dear && want.is_some();

        let (reason, error) = if let Some(cause) = &self.findings.unguarded {
            (cause.clone(), None)
        } else if let Some(reason) = self.obstacle(&graph, want.is_some(), &place)? {
            let mut error = None;
            for table in (0..graph.tables.len()).filter(|_| !place.in_recursion) {
                error =
                    error.or(try_out(self.engine, &graph, table).await.err().filter(is_of_a_row));
            }
            (reason, error)
        } else {
            match Draft::new(self.planner, self.engine, self.memo, graph.clone()).plan().await {
                Ok((plan, findings)) => {
                    self.findings.blocks.extend(findings.blocks);
                    self.findings.watched.extend(findings.watched);
                    self.findings.expected.extend(findings.expected);
                    findings.notes.into_iter().for_each(|note| self.note(note));
                    return Ok(plan);
                }
                Err(error) => (cause(&error), Some(error)),
            }
        };
        self.memo.check()?;
        if let Some(error) = error.filter(is_of_a_row) {
            self.findings.unguarded.get_or_insert(cause(&error));
        }
        let joins = if graph.tables.len() > 1 { " Its joins run as written." } else { "" };
        let calls = match graph.costly.len() {
            0 => "",
            1 => " Its costly condition runs last.",
            _ => " Its costly conditions run last, in an order learned from their answers.",
        };
        let name = graph.name();
        self.note(format!("The block over {name} is not certified: {reason}.{joins}{calls}"));
        let mut last = graph.costly.clone();
        if !last.is_empty() {
            last.extend(graph.take_fallible());
        }
        graph.finish(&graph.written, &last, want)
    }

    /// Why a block must not be measured, if it must not.
    fn obstacle(&self, graph: &Graph, stops_early: bool, place: &Place) -> Result<Option<String>> {
        let effects = Effects::of(&graph.build(&graph.written, &Default::default())?)?;
        Ok(Some(if stops_early {
            "LIMIT or EXISTS may stop it long before its last row".into()
        } else if place.in_recursion {
            "it is part of a recursive query".into()
        } else if effects.recurses && place.under_limit {
            "it reads a recursive query that only LIMIT may end".into()
        } else if let Some(function) = effects.volatile {
            format!("measuring it would call the volatile function {function}")
        } else if effects.calls && !self.will_run {
            "its inputs call functions themselves, so only a run can measure it".into()
        } else {
            return Ok(None);
        }))
    }

    /// Says which costly conditions stay in a node that is part of no block.
    fn note_calls_in_place(&mut self, plan: &LogicalPlan) {
        let reason = match plan {
            LogicalPlan::Join(join) if join.join_type != JoinType::Inner => {
                "it decides an outer join or a subquery"
            }
            LogicalPlan::Join(join) if join.null_equality == NullEquality::NullEqualsNull => {
                "its join takes NULLs to be equal"
            }
            LogicalPlan::Join(_) | LogicalPlan::Filter(_) => "a volatile function stands with it",
            _ => return,
        };
        for condition in
            plan.expressions().iter().flat_map(split_conjunction).filter(|c| has_calls(c))
        {
            let name = describe::expr(condition);
            self.note(format!("{name} stays where it is, outside any certificate: {reason}."));
        }
    }

    fn note(&mut self, note: String) {
        if !self.findings.notes.contains(&note) {
            self.findings.notes.push(note);
        }
    }
}

fn is_of_a_row(error: &DataFusionError) -> bool {
    matches!(error.find_root(), DataFusionError::ArrowError(..) | DataFusionError::Execution(_))
}

fn cause(error: &DataFusionError) -> String {
    let message = error.find_root().message();
    message.lines().next().unwrap_or_default().trim_end_matches(['.', ':']).to_owned()
}

/// Whether this is the join that an EXISTS without correlation becomes.
fn asks_for_any_row(plan: &LogicalPlan) -> bool {
    use JoinType::{LeftAnti, LeftMark, LeftSemi};
    matches!(plan, LogicalPlan::Join(join)
        if matches!(join.join_type, LeftSemi | LeftAnti | LeftMark)
            && join.on.is_empty()
            && join.filter.iter().all(|filter| filter.as_literal().is_some()))
}

/// Which rows of its input a node needs, given those that are wanted of it.
fn wanted_below(plan: &LogicalPlan, want: Option<Want>) -> Result<Option<Want>> {
    match plan {
        LogicalPlan::Limit(limit) => match (limit.get_skip_type()?, limit.get_fetch_type()?) {
            (SkipType::Literal(skip), FetchType::Literal(Some(fetch))) => {
                Ok(Some(Want { rows: skip.saturating_add(fetch), order: Vec::new() }))
            }
            _ => Ok(None),
        },
        LogicalPlan::Sort(sort) => {
            Ok(sort.fetch.map(|rows| Want { rows, order: sort.expr.clone() }))
        }
        LogicalPlan::Projection(select) => translate(want, &select.schema, &select.expr),
        LogicalPlan::SubqueryAlias(alias) => {
            let columns = alias.input.schema().columns().into_iter().map(Expr::Column);
            translate(want, &alias.schema, &columns.collect::<Vec<_>>())
        }
        _ => Ok(None),
    }
}

/// `want` in terms of the `values` behind the columns of `schema`, if sorting by them is cheap.
fn translate(want: Option<Want>, schema: &DFSchema, values: &[Expr]) -> Result<Option<Want>> {
    let Some(Want { rows, order }) = want else { return Ok(None) };
    let key = |sort: &SortExpr| Ok(sort.with_expr(substitute(&sort.expr, schema, values)?));
    let order = order.iter().map(key).collect::<Result<Vec<_>>>()?;
    let is_cheap = order.iter().all(|sort| !has_calls(&sort.expr) && !is_volatile(&sort.expr));
    Ok(is_cheap.then_some(Want { rows, order }))
}

/// Moves the calls of a select list above an `ORDER BY … LIMIT` that does not need their answers.
fn call_after_top_rows(plan: LogicalPlan) -> Result<LogicalPlan> {
    if let LogicalPlan::Sort(Sort { expr, input, fetch: Some(rows) }) = &plan
        && let LogicalPlan::Projection(select) = input.as_ref()
        && select.expr.iter().any(has_calls)
        && !select.expr.iter().any(is_volatile)
        && let want = Some(Want { rows: *rows, order: expr.clone() })
        && let Some(want) = translate(want, &select.schema, &select.expr)?
    {
        let sort = Sort { expr: want.order, input: Arc::clone(&select.input), fetch: Some(*rows) };
        let (exprs, sort) = (select.expr.clone(), Arc::new(LogicalPlan::Sort(sort)));
        return Projection::try_new_with_schema(exprs, sort, Arc::clone(&select.schema))
            .map(LogicalPlan::Projection);
    }
    Ok(plan)
}
