//! `SELECT`, from its `FROM` to its `ORDER BY`.

use std::collections::HashMap;
use std::mem;
use std::sync::Arc;

use datafusion::common::{Column, NullHandling, Result, UnnestOptions, plan_err};
use datafusion::functions_aggregate::expr_fn::first_value;
use datafusion::logical_expr::planner::ContextProvider;
use datafusion::logical_expr::{
    Aggregate, Distinct, Expr, Filter, LogicalPlan, LogicalPlanBuilder, Sort, SortExpr, Unnest,
};
use datafusion::sql::planner::NullOrdering;
use datafusion::sql::sqlparser::ast::{self, GroupByExpr, OrderBy, OrderByKind, SelectItem};
use datafusion::sql::sqlparser::parser::Parser;

use super::binder::{Binder, Computed, Level, Stage, refuse, unsupported};
use super::bound::Bound;
use super::dialect::Grammar;
use super::groups::{Keys, position};
use super::rows::{Rows, Source, extend, project};
use super::scope::{folded, is_same};

/// The clauses after `FROM`, bound.
#[derive(Default)]
struct Clauses {
    /// The select list, and then what only `ORDER BY` and `DISTINCT ON` need.
    columns: Vec<Bound>,
    shown: usize,
    selection: Option<Expr>,
    keys: Keys,
    having: Option<Expr>,
    qualify: Option<Expr>,
    /// The places of the columns that must differ.
    distinct: Option<Vec<usize>>,
    /// The place of a column, whether it ascends, and whether NULLs come first.
    order: Vec<(usize, bool, bool)>,
}

pub(super) fn parse(select: &str) -> Result<ast::Select> {
    Ok(Parser::new(&Grammar).try_with_sql(select)?.parse_select()?)
}

