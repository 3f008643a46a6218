//! The walk over a query that finds its blocks of inner joins, inner ones first, and orders each.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{DFSchemaRef, DataFusionError, Result};
use datafusion::logical_expr::LogicalPlan;
use futures::future::BoxFuture;
use pao_optimizer::MAX_TABLES;

use crate::block::{self, Model, Tools};
use crate::calls::callees;
use crate::effects::Effects;
use crate::graph::{Flat, Graph};
use crate::measure::try_out;
use crate::prepare::PushdownBarrier;
use crate::report::Watched;
use crate::stack;

/// The rows of a join are looked at before any call if they are at most this many beyond four times
/// its inputs. Where the calls cost a hundred times as much as the rows, the larger number holds.
const LISTED_ROWS: [f64; 2] = [1e6, 2e7];

/// What ordering has to tell.
#[derive(Debug, Default)]
pub(crate) struct Findings {
    pub(crate) models: Vec<Model>,
    pub(crate) notes: Vec<Note>,
    pub(crate) watched: Vec<Arc<Watched>>,
    /// Whether a join has so many rows that its conditions should run before it.
    pub(crate) has_large_join: bool,
}

#[derive(Debug, PartialEq)]
pub(crate) struct Note {
    pub(crate) text: String,
    /// Whether it tells of joins that were too many to order.
    pub(crate) is_of_a_limit: bool,
}

pub(crate) struct Ordering<'a> {
    pub(crate) tools: Tools<'a>,
    /// Whether calls are made inside the operators, and not by demand.
    pub(crate) are_calls_cheap: bool,
    pub(crate) findings: Findings,
}

/// Where in the query a node is.
#[derive(Debug, Clone, Copy, Default)]
struct Place {
    /// Only its first rows are read.
    stops_early: bool,
    under_limit: bool,
    in_recursion: bool,
}

impl Ordering<'_> {
    /// Rewrites a query, and before it the subqueries in its expressions.
    pub(crate) fn query(&mut self, plan: LogicalPlan) -> BoxFuture<'_, Result<LogicalPlan>> {
        stack::level(async move {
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
        })
    }

    fn node(&mut self, plan: LogicalPlan, place: Place) -> BoxFuture<'_, Result<LogicalPlan>> {
        stack::level(async move {
            let plan = match Flat::of(&plan)? {
                Some(flat) if flat.leaves.len() <= MAX_TABLES => {
                    return self.block(flat, Arc::clone(plan.schema()), place).await;
                }
                Some(_) => {
                    self.note(
                        format!("Joins past the first {MAX_TABLES} tables run as written."),
                        true,
                    );
                    PushdownBarrier::of(&plan)
                        .map(PushdownBarrier::to_filter)
                        .transpose()?
                        .unwrap_or(plan)
                }
                None => plan,
            };
            let is_limit = matches!(&plan, LogicalPlan::Limit(limit) if limit.fetch.is_some());
            let passes = matches!(plan, LogicalPlan::Projection(_) | LogicalPlan::SubqueryAlias(_));
            let below = Place {
                stops_early: is_limit || passes && place.stops_early,
                under_limit: is_limit || place.under_limit,
                in_recursion: place.in_recursion || matches!(plan, LogicalPlan::RecursiveQuery(_)),
            };
            let mut inputs = Vec::new();
            for input in plan.inputs() {
                inputs.push(self.node(input.clone(), below).await?);
            }
            let mut inputs = inputs.into_iter();
            Ok(plan.map_children(|old| Ok(Transformed::yes(inputs.next().unwrap_or(old))))?.data)
        })
    }

    async fn block(
        &mut self,
        mut flat: Flat,
        schema: DFSchemaRef,
        place: Place,
    ) -> Result<LogicalPlan> {
        for leaf in &mut flat.leaves {
            leaf.plan = self.node(leaf.plan.clone(), Place { stops_early: false, ..place }).await?;
        }
        let mut graph = Graph::new(flat, schema, self.are_calls_cheap)?;
        if graph.tables.len() == 1 && graph.costly.is_empty() {
            self.findings.models.push(Model::new(&graph, None, false));
            return graph.finish(&graph.written, &[]);
        }
        let obstacle = obstacle(&graph, place)?;
        let is_of_a_limit = obstacle.is_none();
        let reason = match obstacle {
            Some(reason) => {
                for table in (0..graph.tables.len()).filter(|_| !place.in_recursion) {
                    let failed = try_out(self.tools.engine, &graph, table).await.err();
                    failed.filter(is_of_a_row).map_or(Ok(()), Err)?;
                }
                reason
            }
            None => match block::order(self.tools, graph.clone()).await {
                Ok(ordered) => {
                    self.findings.has_large_join |= is_large(&graph, ordered.rows);
                    self.findings.models.push(ordered.model);
                    self.findings.watched.extend(ordered.watched.map(Arc::new));
                    ordered.notes.into_iter().for_each(|note| self.note(note, false));
                    return Ok(ordered.plan);
                }
                Err(error) if is_of_a_row(&error) => return Err(error),
                Err(error) => cause(&error),
            },
        };
        self.note(
            format!(
                "The block over {} runs as written and is not certified: {reason}.",
                graph.name()
            ),
            is_of_a_limit,
        );
        let last = std::mem::take(&mut graph.costly);
        graph.finish(&graph.written, &last)
    }

    fn note(&mut self, text: String, is_of_a_limit: bool) {
        let note = Note { text, is_of_a_limit };
        if !self.findings.notes.contains(&note) {
            self.findings.notes.push(note);
        }
    }
}

/// Why a block must not be measured, if it must not.
fn obstacle(graph: &Graph, place: Place) -> Result<Option<String>> {
    for table in &graph.tables {
        let effects = Effects::of(&table.plan)?;
        return Ok(Some(if place.stops_early && graph.unplaced.is_empty() {
            "LIMIT may stop it long before its last row".into()
        } else if place.in_recursion {
            "it is part of a recursive query".into()
        } else if effects.recurses && place.under_limit {
            "it reads a recursive query that only LIMIT may end".into()
        } else if let Some(function) = effects.volatile {
            format!("measuring it would call the volatile function {function}")
        } else if effects.calls {
            "its inputs call functions themselves".into()
        } else {
            continue;
        }));
    }
    Ok(None)
}

/// Whether listing the rows of a block's joins would cost more than it can save in calls.
fn is_large(graph: &Graph, [joined, read]: [f64; 2]) -> bool {
    let callees = graph.unplaced.iter().flat_map(|condition| callees(&condition.expr));
    // A function whose price is not known yet is taken to be slow.
    let price = callees.map(|callee| callee.price().unwrap_or(f64::MAX)).reduce(f64::max);
    price.is_some_and(|price| {
        joined > (LISTED_ROWS[0] + 4.0 * read).max(LISTED_ROWS[1].min(price / 100.0 * read))
    })
}

/// Whether an error comes from the value of some row, which another order might not have met.
pub(crate) fn is_of_a_row(error: &DataFusionError) -> bool {
    matches!(error.find_root(), DataFusionError::ArrowError(..) | DataFusionError::Execution(_))
}

pub(crate) fn cause(error: &DataFusionError) -> String {
    let message = error.find_root().message();
    message.lines().next().unwrap_or_default().trim_end_matches(['.', ':']).to_owned()
}
