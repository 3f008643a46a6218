//! Joins of rows that are not sure yet.
//!
//! An inner join only carries the conditions of both sides along. Where a row's fate depends on
//! whether it has a partner, its possible partners become a search.

use std::sync::Arc;

use datafusion::common::{JoinType, Result};
use datafusion::logical_expr::{Expr, Join, LogicalPlan, Union, lit, not, when};
use pao_planner::Term;

use super::Demand;
use super::lists::Gather;
use super::matches::{On, Pairs};
use super::open::{Open, is_open, only_if};
use super::place::Place;
use super::rows::{Rows, all_columns, lowered, null, project};

/// Up to this many pairs of rows, a key that is an answer is tested pair by pair, which leaves it
/// to demand. Beyond that all keys are asked for first.
const MAX_TESTED_PAIRS: usize = 2_000_000;

impl Demand {
    pub(super) async fn join(&mut self, join: &Join, place: Place) -> Result<Rows> {
        use JoinType::{Full, Inner, Left, LeftMark, Right, RightAnti, RightMark, RightSemi};
        let kind = join.join_type;
        // Its filter reads the values of rows that have a partner by their keys.
        let drops_values = place.drops_values || join.filter.is_some();
        let kept = Place { drops_values, ..place.unlimited() };
        let side = |is_kept: bool| if is_kept { kept } else { place.optional() };
        let mut left = self.rows(&join.left, side(matches!(kind, Left | LeftMark | Full))).await?;
        let mut right =
            self.rows(&join.right, side(matches!(kind, Right | RightMark | Full))).await?;
        (left.order, right.order) = (Vec::new(), Vec::new());
        let (left_columns, right_columns) = (left.columns.clone(), right.columns.clone());
        let inputs = [
            (&**join.left.schema(), &left_columns[..]),
            (&**join.right.schema(), &right_columns[..]),
        ];
        let mut on = On { nulls: join.null_equality, ..On::equal(Vec::new()) };
        for (a, b) in &join.on {
            let a = lowered(&self.with_subqueries(a).await?, &inputs[..1])?;
            on.keys.push((a, lowered(&self.with_subqueries(b).await?, &inputs[1..])?));
        }
        if let Some(filter) = &join.filter {
            on.add(&lowered(&self.with_subqueries(filter).await?, &inputs)?, &left, &right);
        }
        if !matches!(kind, Right | RightSemi | RightAnti | RightMark) {
            (left, right) =
                self.settle_keys(left, right, &mut on, kind, place, join.null_aware).await?;
        } else {
            on = on.swapped();
            (left, right) =
                self.settle_keys(right, left, &mut on, kind.swap(), place, join.null_aware).await?;
        }
        let width = left.columns.len();
        let mut rows = match kind {
            Inner => self.inner(left, right, on, place).await?,
            Left | Right => {
                let optional = if kind == Left { &join.right } else { &join.left };
                self.outer(left, right, &on, place.has_branches && is_grouped(optional)).await?
            }
            Full => self.full(left, right, &on).await?,
            _ if join.null_aware => self.not_in(left, right, on).await?,
            _ => self.semi(left, right, &on, kind).await?,
        };
        if kind == Right {
            rows.columns.rotate_left(width);
        }
        rows.trim([])?;
        Ok(rows)
    }

    /// Leaves no key open, unless it is that of a NOT IN and is tested pair by pair.
    async fn settle_keys(
        &mut self,
        mut left: Rows,
        mut right: Rows,
        on: &mut On,
        kind: JoinType,
        place: Place,
        is_not_in: bool,
    ) -> Result<(Rows, Rows)> {
        let (mut lefts, mut rights): (Vec<_>, Vec<_>) = on.keys.iter().cloned().unzip();
        let [is_left, is_right] = [&lefts, &rights].map(|keys| keys.iter().any(is_open));
        if on.keys.iter().all(|(a, b)| is_open(a) || is_open(b)) && (is_left || is_right) {
            let pairs = self.keep(&mut left).await?.saturating_mul(self.keep(&mut right).await?);
            let is_search = !matches!(kind, JoinType::Inner | JoinType::Left | JoinType::Full);
            let is_exact = place.needs_all_rows()
                && on.keys.len() + on.sure.len() + on.open.len() == 1
                && left.conditions.len() + right.conditions.len() == 0
                && !(is_search && is_right)
                && pairs > 0;
            if is_exact || pairs > MAX_TESTED_PAIRS {
                self.disclaim_unless(is_exact, "every key of a join was asked for before the join");
                if is_left {
                    left = self.resolve(left, &mut lefts).await?;
                }
                if is_right {
                    right = self.resolve(right, &mut rights).await?;
                }
                on.keys = lefts.into_iter().zip(rights).collect();
            }
        }
        if !is_not_in {
            on.test_open_keys();
        }
        Ok((left, right))
    }

