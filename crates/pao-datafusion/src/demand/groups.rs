//! Groups of rows that are not sure yet.
//!
//! A group is there if any of its rows is. An aggregate needs all of them, unless it is a search:
//! `min`, `max`, `bool_or`, `bool_and`, a first value, or anything `DISTINCT`.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{JoinType, Result, internal_err};
use datafusion::functions_aggregate::expr_fn::min;
use datafusion::logical_expr::expr::{AggregateFunction, Case};
use datafusion::logical_expr::{Aggregate, Expr, LogicalPlan, SortExpr, lit, when};
use pao_planner::Term;

use super::Demand;
use super::lists::Gather;
use super::matches::On;
use super::open::{Open, boolean, is_open};
use super::place::Place;
use super::record::Recording;
use super::rows::{Rows, columns_in, label, project};
use super::steps::Id;
use crate::answers::read;
use crate::calls::children;

/// How much of its group an aggregate needs.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Need {
    All,
    /// All, unless it is only compared with a constant.
    Count,
    /// The first row in the order of its argument, or against it.
    Extreme(bool),
    /// A row for each value of its argument.
    EachValue,
    /// A row for which its argument is true, or false.
    Witness(bool),
}

impl Demand {
    pub(super) async fn groups(&mut self, node: &Aggregate, place: Place) -> Result<Rows> {
        let functions = || node.aggr_expr.iter().map(|expr| expr.clone().unalias_nested().data);
        let may_search = functions().all(|expr| {
            need(&expr) != Need::All && need(&expr) != Need::Count || is_first_value(&expr)
        }) || functions().any(|expr| matches!(need(&expr), Need::Witness(_)));
        let place = Place { limit: None, ..place };
        let below = if may_search { place.filtered() } else { place };
        let mut rows = self.rows(&node.input, below).await?;
        rows.order.clear();
        let (mut keys, mut functions) = (Vec::new(), Vec::new());
        for (exprs, lowered) in [(&node.group_expr, &mut keys), (&node.aggr_expr, &mut functions)] {
            for expr in exprs {
                lowered.push(self.lower(expr, node.input.schema(), &rows).await?);
            }
        }
        rows.columns.clear();
        if matches!(node.group_expr[..], [Expr::GroupingSet(_)]) {
            self.disclaim_unless(
                place.needs_all_rows(),
                "all rows of a ROLLUP or CUBE were decided",
            );
            return self.grouping_sets(rows, &node.group_expr[0], keys.remove(0), functions).await;
        }
        if keys.iter().any(is_open) {
            // No filter can tell groups apart before their keys are known, but a limit needs few.
            let is_exact = place.needs_all_rows()
                || keys.iter().all(is_open) && !place.is_optional && !place.is_under_limit;
            self.disclaim_unless(is_exact, "every key of a group was asked for");
            rows.columns = columns_in(&rows.plan, &functions);
            rows = self.resolve(rows, &mut keys).await?;
            rows.columns.clear();
        }
        let has_open_values = functions.iter().any(is_open);
        let needs_all = place.needs_all_rows()
            && !place.is_under_calls
            && !(has_open_values && place.drops_values);
        let is_searching = functions.iter().all(|f| !matches!(need(f), Need::All | Need::Count))
            || functions.iter().any(|f| matches!(need(f), Need::Witness(_)));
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
            _ if needs_all && !is_searching => self.sure_groups(rows, keys, functions).await,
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
        let guarded = |function: &Expr, child: &Expr| match filter_of(function) {
            Some(filter) if filter != child && is_open(child) => Expr::Case(Case::new(
                None,
                vec![(Box::new(filter.clone()), Box::new(child.clone()))],
                None,
            )),
            _ => child.clone(),
        };
        let arguments =
            functions.iter().flat_map(|f| children(f).into_iter().map(|child| guarded(f, child)));
        let mut arguments: Vec<_> = arguments.collect();
        rows = self.resolve(rows, &mut arguments).await?;
        let mut arguments = arguments.into_iter();
        let rebuilt = |function: Expr| {
            Ok(function
                .map_children(|old| Ok(Transformed::yes(arguments.next().unwrap_or(old))))?
                .data)
        };
        Ok((rows, functions.into_iter().map(rebuilt).collect::<Result<_>>()?))
    }

