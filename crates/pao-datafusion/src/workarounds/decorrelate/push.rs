//! Running a correlated plan for all values of its parameters at once.
//!
//! Each node gets the parameters as further columns. Groups, windows and limits are kept apart by
//! them, and joins match on them.

use std::sync::Arc;

use datafusion::common::{Column, DFSchema, JoinType, NullEquality, Result, not_impl_err};
use datafusion::functions::expr_fn::coalesce;
use datafusion::functions_window::expr_fn::row_number;
use datafusion::logical_expr::utils::{conjunction, split_conjunction};
use datafusion::logical_expr::{
    Aggregate, BinaryExpr, Distinct, Expr, ExprFunctionExt, ExprSchemable, FetchType, GroupingSet,
    Join, Limit, LogicalPlan, LogicalPlanBuilder, Operator, SkipType, SortExpr, Union, Unnest,
    WindowFrame, lit, when,
};

use super::domain;
use super::references::{Names, references, refers_to, substitute};
use crate::plans::{filtered, join, named, not_distinct, projected, selected};

/// A plan with the columns of the correlated one, followed by one for each parameter.
pub(super) struct Pushed {
    pub(super) plan: LogicalPlan,
    pub(super) parameters: Vec<Column>,
}

pub(super) struct Push<'a> {
    outer: &'a DFSchema,
    source: Source,
    names: &'a Names,
}

/// Where the values of the parameters come from.
enum Source {
    /// The plan reads the outer query only in `outer = inner` conditions of one filter. The
    /// parameters are these outer expressions, and the inner ones give all values that matter.
    Keys(Vec<(Expr, Expr)>),
    /// The parameters are these outer columns, and this plan gives their values.
    Domain(Vec<Column>, LogicalPlan),
}

impl<'a> Push<'a> {
    /// Readies `plan` for the rows of `outer`, unless that would need a domain and there is none.
    /// With `is_total`, the plan is an aggregate whose row for no input is the caller's concern.
    pub(super) fn new(
        plan: &LogicalPlan,
        is_total: bool,
        outer: &'a LogicalPlan,
        names: &'a Names,
    ) -> Result<Option<Self>> {
        let (schema, columns) = (outer.schema(), references(plan, outer.schema()));
        let keyed = if is_total && !mentions(plan, schema) { plan.inputs()[0] } else { plan };
        let source = match keys(keyed, schema) {
            _ if columns.is_empty() => Some(Source::Keys(Vec::new())),
            Some(keys) => Some(Source::Keys(keys)),
            None => {
                domain::of(outer, &columns, plan, names)?.map(|rows| Source::Domain(columns, rows))
            }
        };
        Ok(source.map(|source| Self { outer: schema, source, names }))
    }

    /// The conditions on which an outer row meets the rows that were computed for it.
    pub(super) fn conditions(&self, parameters: &[Column]) -> Vec<Expr> {
        let parameters = parameters.iter().cloned().map(Expr::Column);
        match &self.source {
            Source::Keys(keys) => {
                keys.iter().zip(parameters).map(|((outer, _), p)| outer.clone().eq(p)).collect()
            }
            Source::Domain(columns, _) => {
                let outer = |c: &Column| {
                    let field = self.outer.qualified_field_from_column(c).ok()?.1;
                    Some(Expr::OuterReferenceColumn(Arc::clone(field), c.clone()))
                };
                let outer = columns.iter().filter_map(outer);
                outer.zip(parameters).map(|(outer, p)| not_distinct(outer, p)).collect()
            }
        }
    }

    pub(super) fn plan(&self, plan: &LogicalPlan) -> Result<Pushed> {
        let Pushed { plan: pushed, parameters } = self.node(plan)?;
        let columns = plan.schema().columns().into_iter().chain(parameters.clone()).collect();
        Ok(Pushed { plan: selected(pushed, columns)?, parameters })
    }

    /// An aggregate without groups, and its results as they are read after an outer join with it.
    /// Where that finds no row, they are those of no input: 0 for a count.
    pub(super) fn totals(&self, total: &Aggregate) -> Result<(Pushed, Vec<Expr>)> {
        let (groups, found) = (self.groups(total)?, self.names.column("found"));
        let result = |(call, column): (&Expr, Column)| {
            let (call, column) = (call.clone().unalias_nested().data, Expr::Column(column));
            let Expr::AggregateFunction(call) = call else { return Ok(column) };
            match call.func.default_value(&column.get_type(&total.schema)?)? {
                of_nothing if of_nothing.is_null() => Ok(column),
                // Testing the result itself for NULL would need all the calls behind it.
                of_nothing => {
                    when(Expr::from(found.clone()).is_null(), lit(of_nothing)).otherwise(column)
                }
            }
        };
        let results = total.aggr_expr.iter().zip(total.schema.columns()).map(result);
        let results = results.collect::<Result<_>>()?;
        let columns = groups.plan.schema().columns().into_iter().map(Expr::Column);
        let plan = projected(groups.plan, columns.chain([named(lit(true), &found)]).collect())?;
        Ok((Pushed { plan, parameters: groups.parameters }, results))
    }

