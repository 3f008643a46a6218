//! The operators that make DataFusion run a chosen plan, and the rule that puts them in place.
//!
//! They travel through physical planning as ordinary filters on a [`Marker`], so a session's own
//! query planner works unchanged. The first physical rule turns those filters, and every filter
//! and select list with calls, into operators that no later rule moves.

mod call;
mod conditions;
mod marker;
mod tap;

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::config::ConfigOptions;
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_expr::{LexOrdering, PhysicalExpr, PhysicalSortExpr, ScalarFunctionExpr};
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::filter::FilterExec;
use datafusion::physical_plan::projection::ProjectionExec;

use crate::calls::Awaited;
use call::{CallExec, Work};
use marker::Kind;
pub(crate) use marker::{Marker, Want};
pub(crate) use tap::Tap;
use tap::TapExec;

type Plan = Arc<dyn ExecutionPlan>;

#[derive(Debug)]
pub(crate) struct PlaceOperators;

impl PhysicalOptimizerRule for PlaceOperators {
    fn optimize(&self, plan: Plan, _: &ConfigOptions) -> Result<Plan> {
        let placed = plan.transform_up(|plan| {
            let replacement = match (plan.downcast_ref(), plan.downcast_ref()) {
                (Some(filter), _) => replace_filter(filter)?,
                (_, Some(select)) => replace_select(select)?,
                _ => None,
            };
            Ok(replacement.map_or(Transformed::no(plan), Transformed::yes))
        });
        Ok(placed?.data)
    }

    fn name(&self) -> &str {
        "pao_place_operators"
    }

    fn schema_check(&self) -> bool {
        true
    }
}

fn replace_filter(filter: &FilterExec) -> Result<Option<Plan>> {
    if filter.projection().is_some() {
        return Ok(None);
    }
    let input = Arc::clone(filter.input());
    let awaited = |expr: &Arc<dyn PhysicalExpr>| Awaited::new(Arc::clone(expr), &input.schema());
    let call = filter.predicate().downcast_ref::<ScalarFunctionExpr>();
    let work = match call.and_then(|call| Some((&Marker::of(call.fun())?.kind, call.args()))) {
        Some((Kind::Tap(tap), _)) => return Ok(Some(Arc::new(TapExec::new(input, tap)))),
        Some((Kind::Conditions { rows, order }, args)) => {
            let (conditions, keys) = args.split_at(args.len() - order.len());
            let keys = keys.iter().zip(order);
            let keys = keys.map(|(key, &options)| PhysicalSortExpr::new(Arc::clone(key), options));
            let conditions = conditions.iter().map(awaited).collect::<Result<_>>()?;
            Work::Filter { conditions, rows: *rows, order: LexOrdering::new(keys) }
        }
        Some((Kind::Ahead(tap), [overtaken @ .., condition])) => Work::Ahead {
            condition: awaited(condition)?,
            overtaken: overtaken.iter().map(awaited).collect::<Result<_>>()?,
            tap: Arc::clone(tap),
        },
        _ => match awaited(filter.predicate())? {
            condition if condition.callees.is_empty() => return Ok(None),
            condition => Work::Filter { conditions: vec![condition], rows: None, order: None },
        },
    };
    Ok(Some(Arc::new(CallExec::new(input, work)?)))
}

fn replace_select(select: &ProjectionExec) -> Result<Option<Plan>> {
    let schema = select.input().schema();
    let mut exprs = select.expr().to_vec();
    let mut columns = Vec::new();
    for item in &mut exprs {
        let awaited = Awaited::new(Arc::clone(&item.expr), &schema)?;
        if !awaited.callees.is_empty() {
            let index = schema.fields().len() + columns.len();
            let name = format!("__call_{index}");
            let field = item.expr.return_field(&schema)?.as_ref().clone().with_name(&name);
            columns.push((awaited, Arc::new(field)));
            item.expr = Arc::new(Column::new(&name, index));
        }
    }
    if columns.is_empty() {
        return Ok(None);
    }
    let calls = Arc::new(CallExec::new(Arc::clone(select.input()), Work::Columns(columns))?);
    let select = ProjectionExec::try_new_with_schema_metadata(exprs, calls, &select.schema())?;
    Ok(Some(Arc::new(select)))
}