impl Binder<'_> {
    pub(super) fn select(
        &mut self,
        mut select: ast::Select,
        order: Option<OrderBy>,
    ) -> Result<Rows> {
        let source = self.from(mem::take(&mut select.from))?;
        let sample = self.samples.of_selects.get(&select.select_token.0.span.start);
        let source = self.sampled(source, sample.copied())?;
        self.select_over(source, select, order)
    }

    /// Applies a `SELECT` of the dialect's own, which has no `FROM`.
    pub(super) fn select_from(&mut self, source: Source, select: &str) -> Result<Rows> {
        self.select_over(source, parse(select)?, None)
    }

    pub(super) fn select_over(
        &mut self,
        Source { plan, scope }: Source,
        select: ast::Select,
        order: Option<OrderBy>,
    ) -> Result<Rows> {
        self.selects += 1;
        let (mut clauses, mut level) =
            self.within(scope, |binder| binder.clauses(select, order))?;
        let plan = filter(plan, clauses.selection.take())?;
        let is_grouped = !clauses.keys.is_empty()
            || clauses.having.is_some()
            || level.computed.iter().any(|computed| computed.stage == Stage::Aggregate);
        let plan = if is_grouped {
            let columns = clauses.columns.iter_mut().map(|column| &mut column.expr);
            let readers = columns.chain(&mut clauses.having).chain(&mut clauses.qualify).collect();
            self.group(plan, mem::take(&mut clauses.keys), &mut level, readers)?
        } else {
            plan
        };
        let plan = windows(filter(plan, clauses.having.take())?, &level)?;
        let plan = unnests(filter(plan, clauses.qualify.take())?, level)?;
        clauses.finish(plan)
    }

    fn clauses(&mut self, select: ast::Select, order: Option<OrderBy>) -> Result<Clauses> {
        let ast::Select {
            select_token: _,
            optimizer_hints: _,
            top_before_distinct: _,
            window_before_qualify: _,
            flavor: _,
            from: _,
            distinct,
            select_modifiers,
            top,
            projection,
            exclude,
            into,
            lateral_views,
            prewhere,
            selection,
            connect_by,
            group_by,
            cluster_by,
            distribute_by,
            sort_by,
            having,
            named_window,
            qualify,
            value_table_mode,
        } = select;
        refuse([
            (select_modifiers.is_some() || value_table_mode.is_some(), "this word after SELECT"),
            (top.is_some(), "TOP; use LIMIT"),
            (exclude.is_some(), "EXCLUDE without *"),
            (into.is_some(), "SELECT INTO; only queries are run"),
            (!lateral_views.is_empty(), "LATERAL VIEW"),
            (prewhere.is_some(), "PREWHERE"),
            (!connect_by.is_empty(), "CONNECT BY"),
            (!cluster_by.is_empty(), "CLUSTER BY"),
            (!distribute_by.is_empty(), "DISTRIBUTE BY"),
            (!sort_by.is_empty(), "SORT BY"),
        ])?;
        let level = self.level();
        let has_keys = !matches!(&group_by, GroupByExpr::Expressions(keys, _) if keys.is_empty());
        (level.windows, level.subqueries) = (named_window, has_keys.then(HashMap::new));
        level.takes_aggregates = true;

        let mut clauses = Clauses::default();
        projection.into_iter().try_for_each(|item| self.select_item(item, &mut clauses.columns))?;
        clauses.shown = clauses.columns.len();
        if clauses.shown == 0 {
            return plan_err!("the SELECT has no columns");
        }
        self.level().takes_aggregates = false;
        clauses.selection = self.clause(selection, "WHERE", Stage::Aggregate)?;
        clauses.keys = self.keys(group_by, &clauses.columns)?;

        let level = self.level();
        level.takes_aggregates = true;
        if has_keys
            || having.is_some()
            || level.computed.iter().any(|c| c.stage == Stage::Aggregate)
        {
            level.keys = Some(clauses.keys.columns());
        }
        clauses.having = self.clause(having, "HAVING", Stage::Window)?;
        clauses.qualify = self.clause(qualify, "QUALIFY", Stage::Unnest)?;
        clauses.distinct = match distinct {
            None | Some(ast::Distinct::All) => None,
            Some(ast::Distinct::Distinct) => Some((0..clauses.shown).collect()),
            Some(ast::Distinct::On(keys)) => {
                let places =
                    keys.into_iter().map(|key| self.place(key, &mut clauses, "DISTINCT ON"));
                Some(places.collect::<Result<_>>()?)
            }
        };
        order.map_or(Ok(()), |order| self.order(order, &mut clauses))?;
        Ok(clauses)
    }

    fn select_item(&mut self, item: SelectItem, columns: &mut Vec<Bound>) -> Result<()> {
        match item {
            SelectItem::UnnamedExpr(expr) => match self.columns_like(&expr)? {
                Some(expanded) => columns.extend(expanded),
                None => columns.push(self.expr(expr)?),
            },
            SelectItem::ExprWithAlias { expr, alias } => {
                let bound = self.expr(expr)?;
                self.level().aliases.insert(alias.value.to_lowercase(), bound.clone());
                columns.push(Bound { name: Some(folded(&alias)), ..bound });
            }
            SelectItem::Wildcard(options) => columns.extend(self.wildcard(None, options)?),
            SelectItem::QualifiedWildcard(of, options) => {
                columns.extend(self.wildcard(Some(of), options)?);
            }
            SelectItem::ExprWithAliases { .. } => return unsupported(&item),
        }
        Ok(())
    }

    fn clause(
        &mut self,
        condition: Option<ast::Expr>,
        name: &str,
        later: Stage,
    ) -> Result<Option<Expr>> {
        let Some(condition) = condition else { return Ok(None) };
        let condition = self.condition(condition, name)?.expr;
        self.level().refuse_from(later, &condition, name).map(|()| Some(condition))
    }

    fn order(&mut self, order: OrderBy, clauses: &mut Clauses) -> Result<()> {
        refuse([(order.interpolate.is_some(), "INTERPOLATE")])?;
        let keys = match order.kind {
            OrderByKind::All(options) => (0..clauses.shown).map(|at| (at, options)).collect(),
            OrderByKind::Expressions(keys) => {
                let key = |key: ast::OrderByExpr| {
                    refuse([(key.with_fill.is_some(), "WITH FILL")])?;
                    Ok((self.place(key.expr, clauses, "ORDER BY")?, key.options))
                };
                keys.into_iter().map(key).collect::<Result<Vec<_>>>()?
            }
        };
        let nulls =
            NullOrdering::from(self.catalog.options().sql_parser.default_null_ordering.as_str());
        for (at, options) in keys {
            let ascends = options.asc.unwrap_or(true);
            if !clauses.order.iter().any(|key| key.0 == at) {
                clauses.order.push((
                    at,
                    ascends,
                    options.nulls_first.unwrap_or(nulls.nulls_first(ascends)),
                ));
            }
        }
        Ok(())
    }

    /// The column for a key, which is a number, a name in the select list, or an expression.
    fn place(&mut self, key: ast::Expr, clauses: &mut Clauses, clause: &str) -> Result<usize> {
        let shown = &clauses.columns[..clauses.shown];
        if let Some(at) = position(&key, shown.len(), clause)? {
            return Ok(at);
        }
        if let ast::Expr::Identifier(name) = &key {
            let (name, alias) =
                (folded(name), self.level().aliases.get(&name.value.to_lowercase()));
            let is_named =
                |column: &Bound| column.name.as_ref().is_some_and(|own| is_same(own, &name));
            let is_meant = |column: &Bound| alias.is_none_or(|alias| alias.expr == column.expr);
            let mut named =
                (0..shown.len()).filter(|&at| is_named(&shown[at]) && is_meant(&shown[at]));
            if let Some(first) = named.next()
                && named.all(|other| shown[other].expr == shown[first].expr)
            {
                return Ok(first);
            }
        }
        let key = self.expr(key)?;
        let known = clauses.columns.iter().position(|column| column.expr == key.expr);
        Ok(known.unwrap_or_else(|| {
            clauses.columns.push(key);
            clauses.columns.len() - 1
        }))
    }
}

