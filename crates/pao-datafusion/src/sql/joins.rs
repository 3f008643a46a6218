//! `FROM` with its joins.

use std::collections::{HashMap, HashSet};
use std::mem;
use std::sync::Arc;

use datafusion::common::{
    JoinConstraint as Written, JoinType, NullEquality, NullHandling, Result, plan_err,
};
use datafusion::logical_expr::utils::conjunction;
use datafusion::logical_expr::{Expr, Join, LogicalPlan, lit};
use datafusion::sql::sqlparser::ast::{
    self, JoinConstraint, JoinOperator, TableFactor, TableWithJoins, Value,
};

use super::binder::{Binder, refuse, unsupported};
use super::bound::Bound;
use super::rows::{Source, extend};
use super::scope::{Entry, Reach, Scope, folded};

impl Binder<'_> {
    pub(super) fn from(&mut self, items: Vec<TableWithJoins>) -> Result<Source> {
        let mut items = items.into_iter();
        let Some(first) = items.next() else { return Source::one_row() };
        let first = self.joins(first)?;
        items.try_fold(first, |mut left, item| {
            if item.joins.is_empty() && matches!(item.relation, TableFactor::UNNEST { .. }) {
                return self.unnest_beside(left, item.relation, NullHandling::Drop);
            }
            let right = self.beside(&mut left, |binder| binder.joins(item))?;
            self.combine(left, right, JoinType::Inner, JoinConstraint::None)
        })
    }

    pub(super) fn joins(&mut self, item: TableWithJoins) -> Result<Source> {
        let first = self.table(item.relation)?;
        item.joins.into_iter().try_fold(first, |left, join| self.join(left, join))
    }

    pub(super) fn join(&mut self, mut left: Source, join: ast::Join) -> Result<Source> {
        use JoinOperator::*;
        refuse([(join.global, "GLOBAL JOIN")])?;
        let (kind, constraint) = match join.join_operator {
            Join(on) | Inner(on) | CrossJoin(on) => (JoinType::Inner, on),
            Left(on) | LeftOuter(on) => (JoinType::Left, on),
            Right(on) | RightOuter(on) => (JoinType::Right, on),
            FullOuter(on) => (JoinType::Full, on),
            Semi(on) | LeftSemi(on) => (JoinType::LeftSemi, on),
            Anti(on) | LeftAnti(on) => (JoinType::LeftAnti, on),
            RightSemi(on) => (JoinType::RightSemi, on),
            RightAnti(on) => (JoinType::RightAnti, on),
            CrossApply => (JoinType::Inner, JoinConstraint::None),
            OuterApply => (JoinType::Left, JoinConstraint::None),
            _ => return unsupported(&join),
        };
        let takes_all = match &constraint {
            JoinConstraint::On(ast::Expr::Value(value)) => value.value == Value::Boolean(true),
            other => *other == JoinConstraint::None,
        };
        let right = match kind {
            JoinType::Inner | JoinType::Left
                if takes_all && matches!(join.relation, TableFactor::UNNEST { .. }) =>
            {
                let nulls = if kind == JoinType::Left {
                    NullHandling::PreserveAndExpandEmpty
                } else {
                    NullHandling::Drop
                };
                return self.unnest_beside(left, join.relation, nulls);
            }
            JoinType::Right | JoinType::Full | JoinType::RightSemi | JoinType::RightAnti => {
                self.table(join.relation)?
            }
            _ => self.beside(&mut left, |binder| binder.table(join.relation))?,
        };
        self.combine(left, right, kind, constraint)
    }

    /// Binds the right side of a join, which may read the left one whether or not it says `LATERAL`.
    fn beside(
        &mut self,
        left: &mut Source,
        right: impl FnOnce(&mut Self) -> Result<Source>,
    ) -> Result<Source> {
        let (start, depth) = (self.captured.len(), self.levels.len());
        let (right, level) = self.within(mem::take(&mut left.scope), |binder| {
            let mut right = right(binder)?;
            if binder.captured[start..].iter().any(|(read, _)| *read == depth) {
                right.plan = LogicalPlan::Subquery(binder.enclose(right.plan, start));
            }
            Ok(right)
        })?;
        left.scope = level.scope;
        Ok(right)
    }

    fn combine(
        &mut self,
        left: Source,
        right: Source,
        kind: JoinType,
        constraint: JoinConstraint,
    ) -> Result<Source> {
        let tables: HashSet<_> =
            right.scope.entries().iter().filter_map(|e| e.column.relation.as_ref()).collect();
        if let Some(twice) = left
            .scope
            .entries()
            .iter()
            .filter_map(|e| e.column.relation.as_ref())
            .find(|t| tables.contains(t))
        {
            return plan_err!("FROM has two tables named {twice}; give one an alias");
        }
        let pairs = using(&constraint, &left.scope, &right.scope)?;
        let (width, mut both) = (left.scope.entries().len(), left);
        both.scope.extend(right.scope.entries().iter().cloned());
        let entries = both.scope.entries();
        let equal = |&(l, r): &(usize, usize)| {
            Ok(Bound::compose([entries[l].bound(), entries[width + r].bound()], |[l, r]| {
                Ok(l.eq(r))
            })?
            .expr)
        };
        let condition = match constraint {
            JoinConstraint::On(on) => {
                let on = self.on_rows(&mut both, on, "ON")?;
                Some(self.as_condition(on, "ON")?.expr)
            }
            _ => conjunction(pairs.iter().map(equal).collect::<Result<Vec<_>>>()?),
        };
        let plan = LogicalPlan::Join(Join::try_new(
            Arc::new(both.plan),
            Arc::new(right.plan),
            Vec::new(),
            condition.or((kind != JoinType::Inner).then(|| lit(true))),
            kind,
            Written::On,
            NullEquality::NullEqualsNothing,
            false,
        )?);
        let (entries, mut scope) = (both.scope.entries(), Scope::default());
        match kind {
            JoinType::LeftSemi | JoinType::LeftAnti => {
                scope.extend(entries[..width].iter().cloned())
            }
            JoinType::RightSemi | JoinType::RightAnti => {
                scope.extend(entries[width..].iter().cloned())
            }
            _ if pairs.is_empty() => scope = both.scope,
            _ => {
                return self.merge(
                    plan,
                    kind,
                    entries,
                    pairs.iter().map(|&(l, r)| (l, width + r)).collect(),
                );
            }
        }
        Ok(Source { plan, scope })
    }

    /// Makes one column of each pair that `USING` compares, in the place of the left one.
    fn merge(
        &mut self,
        plan: LogicalPlan,
        kind: JoinType,
        entries: &[Entry],
        pairs: HashMap<usize, usize>,
    ) -> Result<Source> {
        let (mut scope, mut computed) = (Scope::default(), Vec::<Expr>::new());
        let rights: HashSet<_> = pairs.values().collect();
        for (at, entry) in entries.iter().cloned().enumerate() {
            let merged = match (pairs.get(&at).map(|&right| &entries[right]), kind) {
                (Some(right), JoinType::Right) => {
                    Some((right.column.clone(), right.data_type.clone()))
                }
                (Some(right), JoinType::Full) => {
                    let either =
                        self.expand("coalesce($1, $2)", vec![entry.bound(), right.bound()])?;
                    let column = self.fresh_column(&format!("using({})", entry.name));
                    computed.push(either.expr.alias(&column.name));
                    Some((column, either.data_type))
                }
                _ => None,
            };
            let is_hidden = merged.is_some() || rights.contains(&at);
            scope.extend(merged.map(|(column, data_type)| Entry {
                table: None,
                column,
                data_type,
                ..entry.clone()
            }));
            scope.extend([Entry {
                reach: if is_hidden { Reach::Qualified } else { entry.reach },
                ..entry
            }]);
        }
        Ok(Source { plan: extend(plan, computed)?, scope })
    }
}

/// The places of the columns that `USING` or `NATURAL` compares.
fn using(constraint: &JoinConstraint, left: &Scope, right: &Scope) -> Result<Vec<(usize, usize)>> {
    let names: Vec<_> = match constraint {
        JoinConstraint::Using(names) => {
            let name = |name: &ast::ObjectName| match &name.0[..] {
                [only] if let Some(name) = only.as_ident() => Ok(folded(name)),
                _ => plan_err!("USING takes columns without their table, and not {name}"),
            };
            names.iter().map(name).collect::<Result<_>>()?
        }
        JoinConstraint::Natural => {
            let shown = left.entries().iter().filter(|entry| entry.reach == Reach::Any);
            let common = shown.filter(|entry| !matches!(right.place(None, &entry.name), Ok(None)));
            common.map(|entry| entry.name.clone()).collect()
        }
        _ => Vec::new(),
    };
    let pair = |name: &String| match (left.place(None, name)?, right.place(None, name)?) {
        (Some(left), Some(right)) => Ok((left, right)),
        (None, _) => plan_err!("the left side of the join has no column {name} for USING"),
        (_, None) => plan_err!("the right side of the join has no column {name} for USING"),
    };
    names.iter().map(pair).collect()
}
