//! Whole queries: `WITH`, set operations, `VALUES` and `LIMIT`.

use std::mem;
use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Schema};
use datafusion::common::tree_node::TreeNode;
use datafusion::common::{Result, ScalarValue, TableReference, plan_datafusion_err, plan_err};
use datafusion::datasource::cte_worktable::CteWorkTable;
use datafusion::datasource::provider_as_source;
use datafusion::logical_expr::binary::type_union_coercion;
use datafusion::logical_expr::{
    Distinct, Expr, ExprSchemable, LogicalPlan, LogicalPlanBuilder, Union, cast, lit,
};
use datafusion::sql::sqlparser::ast::{
    self, LimitClause, SetExpr, SetOperator, SetQuantifier, TableAlias,
};

use super::binder::{Binder, Cte, refuse, unsupported};
use super::bound::Bound;
use super::rows::{Rows, Source, project};
use super::scope::{folded, is_same};
use super::{select, types};
use crate::built_in::is_built_in;

impl Binder<'_> {
    pub(super) fn query(&mut self, query: ast::Query) -> Result<Rows> {
        let ast::Query {
            with,
            body,
            order_by,
            limit_clause,
            fetch,
            locks,
            for_clause,
            settings,
            format_clause,
            pipe_operators,
        } = query;
        refuse([
            (!locks.is_empty() || for_clause.is_some(), "a FOR clause"),
            (settings.is_some(), "SETTINGS"),
            (format_clause.is_some(), "FORMAT"),
            (
                fetch.as_ref().is_some_and(|f| f.with_ties),
                "WITH TIES; use QUALIFY rank() OVER (…) <= n",
            ),
            (fetch.as_ref().is_some_and(|f| f.percent), "FETCH with PERCENT"),
        ])?;
        let visible = self.ctes.len();
        with.map_or(Ok(()), |with| self.with(with))?;
        let mut rows = match *body {
            SetExpr::Select(select) => self.select(*select, order_by)?,
            other if order_by.is_none() => self.body(other)?,
            other => {
                let rows = self.body(other)?.into_source(None);
                self.select_over(rows, select::parse("SELECT *")?, order_by)?
            }
        };
        let (limit, offset) = match limit_clause {
            Some(LimitClause::LimitOffset { limit, offset, limit_by }) => {
                refuse([(!limit_by.is_empty(), "LIMIT BY")])?;
                (limit, offset.map(|offset| offset.value))
            }
            Some(LimitClause::OffsetCommaLimit { offset, limit }) => (Some(limit), Some(offset)),
            None => (None, None),
        };
        refuse([(limit.is_some() && fetch.is_some(), "LIMIT together with FETCH")])?;
        let fetch = fetch.map(|fetch| {
            fetch.quantity.unwrap_or(ast::Expr::value(ast::Value::Number("1".into(), false)))
        });
        rows.plan = self.limit(rows.plan, limit.or(fetch), offset)?;
        let rows = self.pipes(rows, pipe_operators)?;
        self.ctes.truncate(visible);
        Ok(rows)
    }

    pub(super) fn limit(
        &mut self,
        input: LogicalPlan,
        limit: Option<ast::Expr>,
        offset: Option<ast::Expr>,
    ) -> Result<LogicalPlan> {
        match (self.count(limit, "LIMIT")?, self.count(offset, "OFFSET")?) {
            (None, None) => Ok(input),
            (limit, offset) => {
                LogicalPlanBuilder::from(input).limit(offset.unwrap_or(0), limit)?.build()
            }
        }
    }

    fn count(&mut self, count: Option<ast::Expr>, clause: &str) -> Result<Option<usize>> {
        let Some(count) = count else { return Ok(None) };
        let refusal =
            plan_datafusion_err!("{clause} takes a constant of 0 or more, and not {count}");
        let count = self.on_rows(&mut Source::one_row()?, count, clause)?.expr;
        if !is_constant(&count) {
            return Err(refusal);
        }
        match self.catalog.simplified(cast(count, DataType::Int64))? {
            Expr::Literal(ScalarValue::Int64(count @ (None | Some(0..))), _) => {
                Ok(count.map(|n| n as usize))
            }
            _ => Err(refusal),
        }
    }

    fn with(&mut self, with: ast::With) -> Result<()> {
        let first = self.ctes.len();
        for ast::Cte { alias, query, from, materialized: _, closing_paren_token: _ } in
            with.cte_tables
        {
            refuse([(from.is_some(), "FROM after a CTE")])?;
            let name = folded(&alias.name);
            if self.ctes[first..].iter().any(|cte| is_same(&cte.name, &name)) {
                return plan_err!("WITH names {name} twice");
            }
            let (start, selects) = (self.captured.len(), self.selects);
            let rows =
                if with.recursive { self.recursive(&alias, *query)? } else { self.query(*query)? };
            let rows = renamed(rows, &alias)?.aliased(&name)?;
            let (captured, selects) = (self.captured_since(start), self.selects - selects);
            self.ctes.push(Cte { name, rows, captured, selects });
        }
        Ok(())
    }

    fn recursive(&mut self, alias: &TableAlias, mut query: ast::Query) -> Result<Rows> {
        let name = folded(&alias.name);
        let reads_itself = |step: &SetExpr| {
            let found = ast::visit_relations(step, |table| match table.0[..] {
                [ref only] if only.as_ident().is_some_and(|t| is_same(&t.value, &name)) => {
                    std::ops::ControlFlow::Break(())
                }
                _ => std::ops::ControlFlow::Continue(()),
            });
            found.is_break()
        };
        let (first, quantifier, step) = match *query.body {
            SetExpr::SetOperation { left, op: SetOperator::Union, set_quantifier, right }
                if reads_itself(&right) =>
            {
                (left, set_quantifier, right)
            }
            body => return self.query(ast::Query { body: Box::new(body), ..query }),
        };
        let has_clauses =
            query.order_by.is_some() || query.limit_clause.is_some() || query.fetch.is_some();
        refuse([
            (
                has_clauses || !query.pipe_operators.is_empty(),
                "ORDER BY or LIMIT in a recursive query",
            ),
            (is_by_name(quantifier), "BY NAME in a recursive query"),
        ])?;
        let visible = self.ctes.len();
        query.with.take().map_or(Ok(()), |with| self.with(with))?;
        let Rows { plan: first, names } =
            renamed(self.body(*first)?, alias)?.with_unique_names()?;
        let fields = first.schema().fields().iter().map(|f| f.as_ref().clone().with_nullable(true));
        let table = CteWorkTable::new(&name, Arc::new(Schema::new(fields.collect::<Vec<_>>())));
        let table = provider_as_source(Arc::new(table));
        let plan =
            LogicalPlanBuilder::scan(TableReference::bare(name.as_str()), table, None)?.build()?;
        let rows = Rows { plan, names: names.clone() };
        self.ctes.push(Cte { name: name.clone(), rows, captured: Vec::new(), selects: 0 });
        let step = self.body(*step)?.plan;
        self.ctes.truncate(visible);
        let is_distinct = quantifier != SetQuantifier::All;
        let plan =
            LogicalPlanBuilder::from(first).to_recursive_query(name, step, is_distinct)?.build()?;
        Ok(Rows { plan, names })
    }

    fn body(&mut self, body: SetExpr) -> Result<Rows> {
        match body {
            SetExpr::Select(select) => self.select(*select, None),
            SetExpr::Query(query) => self.query(*query),
            SetExpr::Values(values) => self.values(values),
            SetExpr::SetOperation { mut left, op, set_quantifier, right } => {
                // A chain of one operator is one step, however long it is.
                let mut operands = vec![right];
                while matches!(*left, SetExpr::SetOperation { op: o, set_quantifier: q, .. } if (o, q) == (op, set_quantifier))
                    && let SetExpr::SetOperation { left: rest, right, .. } = mem::replace(
                        &mut *left,
                        SetExpr::Values(ast::Values {
                            explicit_row: false,
                            value_keyword: false,
                            rows: Vec::new(),
                        }),
                    )
                {
                    operands.push(right);
                    left = rest;
                }
                operands.push(left);
                let operands = operands.into_iter().rev().map(|operand| self.body(*operand));
                let operands = operands.collect::<Result<_>>()?;
                self.set_operation(op, set_quantifier, operands)
            }
            SetExpr::Table(_) => unsupported(&body),
            _ => plan_err!("only queries are run, and no statement that writes"),
        }
    }

    pub(super) fn set_operation(
        &mut self,
        op: SetOperator,
        quantifier: SetQuantifier,
        operands: Vec<Rows>,
    ) -> Result<Rows> {
        let operands = if is_by_name(quantifier) { by_name(operands)? } else { operands };
        let is_all = matches!(quantifier, SetQuantifier::All | SetQuantifier::AllByName);
        let names = operands[0].names.clone();
        let mut plans = alike(operands, &op.to_string())?.into_iter();
        let mut side = |plan| Ok(Rows::of(plan).aliased(&self.names.name("side"))?.plan);
        let plan = match op {
            SetOperator::Union if is_all => union(plans.collect())?,
            SetOperator::Union => {
                LogicalPlan::Distinct(Distinct::All(union(plans.collect())?.into()))
            }
            _ => {
                let apply = if op == SetOperator::Intersect {
                    LogicalPlanBuilder::intersect
                } else {
                    LogicalPlanBuilder::except
                };
                let first: Result<_> =
                    plans.next().map_or_else(|| plan_err!("{op} has no operands"), &mut side);
                plans.try_fold(first?, |left, right| apply(left, side(right)?, is_all))?
            }
        };
        Ok(Rows { plan, names })
    }

    fn values(&mut self, values: ast::Values) -> Result<Rows> {
        let (mut nothing, mut rows) = (Source::one_row()?, Vec::new());
        for row in values.rows {
            let row =
                row.content.into_iter().map(|value| self.on_rows(&mut nothing, value, "VALUES"));
            rows.push(row.collect::<Result<Vec<_>>>()?);
        }
        let types = common_types(
            rows.iter().map(|row| row.iter().map(|v| &v.data_type).collect()),
            "VALUES",
        )?;
        let names: Vec<_> = (1..=types.len()).map(|number| format!("column{number}")).collect();
        let typed = |row: Vec<Bound>| -> Vec<Expr> {
            let typed = |(value, to): (Bound, &DataType)| {
                if value.data_type == *to { value.expr } else { cast(value.expr, to.clone()) }
            };
            row.into_iter().zip(&types).map(typed).collect()
        };
        let rows: Vec<_> = rows.into_iter().map(typed).collect();
        if rows.iter().flatten().all(is_constant) {
            return Ok(Rows { plan: LogicalPlanBuilder::values(rows)?.build()?, names });
        }
        let selected = |row| Ok(Rows::select(nothing.plan.clone(), row, names.clone())?.plan);
        Ok(Rows { plan: union(rows.into_iter().map(selected).collect::<Result<_>>()?)?, names })
    }
}

