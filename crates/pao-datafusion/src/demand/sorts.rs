//! `ORDER BY`. A key that is an answer matters only where the keys before it leave a tie.

use datafusion::common::Result;
use datafusion::functions_aggregate::count::count_udaf;
use datafusion::logical_expr::expr::WindowFunction;
use datafusion::logical_expr::{Expr, ExprFunctionExt, Sort, lit};

use super::Demand;
use super::open::{is_open, only_if};
use super::place::{Place, depends_on_answers};
use super::rows::Rows;
use super::windows::windowed;

impl Demand {
    pub(super) async fn sort(&mut self, sort: &Sort, place: Place, keys: &[Expr]) -> Result<Rows> {
        let is_limited = sort.fetch.or(place.limit).is_some();
        let needs_all =
            sort.expr.first().is_some_and(|key| depends_on_answers(&key.expr, &sort.input));
        let below = match is_limited {
            true => {
                Place { drops_rows: !needs_all, is_under_limit: !needs_all, ..place.filtered() }
            }
            false => place,
        };
        let (mut rows, mut order) = (self.rows(&sort.input, below.under(keys)).await?, Vec::new());
        for key in &sort.expr {
            order.push(key.with_expr(self.lower(&key.expr, sort.input.schema(), &mut rows).await?));
        }
        rows.compute(order.iter_mut().map(|key| &mut key.expr), &self.names)?;
        rows.order = order;
        // One search will do for this limit and for that above.
        let is_own = |&fetch: &usize| {
            rows.conditions.is_empty() || place.limit.is_none_or(|limit| limit > fetch)
        };
        match sort.fetch.filter(is_own) {
            Some(fetch) => self.limit(rows, 0, Some(fetch), place).await,
            None => Ok(rows),
        }
    }

    /// Asks for one open key after the other, of the rows that may be among the first `count`.
    pub(super) async fn resolve_order(
        &mut self,
        mut rows: Rows,
        count: Option<usize>,
    ) -> Result<Rows> {
        while let Some(at) = rows.first_open_key() {
            if let Some(count) = count.filter(|_| at > 0) {
                let order = rows.order[..at].to_vec();
                rows = self.first_rows(rows, &[], &order, count, true).await?;
            }
            self.only_for_ties(&mut rows, at)?;
            let key = rows.order[at].expr.clone();
            rows = self.resolve(rows, &mut [key]).await?;
        }
        Ok(rows)
    }

    /// Makes the open keys NULL for each row that its first `sure` keys set apart from all others.
    pub(super) fn only_for_ties(&self, rows: &mut Rows, sure: usize) -> Result<()> {
        let keys: Vec<_> = rows.order[..sure].iter().map(|sort| sort.expr.clone()).collect();
        // A sort and a partition may differ on which floats are equal.
        let is_plain = |key: &Expr| {
            rows.field(key)
                .is_ok_and(|f| !f.data_type().is_floating() && !f.data_type().is_nested())
        };
        if keys.is_empty() || !keys.iter().all(is_plain) {
            return Ok(());
        }
        let (peers, count) =
            (self.names.fresh("peers"), WindowFunction::new(count_udaf(), vec![lit(1)]));
        let count = Expr::from(count).partition_by(keys).build()?.alias(&peers.name);
        rows.plan = windowed(rows.plan.clone(), vec![count])?;
        let is_tied = Expr::Column(peers).gt(lit(1_i64));
        for sort in rows.order.iter_mut().filter(|sort| is_open(&sort.expr)) {
            sort.expr = only_if(is_tied.clone(), std::mem::take(&mut sort.expr));
        }
        Ok(())
    }
}