    /// An aggregate, grouped by the parameters too. Those without input rows get no group.
    fn groups(&self, group: &Aggregate) -> Result<Pushed> {
        let Pushed { plan, parameters } = self.plan(&group.input)?;
        let bound = |exprs: &[Expr]| -> Result<Vec<Expr>> {
            exprs.iter().map(|expr| self.bind_named(expr, &parameters)).collect()
        };
        let with_parameters = |keys: &[Expr]| -> Result<Vec<Expr>> {
            Ok(bound(keys)?.into_iter().chain(parameters.iter().cloned().map(Into::into)).collect())
        };
        let keys = match &group.group_expr[..] {
            [Expr::GroupingSet(GroupingSet::GroupingSets(sets))]
                if !sets.iter().any(Vec::is_empty) =>
            {
                let sets = sets.iter().map(|set| with_parameters(set)).collect::<Result<_>>()?;
                vec![Expr::GroupingSet(GroupingSet::GroupingSets(sets))]
            }
            keys if keys.iter().any(|key| matches!(key, Expr::GroupingSet(_))) => {
                return not_impl_err!("a correlated subquery cannot use ROLLUP or CUBE");
            }
            keys => with_parameters(keys)?,
        };
        let plan = Aggregate::try_new(Arc::new(plan), keys, bound(&group.aggr_expr)?)?;
        Ok(Pushed { plan: LogicalPlan::Aggregate(plan), parameters })
    }

    fn node(&self, node: &LogicalPlan) -> Result<Pushed> {
        if !is_correlated(node, self.outer) {
            return self.leaf(node.clone());
        }
        match node {
            LogicalPlan::Filter(filter)
                if let Source::Keys(keys) = &self.source
                    && mentions(node, self.outer) =>
            {
                let rest = split_conjunction(&filter.predicate).into_iter();
                let rest = rest.filter(|part| !refers_to(part, self.outer)).cloned().collect();
                let inner = keys.iter().map(|(_, inner)| inner.clone());
                self.with_parameters(filtered((*filter.input).clone(), rest)?, inner)
            }
            LogicalPlan::Filter(filter) => self.over(&filter.input, |input, parameters| {
                filtered(input, vec![self.bind(&filter.predicate, parameters)?])
            }),
            LogicalPlan::Projection(select) => self.over(&select.input, |input, parameters| {
                self.select(input, &select.expr, &select.schema, parameters)
            }),
            LogicalPlan::SubqueryAlias(alias) => self.over(&alias.input, |input, parameters| {
                let columns = alias.input.schema().columns().into_iter().map(Expr::Column);
                self.select(input, &columns.collect::<Vec<_>>(), &alias.schema, parameters)
            }),
            LogicalPlan::Sort(sort) => match sort.fetch {
                Some(fetch) => self.first_rows(&sort.input, &[], &sort.expr, 0, Some(fetch)),
                None => self.over(&sort.input, |input, parameters| {
                    let order = self.bind_order(&sort.expr, parameters)?;
                    LogicalPlanBuilder::from(input).sort(order)?.build()
                }),
            },
            LogicalPlan::Limit(limit) => self.limit(limit),
            LogicalPlan::Distinct(Distinct::All(input)) => {
                self.over(input, |input, _| LogicalPlanBuilder::from(input).distinct()?.build())
            }
            LogicalPlan::Distinct(Distinct::On(on)) => {
                let order = on.sort_expr.as_deref().unwrap_or_default();
                let Pushed { plan, parameters } =
                    self.first_rows(&on.input, &on.on_expr, order, 0, Some(1))?;
                let plan = self.select(plan, &on.select_expr, &on.schema, &parameters)?;
                Ok(Pushed { plan, parameters })
            }
            LogicalPlan::Aggregate(group) if group.group_expr.is_empty() => self.total(group),
            LogicalPlan::Aggregate(group) => self.groups(group),
            LogicalPlan::Window(window) => self.over(&window.input, |input, parameters| {
                let apart = |expr: &Expr| {
                    let mut call = self.bind(expr, parameters)?.unalias_nested().data;
                    if let Expr::WindowFunction(call) = &mut call {
                        let keys = parameters.iter().cloned().map(Expr::Column);
                        call.params.partition_by.splice(..0, keys);
                    }
                    Ok(call.alias(expr.qualified_name().1))
                };
                let calls = window.window_expr.iter().map(apart).collect::<Result<Vec<_>>>()?;
                LogicalPlanBuilder::from(input).window(calls)?.build()
            }),
            LogicalPlan::Unnest(unnest) => self.over(&unnest.input, |input, _| {
                let (columns, options) = (unnest.exec_columns.clone(), unnest.options.clone());
                Unnest::try_new(Arc::new(input), columns, options).map(LogicalPlan::Unnest)
            }),
            LogicalPlan::Union(union) => self.union(union),
            LogicalPlan::Join(node) => self.join(node),
            LogicalPlan::RecursiveQuery(_) => {
                not_impl_err!("a recursive query cannot read a column of the query around it")
            }
            _ => not_impl_err!("{} cannot read a column of the query around it", node.display()),
        }
    }