    async fn inner(
        &mut self,
        mut left: Rows,
        mut right: Rows,
        on: On,
        place: Place,
    ) -> Result<Rows> {
        if self.filters_first && place.limit.is_none() {
            left = self.filter_first(left, &mut right, &on, place).await?;
            right = self.filter_first(right, &mut left, &on.swapped(), place).await?;
        }
        Ok(Rows {
            plan: on.join(left.plan, right.plan, JoinType::Inner)?,
            columns: [left.columns, right.columns].concat(),
            conditions: [left.conditions, right.conditions, on.open].concat(),
            order: Vec::new(),
        })
    }

    /// Decides the rows of one side that have a partner, ahead of a join that is too large to keep.
    async fn filter_first(
        &mut self,
        mut rows: Rows,
        other: &mut Rows,
        on: &On,
        place: Place,
    ) -> Result<Rows> {
        if rows.conditions.is_empty() {
            return Ok(rows);
        }
        let is_alone =
            other.conditions.is_empty() && on.open.is_empty() && rows.conditions.len() == 1;
        let reason = "conditions ran before a join whose rows are too many to look at first";
        self.disclaim_unless(is_alone && place.needs_all_rows(), reason);
        self.keep(other).await?;
        rows.plan = on.join(rows.plan, other.plan.clone(), JoinType::LeftSemi)?;
        let mut joined_by = super::rows::columns_in(&rows.plan, on.exprs());
        self.resolve(rows, &mut joined_by).await
    }

    /// With `is_value`, the right side is like a scalar subquery, which not every row may read.
    async fn outer(
        &mut self,
        mut left: Rows,
        mut right: Rows,
        on: &On,
        is_value: bool,
    ) -> Result<Rows> {
        self.guard_columns(&mut right)?;
        if right.conditions.is_empty() && on.open.is_empty() {
            left.plan = on.join(left.plan, right.plan, JoinType::Left)?;
            left.columns.extend(right.columns);
            return Ok(left);
        }
        // A left row has its possible partners, and a row of NULLs for the case that none is there.
        let Pairs { plan, count, number, term, own_number } =
            self.pairs(&mut left, &right, on).await?;
        let numbers = std::slice::from_ref(&number);
        let (mut recording, ids) =
            self.gather(plan.clone(), numbers, vec![(term.clone(), Gather::Any)], Vec::new())?;
        let none = recording.program.combine(ids, |_, any| Ok(any[0].is_not_true()));
        let none = self.output(&mut recording, none);
        let padding = |column: Expr| {
            let field = plan.schema().field_with_unqualified_name(&column.to_string())?;
            let value = match column {
                _ if column == number => column,
                _ if column == term => none.clone(),
                _ => null(field)?,
            };
            Ok(value.alias(field.name()))
        };
        let padding = all_columns(&plan).into_iter().map(padding).collect::<Result<_>>()?;
        let (padded, rows_with_partners) = self.record(recording, numbers).await?;
        if is_value && count == rows_with_partners {
            // With one possible partner at most, a row is there once whatever the answers are.
            left.plan =
                On::equal(vec![(number, own_number)]).join(plan, left.plan, JoinType::Right)?;
            let is_there = Open::Term.condition(vec![term]);
            left.columns.extend(right.columns.into_iter().map(|c| only_if(is_there.clone(), c)));
            return Ok(left);
        }
        let padded = project(padded, padding)?;
        let partners = LogicalPlan::Union(Union::try_new_with_loose_types(vec![
            Arc::new(plan),
            Arc::new(padded),
        ])?);
        left.plan =
            On::equal(vec![(number, own_number)]).join(partners, left.plan, JoinType::Right)?;
        let term = when(term.clone().is_null(), lit(Term::TRUE.to_bits())).otherwise(term)?;
        left.conditions.push(Open::Term.condition(vec![term]));
        left.columns.extend(right.columns);
        Ok(left)
    }

