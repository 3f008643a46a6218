//! `LIMIT` and `OFFSET`: a search for the first rows that are there.

use datafusion::common::Result;
use datafusion::logical_expr::{Expr, LogicalPlanBuilder, lit, not, when};
use pao_planner::Term;

use super::Demand;
use super::open::Open;
use super::place::Place;
use super::rows::Rows;
use crate::effects::Effects;
use crate::error::failed;

/// After this many rows, and again after twice as many, a limit looks whether it has enough.
const FIRST_LOOK: usize = 1 << 16;
/// The same for an input that may have no end.
const FIRST_LOOK_IN_RECURSION: usize = 1 << 8;
/// A wave adds one row for this many that were tried before it.
const WAVE_GROWTH: usize = 10;

impl Demand {
    pub(super) async fn limit(
        &mut self,
        mut rows: Rows,
        skip: usize,
        fetch: Option<usize>,
        place: Place,
    ) -> Result<Rows> {
        let count = fetch.map(|fetch| fetch.saturating_add(skip));
        if rows.first_open_key().is_some() {
            self.disclaim_unless(!place.is_optional, "every sort key of a subquery was asked for");
            rows = self.resolve_order(rows, count).await?;
        }
        match count {
            Some(count) if !rows.conditions.is_empty() => {
                self.search(rows, skip, count, place).await
            }
            _ => {
                let is_exact = rows.conditions.is_empty() || place.needs_all_rows();
                self.disclaim_unless(is_exact, "all rows were decided before an OFFSET");
                let mut rows = self.resolve(rows, &mut []).await?;
                rows.plan =
                    LogicalPlanBuilder::from(rows.sorted(count)).limit(skip, fetch)?.build()?;
                Ok(rows)
            }
        }
    }

    /// Some distinct rows of open keys: at least `count`, if there are that many. It tries ever more
    /// of the first rows, since only their answers tell which are alike.
    pub(super) async fn first_distinct(
        &mut self,
        mut rows: Rows,
        keys: Vec<Expr>,
        count: usize,
        place: Place,
    ) -> Result<Rows> {
        self.is_searching = true;
        rows.columns = keys;
        rows.trim([])?;
        let (all, mut tried, mut found) = (self.keep(&mut rows).await?, 0_usize, 0);
        loop {
            let wave = (count - found).max(tried / WAVE_GROWTH).max(self.jobs * 7 / 8);
            tried = tried.saturating_add(wave).min(all);
            let plan =
                LogicalPlanBuilder::from(rows.plan.clone()).limit(0, Some(tried))?.build()?;
            let first = Rows { plan, columns: Vec::new(), ..rows.clone() };
            let mut keys = rows.columns.clone();
            let first = self.resolve(first, &mut keys).await?;
            let mut distinct = self.sure_groups(first, keys, Vec::new()).await?;
            found = self.keep(&mut distinct).await?;
            if found >= count || tried == all {
                let reason = "another order might have found enough distinct answers sooner";
                self.disclaim_unless(found < count && !place.is_optional, reason);
                return Ok(distinct);
            }
        }
    }

    /// Lists the conditions of the rows in order, and gives each row that of being among the first.
    async fn search(
        &mut self,
        mut rows: Rows,
        skip: usize,
        count: usize,
        place: Place,
    ) -> Result<Rows> {
        self.is_searching = true;
        let is_ordered = skip > 0 || !rows.order.is_empty();
        rows.trim([])?;
        let mut recording = self.recording(rows.sorted(None));
        let presence = recording.program.presence(&std::mem::take(&mut rows.conditions))?;
        let numbers = recording.numbers();
        let (term, position) =
            (self.output(&mut recording, presence), self.output(&mut recording, numbers));
        let may_not_end = Effects::of(&rows.plan)?.recurses;
        let mut look = if may_not_end { FIRST_LOOK_IN_RECURSION } else { FIRST_LOOK };
        let (mut tape, mut terms, mut sure) =
            (self.start(recording, &rows.used([])).await?, Vec::new(), 0);
        let reservation = self.engine.reservation("the rows under a limit");
        while sure < count
            && let Some(batch) = tape.next().await?
        {
            for &term in &batch[presence] {
                sure += usize::from(term == Term::TRUE);
                // Without an order the rows that are sure go first, and the search is for the rest.
                terms.push(if term == Term::TRUE && !is_ordered { Term::FALSE } else { term });
            }
            reservation.try_resize(size_of::<Term>() * terms.capacity())?;
            if terms.len() >= look && sure < count {
                look = 2 * terms.len();
                self.disclaim_unless(place.needs_all_rows(), "a subquery's LIMIT was filled first");
                if self
                    .has_enough(&terms, if is_ordered { count } else { count - sure }, is_ordered)
                    .await?
                {
                    break;
                }
            }
        }
        rows.plan = tape.finish()?.0;
        let is_sure = term.clone().eq(lit(Term::TRUE.to_bits()));
        if !is_ordered && sure >= count {
            rows.filter([is_sure])?;
            rows.plan = LogicalPlanBuilder::from(rows.plan).limit(0, Some(count))?.build()?;
            return Ok(rows);
        }
        let list = self.answers.lineage().list(&terms).map_err(failed)?;
        let at = |marker: Open| marker.condition(vec![lit(list.to_bits()), position.clone()]);
        rows.conditions = if is_ordered {
            let is_skipped = (skip > 0).then(|| not(at(Open::FewerBefore(skip as u64))));
            let bounds = [Open::Ranked.condition(vec![term]), at(Open::FewerBefore(count as u64))];
            bounds.into_iter().chain(is_skipped).collect::<Vec<Expr>>()
        } else {
            vec![when(is_sure, lit(true)).otherwise(at(Open::Picked((count - sure) as u64)))?]
        };
        Ok(rows)
    }

    /// Searches the rows so far.
    async fn has_enough(&mut self, terms: &[Term], count: usize, is_ordered: bool) -> Result<bool> {
        let search = {
            let mut lineage = self.answers.lineage();
            let search = if is_ordered {
                pao_planner::Lineage::first
            } else {
                pao_planner::Lineage::at_least
            };
            lineage
                .list(terms)
                .and_then(|list| search(&mut lineage, list, count as u64))
                .map_err(failed)?
        };
        self.require(&[search])?;
        self.make_calls(false).await?;
        Ok(self.answers.lineage().state(search).map_err(failed)? == pao_planner::State::True)
    }
}