    fn over(
        &self,
        input: &LogicalPlan,
        build: impl FnOnce(LogicalPlan, &[Column]) -> Result<LogicalPlan>,
    ) -> Result<Pushed> {
        let Pushed { plan, parameters } = self.plan(input)?;
        Ok(Pushed { plan: build(plan, &parameters)?, parameters })
    }

    /// A plan that does not depend on the parameters gives the same rows for each of their values.
    fn leaf(&self, plan: LogicalPlan) -> Result<Pushed> {
        let Source::Domain(columns, rows) = &self.source else {
            return Ok(Pushed { plan, parameters: Vec::new() });
        };
        let parameters: Vec<_> = columns.iter().map(|_| self.names.column("outer")).collect();
        let renamed = columns.iter().zip(&parameters).map(|(c, p)| named(c.clone().into(), p));
        let domain = projected(rows.clone(), renamed.collect())?;
        Ok(Pushed { plan: join(domain, plan, JoinType::Inner, Vec::new())?, parameters })
    }

    fn with_parameters(
        &self,
        plan: LogicalPlan,
        values: impl Iterator<Item = Expr>,
    ) -> Result<Pushed> {
        let mut outputs: Vec<_> = plan.schema().columns().into_iter().map(Expr::Column).collect();
        let mut parameters = Vec::new();
        for value in values {
            let parameter = self.names.column("outer");
            outputs.push(named(value, &parameter));
            parameters.push(parameter);
        }
        Ok(Pushed { plan: projected(plan, outputs)?, parameters })
    }

    fn select(
        &self,
        input: LogicalPlan,
        exprs: &[Expr],
        schema: &DFSchema,
        parameters: &[Column],
    ) -> Result<LogicalPlan> {
        let output = |(expr, name): (&Expr, Column)| {
            Ok(named(self.bind(expr, parameters)?.unalias(), &name))
        };
        let outputs = exprs.iter().zip(schema.columns()).map(output);
        let kept = parameters.iter().map(|parameter| Ok(parameter.clone().into()));
        projected(input, outputs.chain(kept).collect::<Result<_>>()?)
    }

    fn limit(&self, limit: &Limit) -> Result<Pushed> {
        let (SkipType::Literal(skip), FetchType::Literal(fetch)) =
            (limit.get_skip_type()?, limit.get_fetch_type()?)
        else {
            return not_impl_err!("in a correlated subquery, LIMIT and OFFSET must be numbers");
        };
        match &*limit.input {
            // The order may be on columns that the select list drops.
            select @ (LogicalPlan::Projection(_) | LogicalPlan::SubqueryAlias(_)) => {
                let input = Arc::new(select.inputs()[0].clone());
                let below = LogicalPlan::Limit(Limit { input, ..limit.clone() });
                self.node(&select.with_new_exprs(select.expressions(), vec![below])?)
            }
            LogicalPlan::Sort(sort) if sort.fetch.is_none() => {
                self.first_rows(&sort.input, &[], &sort.expr, skip, fetch)
            }
            input => self.first_rows(input, &[], &[], skip, fetch),
        }
    }

