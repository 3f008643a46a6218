//! Scalar subqueries. DataFusion has turned all others, and the correlated ones, into joins.

use datafusion::arrow::datatypes::{DataType, Field};
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{Result, ScalarValue, internal_datafusion_err};
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, Subquery, TryCast, lit};
use futures::TryStreamExt;
use pao_planner::Term;

use super::Demand;
use super::open::Open;
use super::place::Place;
use crate::answers::Operation;
use crate::calls::plan_has_calls;
use crate::error::failed;

impl Demand {
    /// Replaces each scalar subquery of an expression by its value, which may be open.
    pub(super) async fn with_subqueries(&mut self, expr: &Expr) -> Result<Expr> {
        let mut found = Vec::new();
        expr.apply(|expr| {
            if let Expr::ScalarSubquery(subquery) = expr {
                found.push(subquery.clone());
            }
            Ok(TreeNodeRecursion::Continue)
        })?;
        for subquery in found {
            if !self.subqueries.iter().any(|(known, _)| *known == subquery) {
                let value = match plan_has_calls(&subquery.subquery) {
                    true => self.open_value(&subquery.subquery).await?,
                    false => self.sure_value(&subquery).await?,
                };
                self.subqueries.push((subquery, value));
            }
        }
        let replaced = expr.clone().transform_up(|expr| {
            let is_it = |(known, _): &&(Subquery, Expr)| matches!(&expr, Expr::ScalarSubquery(own) if own == known);
            Ok(match self.subqueries.iter().find(is_it) {
                Some((_, value)) => Transformed::yes(value.clone()),
                None => Transformed::no(expr),
            })
        });
        Ok(replaced?.data)
    }

    async fn sure_value(&mut self, subquery: &Subquery) -> Result<Expr> {
        let plan =
            LogicalPlanBuilder::empty(true).project([Expr::ScalarSubquery(subquery.clone())])?;
        let batches: Vec<_> = self.engine.run(plan.build()?, false).await?.try_collect().await?;
        let row = batches.iter().find(|batch| batch.num_rows() > 0);
        let row = row.ok_or_else(|| internal_datafusion_err!("a subquery gave no value"))?;
        ScalarValue::try_from_array(row.column(0), 0).map(lit)
    }

    /// Nothing is required of the subquery here: its calls are in demand only if its value is.
    async fn open_value(&mut self, plan: &LogicalPlan) -> Result<Expr> {
        let rows = self.rows(plan, Place::default().optional()).await?;
        let mut recording = self.recording(rows.plan.clone());
        // A count stays a list, so that a comparison outside the subquery can be a search.
        let mut bare = &rows.columns[0];
        while let Expr::TryCast(TryCast { expr, field }) = bare
            && *field.data_type() == DataType::Int64
        {
            bare = expr;
        }
        let counted = match Open::of(bare) {
            Some((Open::Count, list)) if rows.conditions.is_empty() => Some(list.to_vec()),
            _ => None,
        };
        let (marker, column) = match counted {
            Some(list) => (Open::Count, Open::Term.condition(list)),
            None => (Open::Term, rows.columns[0].clone()),
        };
        let ids =
            [recording.program.presence(&rows.conditions)?, recording.program.value(&column)?];
        let value =
            recording.program.combine(ids, |lineage, t| lineage.choose(t[0], t[1], Term::NULL));
        let (mut tape, mut listed) = (self.start(recording, &[]).await?, Vec::new());
        while let Some(terms) = tape.next().await? {
            let pairs = terms[ids[0]]
                .iter()
                .zip(&terms[value])
                .filter(|(is_there, _)| **is_there != Term::FALSE);
            listed.extend(pairs.flat_map(|(is_there, value)| [*is_there, *value]));
        }
        let term = match listed[..] {
            [] => Term::NULL,
            [_, value] => value,
            _ => {
                let (operation, mut lineage) =
                    (self.answers.operation(Operation::Only), self.answers.lineage());
                lineage
                    .list(&listed)
                    .and_then(|list| lineage.computed(operation, &[list], &[]))
                    .map_err(failed)?
            }
        };
        let field: &Field = plan.schema().field(0);
        let marker = if listed.len() == 2 { marker } else { Open::Term };
        Ok(marker.value(field, vec![lit(term.to_bits())]))
    }
}
