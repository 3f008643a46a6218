//! `UNION ALL`: its branches keep their own terms, in columns that they share.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::logical_expr::{Expr, LogicalPlan, Union};

use super::Demand;
use super::open::{Open, is_open};
use super::rows::{Rows, label, project};

impl Demand {
    pub(super) async fn union(&mut self, inputs: Vec<Rows>) -> Result<Rows> {
        let width = inputs[0].columns.len();
        let is_term: Vec<_> =
            (0..width).map(|at| inputs.iter().any(|rows| is_open(&rows.columns[at]))).collect();
        let has_terms =
            is_term.contains(&true) || inputs.iter().any(|rows| !rows.conditions.is_empty());
        let fields = inputs[0].columns.iter().map(|column| inputs[0].field(column));
        let fields = fields.collect::<Result<Vec<_>>>()?;
        let labels = inputs[0].columns.iter().map(label).chain(has_terms.then(|| "term".into()));
        let names: Vec<_> = labels.map(|label| self.names.fresh(&label)).collect();
        let mut plans = Vec::new();
        for mut rows in inputs {
            rows.order.clear();
            if has_terms {
                rows = self.pin(rows, |at, _| is_term[at]).await?;
            }
            let stored = |expr: &Expr| Open::of(expr).map_or(expr, |(_, terms)| &terms[0]).clone();
            let exprs = rows.columns.iter().chain(&rows.conditions).zip(&names);
            let exprs = exprs.map(|(expr, name)| stored(expr).alias(&name.name)).collect();
            plans.push(Arc::new(project(rows.plan, exprs)?));
        }
        let mut columns: Vec<_> = names.into_iter().map(Expr::Column).collect();
        let conditions =
            columns.drain(width..).map(|terms| Open::Term.condition(vec![terms])).collect();
        for at in (0..width).filter(|&at| is_term[at]) {
            columns[at] = Open::Term.value(&fields[at], vec![columns[at].clone()]);
        }
        let plan = LogicalPlan::Union(Union::try_new_with_loose_types(plans)?);
        Ok(Rows { plan, columns, conditions, order: Vec::new() })
    }
}