    fn first_rows(
        &self,
        input: &LogicalPlan,
        groups: &[Expr],
        order: &[SortExpr],
        skip: usize,
        fetch: Option<usize>,
    ) -> Result<Pushed> {
        self.over(input, |input, parameters| {
            let keys = parameters.iter().map(|parameter| Ok(parameter.clone().into()));
            let keys = keys.chain(groups.iter().map(|key| self.bind(key, parameters)));
            let numbers = row_number().partition_by(keys.collect::<Result<_>>()?);
            let numbers = numbers.order_by(self.bind_order(order, parameters)?);
            let numbers = numbers.window_frame(WindowFrame::new(Some(true))).build()?;
            let number = self.names.column("row");
            let numbered = LogicalPlanBuilder::from(input).window([named(numbers, &number)])?;
            let number = Expr::Column(number);
            let first = (skip > 0).then(|| number.clone().gt(lit(skip as u64)));
            let last = fetch.map(|fetch| number.lt_eq(lit(skip.saturating_add(fetch) as u64)));
            filtered(numbered.build()?, first.into_iter().chain(last).collect())
        })
    }

    /// An aggregate without groups has a row for each value of the parameters, even without input.
    fn total(&self, total: &Aggregate) -> Result<Pushed> {
        let (all, (groups, results)) =
            (self.leaf(LogicalPlanBuilder::empty(true).build()?)?, self.totals(total)?);
        let same = same_parameters(&all.parameters, &groups.parameters);
        let plan = join(all.plan, groups.plan, JoinType::Left, same)?;
        Ok(Pushed {
            plan: self.select(plan, &results, &total.schema, &all.parameters)?,
            parameters: all.parameters,
        })
    }

    fn union(&self, union: &Union) -> Result<Pushed> {
        let (mut inputs, mut parameters) = (Vec::new(), None);
        for input in &union.inputs {
            let pushed = self.plan(input)?;
            let parameters = parameters.get_or_insert(pushed.parameters);
            let names = union.schema.columns().into_iter().chain(parameters.iter().cloned());
            let columns = pushed.plan.schema().columns().into_iter().zip(names);
            let outputs = columns.map(|(column, name)| named(column.into(), &name)).collect();
            inputs.push(Arc::new(projected(pushed.plan, outputs)?));
        }
        let plan = LogicalPlan::Union(Union::try_new_with_loose_types(inputs)?);
        // A union drops the names of tables.
        let parameters = parameters.unwrap_or_default();
        let columns: Vec<_> = plan.schema().columns().into_iter().map(Expr::Column).collect();
        Ok(Pushed { plan: self.select(plan, &columns, &union.schema, &parameters)?, parameters })
    }

    fn join(&self, node: &Join) -> Result<Pushed> {
        let (keeps_left, keeps_right) = preserved(node.join_type);
        let on_right = keeps_right || is_correlated(&node.right, self.outer);
        let on_left = keeps_left || !on_right || is_correlated(&node.left, self.outer);
        let side = |plan: &LogicalPlan, is_pushed: bool| match is_pushed {
            true => self.plan(plan),
            false => Ok(Pushed { plan: plan.clone(), parameters: Vec::new() }),
        };
        let (left, mut right) = (side(&node.left, on_left)?, side(&node.right, on_right)?);
        // The mark is named after the one table that all columns of the right side belong to.
        if let (JoinType::LeftMark, LogicalPlan::SubqueryAlias(alias)) =
            (node.join_type, &*node.right)
            && on_right
        {
            right.plan =
                LogicalPlanBuilder::from(right.plan).alias(alias.alias.clone())?.build()?;
            right.parameters.iter_mut().for_each(|p| p.relation = Some(alias.alias.clone()));
        }
        let parameters = if keeps_right || !on_left { &right } else { &left }.parameters.clone();

        let (mut on, mut conditions) = (Vec::new(), Vec::new());
        let nulls_match = node.null_equality == NullEquality::NullEqualsNull;
        for (l, r) in node.on.iter().cloned() {
            match refers_to(&l, self.outer) || refers_to(&r, self.outer) {
                true if nulls_match => conditions.push(not_distinct(l, r)),
                true => conditions.push(l.eq(r)),
                false => on.push((l, r)),
            }
        }
        conditions.extend(node.filter.clone());
        let conditions = conditions.iter().map(|condition| self.bind(condition, &parameters));
        let mut conditions = conditions.collect::<Result<Vec<_>>>()?;
        let pairs = left.parameters.iter().cloned().zip(right.parameters.iter().cloned());
        let pairs: Vec<(Expr, Expr)> = pairs.map(|(l, r)| (l.into(), r.into())).collect();
        if nulls_match {
            on.extend(pairs.iter().cloned());
        } else {
            conditions.extend(same_parameters(&left.parameters, &right.parameters));
        }
        let plan = LogicalPlan::Join(Join::try_new(
            Arc::new(left.plan),
            Arc::new(right.plan),
            on,
            conjunction(conditions),
            node.join_type,
            node.join_constraint,
            node.null_equality,
            node.null_aware,
        )?);
        if node.join_type == JoinType::Full {
            return self
                .with_parameters(plan, pairs.into_iter().map(|(l, r)| coalesce(vec![l, r])));
        }
        Ok(Pushed { plan, parameters })
    }

