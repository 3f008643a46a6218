//! Groups of rows that are not sure yet.
//!
//! A group is there if any of its rows is. An aggregate needs all of them, unless it is a search:
//! `min`, `max`, `bool_or`, `bool_and`, a first or last value, or anything `DISTINCT`.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{JoinType, Result, internal_err};
use datafusion::functions_aggregate::expr_fn::min;
use datafusion::logical_expr::{Aggregate, Expr, LogicalPlan, lit, when};
use pao_planner::Term;

use super::Demand;
use super::aggregates::{Need, guarded, is_computed, search_order, skips_nulls};
use super::lists::Gather;
use super::matches::On;
use super::open::{Open, boolean, is_open};
use super::record::Recording;
use super::rows::{Rows, columns_in, project};
use super::steps::Id;
use crate::answers::read;

impl Demand {
    /// Gives each possible group a row, with terms for whether it is there and for its values.
    pub(super) async fn open_groups(
        &mut self,
        mut rows: Rows,
        mut keys: Vec<Expr>,
        functions: Vec<Expr>,
    ) -> Result<Rows> {
        self.is_searching = true;
        rows.copy(&mut keys, &self.names)?;
        rows.trim(keys.iter().chain(&functions))?;
        let mut recording = self.recording(rows.plan.clone());
        let presence = recording.program.presence(&rows.conditions)?;
        let numbers = recording.numbers();
        let number = self.output(&mut recording, numbers);
        // A search for a first row also shows that its group is there.
        let order = functions.iter().find_map(|function| search_order(function, &number));
        let any = order.map_or(Gather::Any, Gather::AnyBy);
        let mut wanted = vec![(self.output(&mut recording, presence), any)];
        let mut known = Vec::new();
        for function in &functions {
            known.push(self.gather_function(
                &mut recording,
                &rows,
                (presence, &number),
                function,
                &mut wanted,
            )?);
        }
        let kept = columns_in(&rows.plan, keys.iter().chain(&known));
        let plan = self.record(recording, &kept).await?.0;

        // A group goes by the least number of its rows.
        let [group, same_group] = [(); 2].map(|()| self.names.fresh("group"));
        let least = |name: &str| min(number.clone()).alias(name);
        let (mut recording, ids) =
            self.gather(plan.clone(), &keys, wanted, vec![least(&group.name)])?;
        let mut terms = ids
            .into_iter()
            .map(|id| self.output(&mut recording, id))
            .collect::<Vec<_>>()
            .into_iter();
        let group = Expr::Column(group);
        let groups = self.record(recording, &[keys.clone(), vec![group.clone()]].concat()).await?.0;
        let or_zero = |group: Expr| when(group.clone().is_null(), lit(0_u32)).otherwise(group);
        let mut next = || terms.next().unwrap_or_default();
        let is_there = Open::Term.condition(vec![next()]);
        let mut columns = keys.clone();
        for (function, known) in functions.iter().zip(known) {
            let field = rows.field(function)?;
            columns.push(match Need::of(function) {
                Need::Count => Open::Count.value(&field, vec![next()]),
                Need::Witness(wanted) => {
                    let [witness, other] = [(); 2].map(|()| Open::Term.condition(vec![next()]));
                    when(witness, lit(wanted)).when(other, lit(!wanted)).end()?
                }
                _ => {
                    let (list, value) = (next(), self.names.fresh("value"));
                    let values = vec![least(&same_group.name), known.alias(&value.name)];
                    let values = LogicalPlan::Aggregate(Aggregate::try_new(
                        Arc::new(plan.clone()),
                        keys.clone(),
                        values,
                    )?);
                    let [same_group, value] = [same_group.clone(), value].map(Expr::Column);
                    let values = project(values, vec![same_group.clone(), value.clone()])?;
                    let on = On::equal(vec![(or_zero(group.clone())?, or_zero(same_group)?)]);
                    let joined = on.join(groups.clone(), values, JoinType::Inner)?;
                    let plan = project(joined, vec![list.clone(), or_zero(group.clone())?, value])?;
                    self.queried(plan, &field, list, or_zero(group.clone())?)?
                }
            });
        }
        let conditions = if keys.is_empty() { Vec::new() } else { vec![is_there] };
        Ok(Rows { plan: groups, columns, conditions, order: Vec::new() })
    }

    /// Adds to `wanted` what an aggregate needs of each row. Returns it as it runs on the recorded
    /// rows, of which it takes those that are sure.
    fn gather_function(
        &self,
        recording: &mut Recording,
        rows: &Rows,
        (presence, number): (Id, &Expr),
        function: &Expr,
        wanted: &mut Vec<(Expr, Gather)>,
    ) -> Result<Expr> {
        let Expr::AggregateFunction(mut known) = function.clone() else {
            return internal_err!("{function} is no aggregate");
        };
        let (need, args) = (Need::of(function), known.params.args.clone());
        let only_if =
            |recording: &mut Recording, guard: Id, condition: &Expr, is: bool| -> Result<Id> {
                let holds = recording.program.is(condition, is)?;
                Ok(recording
                    .program
                    .combine([guard, holds], |all, t| all.choose(t[0], t[1], Term::FALSE)))
            };
        let mut counts = match known.params.filter.take() {
            Some(filter) => only_if(recording, presence, &filter, true)?,
            None => presence,
        };
        if let Need::Witness(is) = need {
            for is in [is, !is] {
                let witness = only_if(recording, counts, &args[0], is)?;
                wanted.push((self.output(recording, witness), Gather::Any));
            }
            return Ok(lit(true));
        }
        for argument in args.iter().filter(|_| skips_nulls(function)) {
            counts = only_if(recording, counts, &argument.clone().is_not_null(), true)?;
        }
        if let Need::First(_) = need {
            known.params.order_by.push(number.clone().sort(true, false));
        }
        let mut values = Vec::new();
        let known = Expr::AggregateFunction(known).map_children(|child| {
            if !is_open(&child) || need == Need::Count {
                return Ok(Transformed::no(child));
            }
            values.push(recording.program.value(&child)?);
            let terms = self.output(recording, values[values.len() - 1]);
            read(&self.answers, terms, &*rows.field(&child)?).map(Transformed::yes)
        })?;
        let counts = recording.program.needed(counts, &values);
        let counts = self.output(recording, counts);
        wanted.push((
            counts.clone(),
            match need {
                _ if let Some(order) = search_order(function, number) => Gather::First(order),
                Need::EachValue => Gather::EachValue(args[0].clone()),
                _ => Gather::List,
            },
        ));
        Ok(match known.data {
            Expr::AggregateFunction(mut known) if need != Need::Count => {
                known.params.filter = Some(Box::new(read(&self.answers, counts, &boolean())?));
                guarded(Expr::AggregateFunction(known), is_computed)
            }
            _ => lit(true),
        })
    }
}