    /// Decides all rows, and leaves the rest to DataFusion.
    async fn sure_groups(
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

    /// Gives each possible group a row, with terms for whether it is there and for its values.
    async fn open_groups(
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
        // A search for an extreme also shows that its group is there.
        let any = functions.iter().find_map(|function| match need(function) {
            Need::Extreme(is_descending) => {
                Some(Gather::AnyBy(children(function)[0].clone(), is_descending))
            }
            _ => None,
        });
        let mut wanted = vec![(self.output(&mut recording, presence), any.unwrap_or(Gather::Any))];
        let mut known = Vec::new();
        for function in &functions {
            known.push(self.gather_function(
                &mut recording,
                &rows,
                presence,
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
            columns.push(match need(function) {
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
        presence: Id,
        function: &Expr,
        wanted: &mut Vec<(Expr, Gather)>,
    ) -> Result<Expr> {
        let Expr::AggregateFunction(mut known) = function.clone() else {
            return internal_err!("{function} is no aggregate");
        };
        let (need, args) = (need(function), known.params.args.clone());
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
        for argument in
            args.iter().filter(|_| need == Need::Count || matches!(need, Need::Extreme(_)))
        {
            counts = only_if(recording, counts, &argument.clone().is_not_null(), true)?;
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
                Need::Extreme(is_descending) => Gather::Extreme(args[0].clone(), is_descending),
                Need::EachValue => Gather::EachValue(args[0].clone()),
                _ => Gather::List,
            },
        ));
        Ok(match known.data {
            Expr::AggregateFunction(mut known) if need != Need::Count => {
                known.params.filter = Some(Box::new(read(&self.answers, counts, &boolean())?));
                Expr::AggregateFunction(known)
            }
            _ => lit(true),
        })
    }
}

fn call(function: &Expr) -> Option<&AggregateFunction> {
    if let Expr::AggregateFunction(call) = function { Some(call) } else { None }
}

fn need(function: &Expr) -> Need {
    let Some(AggregateFunction { func, params }) = call(function) else { return Need::All };
    let is_sure =
        matches!(&params.args[..], [only] if !is_open(only)) && params.order_by.is_empty();
    match func.name() {
        "bool_or" => Need::Witness(true),
        "bool_and" => Need::Witness(false),
        "min" | "max" if is_sure => Need::Extreme(func.name() == "max"),
        _ if is_sure && params.distinct => Need::EachValue,
        "count" if !params.distinct => Need::Count,
        _ => Need::All,
    }
}

fn filter_of(function: &Expr) -> Option<&Expr> {
    call(function)?.params.filter.as_deref()
}

fn is_first_value(function: &Expr) -> bool {
    call(function).is_some_and(|AggregateFunction { func, params }| {
        func.name() == "first_value" && params.filter.is_none() && params.null_treatment.is_none()
    })
}

/// The order in which all aggregates take a group's first row, as those of `DISTINCT ON` do.
fn first_values(functions: &[Expr]) -> Option<Vec<SortExpr>> {
    let order = &call(functions.first()?)?.params.order_by;
    let is_alike =
        |f: &Expr| is_first_value(f) && call(f).is_some_and(|f| f.params.order_by == *order);
    (functions.iter().all(is_alike) && !order.iter().any(|sort| is_open(&sort.expr)))
        .then(|| order.clone())
}

/// The order in which the first row decides an aggregate, if there is one.
fn extreme(rows: &Rows, function: &Expr) -> Result<Option<SortExpr>> {
    let (Need::Extreme(is_descending), None) = (need(function), filter_of(function)) else {
        return Ok(None);
    };
    let argument = children(function)[0];
    let kind = rows.field(argument)?.data_type().clone();
    Ok((!kind.is_floating() && !kind.is_nested())
        .then(|| argument.clone().sort(!is_descending, false)))
}