    /// Puts the parameters in the place of the references to the outer query.
    fn bind(&self, expr: &Expr, parameters: &[Column]) -> Result<Expr> {
        let Source::Domain(columns, _) = &self.source else { return Ok(expr.clone()) };
        let parameter = |column: &Column| {
            columns.iter().position(|c| c == column).map(|at| parameters[at].clone().into())
        };
        substitute(expr.clone(), |_| None, parameter)
    }

    fn bind_named(&self, expr: &Expr, parameters: &[Column]) -> Result<Expr> {
        if !refers_to(expr, self.outer) {
            return Ok(expr.clone());
        }
        let (table, name) = expr.qualified_name();
        Ok(self.bind(expr, parameters)?.unalias().alias_qualified(table, name))
    }

    fn bind_order(&self, order: &[SortExpr], parameters: &[Column]) -> Result<Vec<SortExpr>> {
        order.iter().map(|key| Ok(key.with_expr(self.bind(&key.expr, parameters)?))).collect()
    }
}

fn same_parameters(left: &[Column], right: &[Column]) -> Vec<Expr> {
    left.iter().zip(right).map(|(l, r)| not_distinct(l.clone().into(), r.clone().into())).collect()
}

/// Whether a join decides about each row of its left side, and of its right side, one by one.
fn preserved(kind: JoinType) -> (bool, bool) {
    use JoinType::{Full, Inner, Left, LeftAnti, LeftMark, LeftSemi};
    match kind {
        Inner => (false, false),
        Full => (true, true),
        Left | LeftSemi | LeftAnti | LeftMark => (true, false),
        _ => (false, true),
    }
}

fn mentions(node: &LogicalPlan, outer: &DFSchema) -> bool {
    node.contains_outer_reference() && node.expressions().iter().any(|e| refers_to(e, outer))
}

fn is_correlated(plan: &LogicalPlan, outer: &DFSchema) -> bool {
    mentions(plan, outer) || plan.inputs().into_iter().any(|input| is_correlated(input, outer))
}

/// The pairs of [`Source::Keys`], if no node above their filter makes rows for other values.
fn keys(plan: &LogicalPlan, outer: &DFSchema) -> Option<Vec<(Expr, Expr)>> {
    use LogicalPlan::{Distinct, Filter, Limit, Projection, Sort, SubqueryAlias, Unnest, Window};
    let inputs = plan.inputs();
    let correlated = (0..inputs.len()).filter(|&at| is_correlated(inputs[at], outer));
    let at = match (plan, &correlated.collect::<Vec<_>>()[..]) {
        (Filter(filter), []) => {
            let parts = split_conjunction(&filter.predicate).into_iter();
            return parts.filter(|part| refers_to(part, outer)).map(|p| key(p, outer)).collect();
        }
        (_, &[at]) if !mentions(plan, outer) => at,
        _ => return None,
    };
    let passes = match plan {
        Projection(_) | Filter(_) | SubqueryAlias(_) | Sort(_) | Limit(_) => true,
        Distinct(_) | Window(_) | Unnest(_) => true,
        LogicalPlan::Aggregate(group) => !group.group_expr.is_empty(),
        LogicalPlan::Join(node) => !<[_; 2]>::from(preserved(node.join_type))[1 - at],
        _ => false,
    };
    passes.then(|| keys(inputs[at], outer))?
}

fn key(condition: &Expr, outer: &DFSchema) -> Option<(Expr, Expr)> {
    let Expr::BinaryExpr(BinaryExpr { left, op: Operator::Eq, right }) = condition else {
        return None;
    };
    let (of_outer, inner) = if refers_to(left, outer) { (left, right) } else { (right, left) };
    let is_key =
        !of_outer.any_column_refs() && !refers_to(inner, outer) && !condition.is_volatile();
    is_key.then(|| ((**of_outer).clone(), (**inner).clone()))
}
