//! `GROUP BY`. Where the result needs every row anyway, the rows are decided and DataFusion groups
//! them. Otherwise the groups stay [open](super::open_groups).

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::logical_expr::{Aggregate, Expr, LogicalPlan};

use super::Demand;
use super::aggregates::{Need, extreme, first_values, guarded, is_computed, may_stop_early};
use super::open::is_open;
use super::place::Place;
use super::rows::{Rows, columns_in, label};
use super::spellings::Spelling;
use crate::calls::children;

impl Demand {
    pub(super) async fn groups(&mut self, node: &Aggregate, place: Place) -> Result<Rows> {
        let written: Vec<_> =
            node.aggr_expr.iter().map(|expr| expr.clone().unalias_nested().data).collect();
        // Any column below may turn out to be open.
        let may_search = may_stop_early(&written)
            || written.iter().any(|f| matches!(Need::of(f), Need::Witness(_) | Need::First(_)));
        let below = if may_search { place.filtered() } else { place.unlimited() };
        let below = below.under(&node.group_expr).under(&written);
        let mut rows = self.rows(&node.input, below).await?;
        rows.order.clear();
        let (mut keys, mut functions) = (Vec::new(), Vec::new());
        for (exprs, lowered) in [(&node.group_expr, &mut keys), (&node.aggr_expr, &mut functions)] {
            for expr in exprs {
                lowered.push(self.lower(expr, node.input.schema(), &mut rows).await?);
            }
        }
        rows.columns.clear();
        let (schema, mut searches) = (rows.plan.schema(), Vec::new());
        let spelling = |function| Spelling::of(function, schema, place.has_branches, &mut searches);
        let spellings = functions.into_iter().map(spelling).collect::<Result<Vec<_>>>()?;
        let count = searches.len();
        let mut rows = self.grouped(node, rows, keys, searches, place).await?;
        let mut columns = std::mem::take(&mut rows.columns);
        let mut values = columns.split_off(columns.len() - count).into_iter();
        columns.extend(spellings.into_iter().map(|spelling| spelling.value(&mut values)));
        rows.compute(&mut columns, &self.names)?;
        Ok(Rows { columns, ..rows })
    }

    /// Groups some rows in the way that needs the fewest calls at this place.
    async fn grouped(
        &mut self,
        node: &Aggregate,
        mut rows: Rows,
        mut keys: Vec<Expr>,
        functions: Vec<Expr>,
        place: Place,
    ) -> Result<Rows> {
        let (limit, place) = (place.limit, place.unlimited());
        let has_open_values = functions.iter().any(is_open);
        let reads_all = !(place.has_branches || has_open_values && place.drops_values);
        if matches!(node.group_expr[..], [Expr::GroupingSet(_)]) {
            let is_sure = rows.conditions.is_empty() && !has_open_values;
            let is_exact = place.needs_all_rows()
                && (is_sure || reads_all && !may_stop_early(&functions))
                || is_sure && !is_open(&keys[0]);
            self.disclaim_unless(is_exact, "all rows of a ROLLUP or CUBE were decided");
            return self.grouping_sets(rows, &node.group_expr[0], keys.remove(0), functions).await;
        }
        if keys.iter().any(is_open) {
            if let Some(count) = limit.filter(|&count| count < usize::MAX && functions.is_empty()) {
                return self.first_distinct(rows, keys, count, place).await;
            }
            self.disclaim_unless(place.needs_all_keys(&keys), "every key of a group was asked for");
            rows.columns = columns_in(&rows.plan, &functions);
            rows = self.resolve(rows, &mut keys).await?;
            rows.columns.clear();
        }
        let needs_all = place.needs_all_rows() && !place.is_under_calls && reads_all;
        if rows.conditions.is_empty() && !has_open_values {
            return self.sure_groups(rows, keys, functions).await;
        }
        if let Some(order) = first_values(&functions).filter(|_| !keys.is_empty()) {
            let values = functions.iter().map(|function| children(function)[0].clone());
            rows.columns = keys.iter().cloned().chain(values).collect();
            let mut columns = std::mem::take(&mut rows.columns);
            rows.compute(&mut columns, &self.names)?;
            let keys = columns[..keys.len()].to_vec();
            return self.first_rows(Rows { columns, ..rows }, &keys, &order, 1, false).await;
        }
        match (&keys[..], &functions[..]) {
            ([], [only]) if needs_all && let Some(order) = extreme(&rows, only)? => {
                // A limit reads no further than it must, and holds no list of a whole table.
                rows.columns = vec![order.expr.clone()];
                rows.filter([order.expr.clone().is_not_null()])?;
                rows.order = vec![order];
                rows = self.limit(rows, 0, Some(1), place).await?;
                rows.order.clear();
                self.sure_groups(rows, keys, functions).await
            }
            _ if needs_all && !may_stop_early(&functions) => {
                self.sure_groups(rows, keys, functions).await
            }
            _ => self.open_groups(rows, keys, functions).await,
        }
    }