/// Gives the first columns the names in an alias such as `t(a, b)`.
pub(super) fn renamed(mut rows: Rows, alias: &TableAlias) -> Result<Rows> {
    let is_typed = alias.columns.iter().any(|column| column.data_type.is_some());
    refuse([(is_typed, "a type in the alias of a table"), (alias.at.is_some(), "AT in an alias")])?;
    let (named, columns) = (alias.columns.len(), rows.names.len());
    if named > columns {
        return plan_err!("{} has {columns} columns, and is given {named} names", alias.name);
    }
    rows.names.iter_mut().zip(&alias.columns).for_each(|(name, new)| *name = folded(&new.name));
    Ok(rows)
}

/// Whether an expression reads no row, and calls none of the user's functions.
pub(super) fn is_constant(expr: &Expr) -> bool {
    let varies = |expr: &Expr| {
        Ok(match expr {
            Expr::ScalarFunction(call) => !is_built_in(&call.func) || expr.is_volatile_node(),
            Expr::Column(_) | Expr::OuterReferenceColumn(..) | Expr::ScalarSubquery(_) => true,
            Expr::Exists(_) | Expr::InSubquery(_) | Expr::SetComparison(_) => true,
            _ => false,
        })
    };
    !expr.exists(varies).unwrap_or(true)
}

