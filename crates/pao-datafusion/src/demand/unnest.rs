//! `unnest`: each item of a list has the conditions and the other columns of its row.

use datafusion::common::Result;
use datafusion::logical_expr::{Expr, LogicalPlanBuilder, Unnest};

use super::Demand;
use super::open::is_open;
use super::place::Place;
use super::rows::{Rows, all_columns, project};
use crate::plans::named;

impl Demand {
    pub(super) async fn unnest(&mut self, node: &Unnest, place: Place) -> Result<Rows> {
        // A row whose list is empty is dropped.
        let mut rows = self.rows(&node.input, place.filtered()).await?;
        let places =
            node.exec_columns.iter().map(|column| node.input.schema().index_of_column(column));
        let mut places = places.collect::<Result<Vec<_>>>()?;
        places.sort_unstable();
        places.dedup();
        let mut lists: Vec<_> = places.iter().map(|&at| rows.columns[at].clone()).collect();
        if lists.iter().any(is_open) {
            self.disclaim_unless(place.needs_all_rows(), "every list to unnest was asked for");
            rows = self.resolve(rows, &mut lists).await?;
        }
        let (own, names) = (all_columns(&rows.plan), node.input.schema().columns());
        let width = own.len();
        let lists = lists.into_iter().zip(&places).map(|(list, &at)| named(list, &names[at]));
        let plan =
            LogicalPlanBuilder::from(project(rows.plan, own.into_iter().chain(lists).collect())?);
        let plan = plan
            .unnest_columns_with_options(node.exec_columns.clone(), node.options.clone())?
            .build()?;

        let mut columns = all_columns(&plan);
        let items: Vec<_> = columns[width..].iter().map(|_| self.names.fresh("item")).collect();
        for (column, name) in columns[width..].iter_mut().zip(&items) {
            *column = std::mem::take(column).alias(&name.name);
        }
        let mut items = items.into_iter().map(Expr::Column);
        let column = |at: &usize| {
            if places.contains(at) { items.next() } else { Some(rows.columns[*at].clone()) }
        };
        rows.columns = node.dependency_indices.iter().filter_map(column).collect();
        rows.plan = project(plan, columns)?;
        Ok(rows)
    }
}
