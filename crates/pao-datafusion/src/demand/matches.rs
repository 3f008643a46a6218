//! Which rows of two inputs match, as far as that can be told without calls.

use std::sync::Arc;

use datafusion::common::{JoinConstraint, JoinType, NullEquality, Result};
use datafusion::logical_expr::utils::{conjunction, split_conjunction};
use datafusion::logical_expr::{BinaryExpr, Expr, Join, LogicalPlan, Operator, binary_expr};

use super::Demand;
use super::lists::Gather;
use super::open::{Open, is_open};
use super::rows::{Rows, all_columns, columns_in, project};

/// The condition of a join, over the columns of both inputs' plans.
#[derive(Debug, Clone)]
pub(super) struct On {
    /// Equal values of the left and the right input. They may be open.
    pub(super) keys: Vec<(Expr, Expr)>,
    pub(super) nulls: NullEquality,
    pub(super) sure: Vec<Expr>,
    pub(super) open: Vec<Expr>,
}

impl On {
    pub(super) fn equal(keys: Vec<(Expr, Expr)>) -> Self {
        Self { keys, nulls: NullEquality::NullEqualsNothing, sure: Vec::new(), open: Vec::new() }
    }

    /// Adds a condition. An open equality of the two inputs becomes a key.
    pub(super) fn add(&mut self, condition: &Expr, left: &Rows, right: &Rows) {
        let is_of = |expr: &Expr, rows: &Rows| {
            let columns = expr.column_refs();
            !columns.is_empty() && columns.iter().all(|c| rows.plan.schema().has_column(c))
        };
        for part in split_conjunction(condition) {
            match part {
                _ if !is_open(part) => self.sure.push(part.clone()),
                Expr::BinaryExpr(BinaryExpr { left: a, op: Operator::Eq, right: b })
                    if self.nulls == NullEquality::NullEqualsNothing
                        && let Some((a, b)) = [(a, b), (b, a)]
                            .into_iter()
                            .find(|(a, b)| is_of(a, left) && is_of(b, right)) =>
                {
                    self.keys.push((*a.clone(), *b.clone()));
                }
                _ => self.open.push(part.clone()),
            }
        }
    }

    /// Makes a condition on pairs of each open key.
    pub(super) fn test_open_keys(&mut self) {
        let op = match self.nulls {
            NullEquality::NullEqualsNothing => Operator::Eq,
            NullEquality::NullEqualsNull => Operator::IsNotDistinctFrom,
        };
        let open = self.keys.extract_if(.., |(a, b)| is_open(a) || is_open(b));
        self.open.extend(open.map(|(a, b)| binary_expr(a, op, b)));
    }

    pub(super) fn swapped(&self) -> Self {
        Self { keys: self.keys.iter().cloned().map(|(a, b)| (b, a)).collect(), ..self.clone() }
    }

    pub(super) fn exprs(&self) -> impl Iterator<Item = &Expr> {
        self.keys.iter().flat_map(|(a, b)| [a, b]).chain(&self.sure).chain(&self.open)
    }

    /// Joins two plans by all of it that is not open.
    pub(super) fn join(
        &self,
        left: LogicalPlan,
        right: LogicalPlan,
        kind: JoinType,
    ) -> Result<LogicalPlan> {
        self.join_aware(left, right, kind, false)
    }

    pub(super) fn join_aware(
        &self,
        left: LogicalPlan,
        right: LogicalPlan,
        kind: JoinType,
        null_aware: bool,
    ) -> Result<LogicalPlan> {
        let (left, right, filter) =
            (Arc::new(left), Arc::new(right), conjunction(self.sure.clone()));
        let (keys, constraint) = (self.keys.clone(), JoinConstraint::On);
        Join::try_new(left, right, keys, filter, kind, constraint, self.nulls, null_aware)
            .map(LogicalPlan::Join)
    }
}

/// The pairs of a join that may match.
pub(super) struct Pairs {
    /// The number of the left row, the term of the match, and the columns that were asked for.
    pub(super) plan: LogicalPlan,
    pub(super) count: usize,
    pub(super) number: Expr,
    pub(super) term: Expr,
    /// That number in the left input.
    pub(super) own_number: Expr,
}

impl Demand {
    /// Adds a column to `left`, and returns the open condition that a row has a match in `right`.
    pub(super) async fn has_match(
        &mut self,
        left: &mut Rows,
        mut right: Rows,
        on: &On,
    ) -> Result<Expr> {
        self.is_searching = true;
        (right.columns, right.order) = (Vec::new(), Vec::new());
        right.trim(on.exprs())?;
        // A join and a grouping may differ on which floats are equal.
        let is_plain = |key: &Expr| {
            right
                .field(key)
                .is_ok_and(|f| !f.data_type().is_floating() && !f.data_type().is_nested())
        };
        let (plan, term, on) =
            if on.sure.is_empty() && on.open.is_empty() && on.keys.iter().all(|k| is_plain(&k.1)) {
                let mut on = on.clone();
                right.copy(on.keys.iter_mut().map(|(_, key)| key), &self.names)?;
                let mut recording = self.recording(right.plan.clone());
                let presence = recording.program.presence(&right.conditions)?;
                let term = self.output(&mut recording, presence);
                let keys: Vec<_> = on.keys.iter().map(|(_, key)| key.clone()).collect();
                (self.record(recording, &keys).await?.0, term, on)
            } else {
                let Pairs { plan, number, term, own_number, .. } =
                    self.pairs(left, &right, on).await?;
                (plan, term, On::equal(vec![(own_number, number)]))
            };
        let keys: Vec<_> = on.keys.iter().map(|(_, key)| key.clone()).collect();
        let (mut recording, ids) =
            self.gather(plan, &keys, vec![(term, Gather::Any)], Vec::new())?;
        let any = self.output(&mut recording, ids[0]);
        let matches = self.record(recording, &keys).await?.0;
        let columns = [all_columns(&left.plan), vec![any.clone()]].concat();
        // Without keys there is one row. Either way the left rows keep their order as they probe.
        let kind = if keys.is_empty() { JoinType::Inner } else { JoinType::Right };
        left.plan = project(on.swapped().join(matches, left.plan.clone(), kind)?, columns)?;
        Ok(Open::Term.condition(vec![any]).is_true())
    }

    /// Numbers and keeps the rows of `left`, and records their possible matches in `right`.
    pub(super) async fn pairs(&mut self, left: &mut Rows, right: &Rows, on: &On) -> Result<Pairs> {
        self.is_searching = true;
        let mut recording = self.recording(left.plan.clone());
        let numbers = recording.numbers();
        let own_number = self.output(&mut recording, numbers);
        left.plan = self.record(recording, &all_columns(&left.plan)).await?.0;

        let number = self.names.fresh("row");
        let numbered =
            [columns_in(&left.plan, on.exprs()), vec![own_number.clone().alias(&number.name)]];
        let joined = on.join(
            project(left.plan.clone(), numbered.concat())?,
            right.plan.clone(),
            JoinType::Inner,
        )?;
        let mut recording = self.recording(joined);
        let presence = recording.program.presence(&[&right.conditions[..], &on.open].concat())?;
        let (term, number) = (self.output(&mut recording, presence), Expr::Column(number));
        let keep = [vec![number.clone()], columns_in(&right.plan, &right.columns)].concat();
        let (plan, count) = self.record(recording, &keep).await?;
        Ok(Pairs { plan, count, number, term, own_number })
    }
}