fn is_by_name(quantifier: SetQuantifier) -> bool {
    use SetQuantifier::{AllByName, ByName, DistinctByName};
    matches!(quantifier, ByName | AllByName | DistinctByName)
}

/// Gives each operand the columns of all, with NULL in those that it lacks.
fn by_name(operands: Vec<Rows>) -> Result<Vec<Rows>> {
    let operands = operands.into_iter().map(Rows::with_unique_names).collect::<Result<Vec<_>>>()?;
    let mut names: Vec<String> = Vec::new();
    for name in operands.iter().flat_map(|rows| &rows.names) {
        if !names.iter().any(|known| is_same(known, name)) {
            names.push(name.clone());
        }
    }
    let widened = |rows: Rows| {
        let column = |name: &String| match rows.names.iter().position(|own| is_same(own, name)) {
            Some(at) => Expr::from(rows.plan.schema().qualified_field(at)),
            None => lit(ScalarValue::Null),
        };
        let columns = names.iter().map(column).collect();
        Rows::select(rows.plan, columns, names.clone())
    };
    operands.into_iter().map(widened).collect()
}

/// The plans, with the names of the first and the types that fit all.
fn alike(operands: Vec<Rows>, operator: &str) -> Result<Vec<LogicalPlan>> {
    let types = operands
        .iter()
        .map(|rows| rows.plan.schema().fields().iter().map(|f| f.data_type()).collect());
    let (types, names) = (common_types(types, operator)?, operands[0].names.clone());
    let converted = |rows: Rows| {
        let Rows { plan, names } = Rows { names: names.clone(), ..rows }.with_unique_names()?;
        let output = |(((qualifier, field), to), name): ((_, &DataType), &String)| {
            let column = Expr::from((qualifier, field));
            match Arc::as_ref(field).data_type() == to {
                true => Ok(column),
                false => Ok(column.cast_to(to, plan.schema())?.alias(name)),
            }
        };
        let outputs =
            plan.schema().iter().zip(&types).zip(&names).map(output).collect::<Result<_>>()?;
        project(plan, outputs)
    };
    operands.into_iter().map(converted).collect()
}

fn common_types<'t>(
    mut rows: impl Iterator<Item = Vec<&'t DataType>>,
    operator: &str,
) -> Result<Vec<DataType>> {
    let mut common: Vec<_> = rows.next().unwrap_or_default().into_iter().cloned().collect();
    for row in rows {
        if row.len() != common.len() {
            return plan_err!(
                "{operator} has a part with {} columns and one with {}",
                common.len(),
                row.len()
            );
        }
        for (common, own) in common.iter_mut().zip(row).filter(|(common, own)| *common != *own) {
            let as_text = (common.is_string() || own.is_string()).then_some(DataType::Utf8View);
            *common = type_union_coercion(common, own).or(as_text).ok_or_else(|| {
                let (first, second) = (types::name(common), types::name(own));
                plan_datafusion_err!("{operator} has a column that is both {first} and {second}")
            })?;
        }
    }
    Ok(common)
}

fn union(mut plans: Vec<LogicalPlan>) -> Result<LogicalPlan> {
    match plans.len() {
        1 => Ok(plans.remove(0)),
        _ => Union::try_new_with_loose_types(plans.into_iter().map(Arc::new).collect())
            .map(LogicalPlan::Union),
    }
}