    /// Decides the rows, and all open arguments of some aggregates or window functions for the rows
    /// that pass their filters.
    pub(super) async fn resolve_arguments(
        &mut self,
        mut rows: Rows,
        functions: Vec<Expr>,
    ) -> Result<(Rows, Vec<Expr>)> {
        let functions: Vec<_> = functions.into_iter().map(|f| guarded(f, is_open)).collect();
        let mut arguments: Vec<_> = functions.iter().flat_map(children).cloned().collect();
        rows = self.resolve(rows, &mut arguments).await?;
        let mut arguments = arguments.into_iter();
        let rebuilt = |function: Expr| {
            let resolved = |old| Ok(Transformed::yes(arguments.next().unwrap_or(old)));
            Ok(guarded(function.map_children(resolved)?.data, is_computed))
        };
        Ok((rows, functions.into_iter().map(rebuilt).collect::<Result<_>>()?))
    }

    /// Decides all rows, and leaves the rest to DataFusion.
    pub(super) async fn sure_groups(
        &mut self,
        rows: Rows,
        mut keys: Vec<Expr>,
        functions: Vec<Expr>,
    ) -> Result<Rows> {
        let (mut rows, functions) =
            self.resolve_arguments(Rows { columns: keys.clone(), ..rows }, functions).await?;
        rows.copy(&mut keys, &self.names)?;
        self.aggregated(rows.plan, keys, functions)
    }

    /// `keys` is the node's one grouping set, over the columns of `rows`.
    async fn grouping_sets(
        &mut self,
        rows: Rows,
        written: &Expr,
        keys: Expr,
        functions: Vec<Expr>,
    ) -> Result<Rows> {
        let (mut rows, mut all) =
            self.resolve_arguments(rows, [vec![keys], functions].concat()).await?;
        let (keys, written) = (all.remove(0), children(written));
        // Keys that are written alike are one column of the result, and all others are apart.
        let mut columns: Vec<_> = children(&keys).into_iter().cloned().collect();
        rows.copy(&mut columns, &self.names)?;
        let mut firsts =
            written.iter().filter_map(|key| written.iter().position(|first| first == key));
        let keys = keys.map_children(|old| {
            Ok(Transformed::yes(firsts.next().map_or(old, |at| columns[at].clone())))
        })?;
        self.aggregated(rows.plan, vec![keys.data], all)
    }

    fn aggregated(&self, plan: LogicalPlan, keys: Vec<Expr>, functions: Vec<Expr>) -> Result<Rows> {
        let named = functions
            .into_iter()
            .map(|f| (self.names.fresh(&label(&f)), f))
            .map(|(name, f)| f.alias(name.name));
        let groups = Aggregate::try_new(Arc::new(plan), keys, named.collect())?;
        Rows::sure(LogicalPlan::Aggregate(groups), &self.names)
    }
}