    async fn full(&mut self, mut left: Rows, mut right: Rows, on: &On) -> Result<Rows> {
        if left.conditions.is_empty() && right.conditions.is_empty() && on.open.is_empty() {
            self.guard_columns(&mut left)?;
            self.guard_columns(&mut right)?;
            left.plan = on.join(left.plan, right.plan, JoinType::Full)?;
            left.columns.extend(right.columns);
            return Ok(left);
        }
        self.keep(&mut left).await?;
        self.keep(&mut right).await?;
        let nulls = left
            .columns
            .iter()
            .map(|column| null(&left.field(column)?))
            .collect::<Result<Vec<_>>>()?;
        let mut unmatched =
            self.semi(right.clone(), left.clone(), &on.swapped(), JoinType::LeftAnti).await?;
        let mut columns = [nulls, std::mem::take(&mut unmatched.columns)].concat();
        unmatched.compute(&mut columns, &self.names)?;
        unmatched.columns = columns;
        let matched = self.outer(left, right, on, false).await?;
        self.union(vec![matched, unmatched]).await
    }

    /// A semi, anti or mark join that keeps the rows of `left`.
    async fn semi(&mut self, mut left: Rows, right: Rows, on: &On, kind: JoinType) -> Result<Rows> {
        use JoinType::{LeftAnti, LeftMark, LeftSemi, RightAnti, RightSemi};
        let kind = match kind {
            LeftSemi | RightSemi => LeftSemi,
            LeftAnti | RightAnti => LeftAnti,
            _ => LeftMark,
        };
        if right.conditions.is_empty() && on.open.is_empty() {
            left.plan = on.join(left.plan, right.plan, kind)?;
            if kind == LeftMark {
                let (mut columns, name) = (all_columns(&left.plan), self.names.fresh("mark"));
                let mark = columns.pop().map(|mark| mark.alias(&name.name));
                left.plan = project(left.plan, columns.into_iter().chain(mark).collect())?;
                left.columns.push(Expr::Column(name));
            }
            return Ok(left);
        }
        let has_match = self.has_match(&mut left, right, on).await?;
        match kind {
            LeftSemi => left.conditions.push(has_match),
            LeftAnti => left.conditions.push(not(has_match)),
            _ => left.columns.push(has_match),
        }
        Ok(left)
    }

    /// An anti join in which NULL on either side counts as a match.
    async fn not_in(&mut self, mut left: Rows, mut right: Rows, mut on: On) -> Result<Rows> {
        let is_sure = on.exprs().all(|expr| !is_open(expr));
        if is_sure && right.conditions.is_empty() {
            left.plan = on.join_aware(left.plan, right.plan, JoinType::LeftAnti, true)?;
            return Ok(left);
        }
        let ([(value, listed)], true) = (&on.keys.clone()[..], is_sure && on.sure.is_empty())
        else {
            for (value, listed) in std::mem::take(&mut on.keys) {
                on.add(&value.eq(listed).is_not_false(), &left, &right);
            }
            return self.semi(left, right, &on, JoinType::LeftAnti).await;
        };
        self.keep(&mut right).await?;
        let (mut nulls, always) = (right.clone(), On::equal(Vec::new()));
        nulls.filter([listed.clone().is_null()])?;
        let has_null = self.has_match(&mut left, nulls, &always).await?;
        let has_rows = self.has_match(&mut left, right.clone(), &always).await?;
        let has_match = self.has_match(&mut left, right, &on).await?;
        left.conditions.push(not(has_null.or(has_match).or(value.clone().is_null().and(has_rows))));
        Ok(left)
    }

    /// Makes the open columns of an optional side NULL where a join has added a row of NULLs.
    fn guard_columns(&self, rows: &mut Rows) -> Result<()> {
        if !rows.columns.iter().any(is_open) {
            return Ok(());
        }
        let mut is_there = lit(true);
        rows.compute([&mut is_there], &self.names)?;
        for column in rows.columns.iter_mut().filter(|column| is_open(column)) {
            *column = only_if(is_there.clone(), std::mem::take(column));
        }
        Ok(())
    }
}

/// Whether each row of a plan is a group, as in a correlated subquery that has become a join.
fn is_grouped(plan: &LogicalPlan) -> bool {
    match plan.inputs()[..] {
        _ if matches!(plan, LogicalPlan::Aggregate(_)) => true,
        [input] => is_grouped(input),
        _ => false,
    }
}