impl Clauses {
    fn finish(self, input: LogicalPlan) -> Result<Rows> {
        let output = |c: Bound| (c.expr, c.name.unwrap_or(c.label));
        let (exprs, names) = self.columns.into_iter().map(output).unzip();
        let Rows { mut plan, mut names } = Rows::select(input, exprs, names)?;
        let mut columns = plan.schema().columns();
        let key = |&(at, ascends, nulls_first): &(usize, bool, bool)| {
            SortExpr::new(columns[at].clone().into(), ascends, nulls_first)
        };
        let order: Vec<_> = self.order.iter().map(key).collect();
        if let Some(keys) = self.distinct {
            plan = distinct(plan, keys, &order)?;
        }
        if !order.is_empty() {
            plan = LogicalPlan::Sort(Sort { expr: order, input: Arc::new(plan), fetch: None });
        }
        columns.truncate(self.shown);
        names.truncate(self.shown);
        Ok(Rows { plan: project(plan, columns.into_iter().map(Expr::Column).collect())?, names })
    }
}

/// The first row, in `order`, for each value of the columns at `keys`.
fn distinct(input: LogicalPlan, mut keys: Vec<usize>, order: &[SortExpr]) -> Result<LogicalPlan> {
    keys.sort_unstable();
    keys.dedup();
    let columns = input.schema().columns();
    if keys.len() == columns.len() {
        return Ok(LogicalPlan::Distinct(Distinct::All(Arc::new(input))));
    }
    let (mut firsts, mut outputs) = (Vec::new(), Vec::new());
    for (at, column) in columns.iter().cloned().enumerate() {
        if keys.binary_search(&at).is_ok() {
            outputs.push(column.into());
            continue;
        }
        let first = Column::new_unqualified(format!("first {}", column.flat_name()));
        firsts.push(first_value(column.clone().into(), order.to_vec()).alias(&first.name));
        outputs.push(Expr::Column(first).alias_qualified(column.relation, column.name));
    }
    let keys = keys.into_iter().map(|at| columns[at].clone().into()).collect();
    project(LogicalPlan::Aggregate(Aggregate::try_new(Arc::new(input), keys, firsts)?), outputs)
}

pub(super) fn filter(input: LogicalPlan, condition: Option<Expr>) -> Result<LogicalPlan> {
    match condition {
        Some(condition) => Filter::try_new(condition, Arc::new(input)).map(LogicalPlan::Filter),
        None => Ok(input),
    }
}

/// One node for each pair of `PARTITION BY` and `ORDER BY`.
fn windows(mut plan: LogicalPlan, level: &Level) -> Result<LogicalPlan> {
    let mut nodes: Vec<(_, Vec<Expr>)> = Vec::new();
    for Computed { stage, expr, column } in &level.computed {
        let (Stage::Window, Expr::WindowFunction(call)) = (stage, expr) else { continue };
        let (keys, call) =
            ((&call.params.partition_by, &call.params.order_by), expr.clone().alias(&column.name));
        match nodes.iter_mut().find(|(known, _)| *known == keys) {
            Some((_, calls)) => calls.push(call),
            None => nodes.push((keys, vec![call])),
        }
    }
    for (_, calls) in nodes {
        plan = LogicalPlanBuilder::from(plan).window(calls)?.build()?;
    }
    Ok(plan)
}

/// Lists are unnested side by side, and after those that they come from.
fn unnests(mut plan: LogicalPlan, level: Level) -> Result<LogicalPlan> {
    let mut pending: Vec<_> =
        level.computed.into_iter().filter(|c| c.stage == Stage::Unnest).collect();
    while !pending.is_empty() {
        let waiting: Vec<_> = pending.iter().map(|list| list.column.clone()).collect();
        let is_ready =
            |list: &mut Computed| !list.expr.column_refs().iter().any(|c| waiting.contains(c));
        let lists = pending.extract_if(.., is_ready).map(|list| (list.expr, list.column)).collect();
        plan = unnest(plan, lists, NullHandling::Drop)?;
    }
    Ok(plan)
}

/// `input` with a further column for each list, and a row for each of their items.
pub(super) fn unnest(
    input: LogicalPlan,
    lists: Vec<(Expr, Column)>,
    nulls: NullHandling,
) -> Result<LogicalPlan> {
    let (lists, columns) =
        lists.into_iter().map(|(list, column)| (list.alias(&column.name), column)).unzip();
    let options = UnnestOptions::new().with_null_handling(nulls);
    Unnest::try_new(Arc::new(extend(input, lists)?), columns, options).map(LogicalPlan::Unnest)
}
