//! Pipe operators, as in `FROM t |> WHERE x > 0 |> SELECT y`.

use datafusion::common::Result;
use datafusion::sql::sqlparser::ast::{
    ExprWithAliasAndOrderBy, GroupByExpr, OrderBy, OrderByKind, PipeOperator, Query, SelectItem,
    SetOperator, SetQuantifier,
};

use super::binder::{Binder, refuse, unsupported};
use super::rows::{Rows, Source};
use super::scope::{Entry, Scope, folded};
use super::select;

impl Binder<'_> {
    pub(super) fn pipes(&mut self, rows: Rows, operators: Vec<PipeOperator>) -> Result<Rows> {
        if operators.is_empty() {
            return Ok(rows);
        }
        let source = operators.into_iter().try_fold(with_tables(rows), |s, op| self.pipe(s, op))?;
        self.select_from(source, "SELECT *")
    }

    fn pipe(&mut self, mut source: Source, operator: PipeOperator) -> Result<Source> {
        let (mut select, mut order) = (select::parse("SELECT *")?, None);
        match operator {
            PipeOperator::Where { expr } => select.selection = Some(expr),
            PipeOperator::Select { exprs } => select.projection = exprs,
            PipeOperator::Extend { exprs } => select.projection.extend(exprs),
            PipeOperator::OrderBy { exprs } => {
                order = Some(OrderBy { kind: OrderByKind::Expressions(exprs), interpolate: None });
            }
            PipeOperator::Aggregate { full_table_exprs, group_by_expr } => {
                let keys = group_by_expr.iter().map(|key| key.expr.expr.clone()).collect();
                select.group_by = GroupByExpr::Expressions(keys, Vec::new());
                select.projection = group_by_expr
                    .into_iter()
                    .chain(full_table_exprs)
                    .map(item)
                    .collect::<Result<_>>()?;
            }
            PipeOperator::Limit { expr, offset } => {
                source.plan = self.limit(source.plan, Some(expr), offset)?;
                return Ok(source);
            }
            PipeOperator::As { alias } => {
                let name = folded(&alias);
                return Ok(self
                    .select_from(source, "SELECT *")?
                    .aliased(&name)?
                    .into_source(Some(&name)));
            }
            PipeOperator::Join(join) => return self.join(source, join),
            PipeOperator::Union { set_quantifier, queries } => {
                return self.pipe_set(source, SetOperator::Union, set_quantifier, queries);
            }
            PipeOperator::Intersect { set_quantifier, queries } => {
                return self.pipe_set(source, SetOperator::Intersect, set_quantifier, queries);
            }
            PipeOperator::Except { set_quantifier, queries } => {
                return self.pipe_set(source, SetOperator::Except, set_quantifier, queries);
            }
            other => return unsupported(&format!("|> {other}")),
        }
        self.select_over(source, select, order).map(with_tables)
    }

    fn pipe_set(
        &mut self,
        source: Source,
        op: SetOperator,
        quantifier: SetQuantifier,
        queries: Vec<Query>,
    ) -> Result<Source> {
        let mut operands = vec![self.select_from(source, "SELECT *")?];
        for query in queries {
            operands.push(self.query(query)?);
        }
        Ok(self.set_operation(op, quantifier, operands)?.into_source(None))
    }
}

/// Columns that pass through a step can still be named with their tables.
fn with_tables(rows: Rows) -> Source {
    let (Source { plan, scope: bare }, mut scope) = (rows.into_source(None), Scope::default());
    scope.extend(bare.entries().iter().map(|entry| Entry {
        table: entry.column.relation.as_ref().map(|table| table.table().to_owned()),
        ..entry.clone()
    }));
    Source { plan, scope }
}

fn item(ExprWithAliasAndOrderBy { expr, order_by }: ExprWithAliasAndOrderBy) -> Result<SelectItem> {
    refuse([(
        order_by.asc.is_some() || order_by.nulls_first.is_some(),
        "an order in |> AGGREGATE",
    )])?;
    Ok(match expr.alias {
        Some(alias) => SelectItem::ExprWithAlias { expr: expr.expr, alias },
        None => SelectItem::UnnamedExpr(expr.expr),
    })
}
