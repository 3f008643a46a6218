//! Subqueries in expressions.

use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::{Result, ScalarValue, Spans, plan_err};
use datafusion::logical_expr::expr::{Exists, InSubquery, SetComparison, SetQuantifier};
use datafusion::logical_expr::utils::conjunction;
use datafusion::logical_expr::{
    Expr, LogicalPlan, LogicalPlanBuilder, Operator, Subquery, lit, not,
};
use datafusion::sql::sqlparser::ast::{self, BinaryOperator};

use super::binder::{Binder, unsupported};
use super::bound::Bound;
use super::queries::is_constant;
use super::rows::{Rows, Source};
use super::scope::Entry;

impl Binder<'_> {
    pub(super) fn subquery(&mut self, expr: ast::Expr) -> Result<Bound> {
        let Some(known) = &self.level().subqueries else { return self.new_subquery(expr) };
        if let Some(bound) = known.get(&expr) {
            return Ok(bound.clone());
        }
        let bound = self.new_subquery(expr.clone())?;
        self.level().subqueries.get_or_insert_default().insert(expr, bound.clone());
        Ok(bound)
    }

    /// `ARRAY(SELECT …)`.
    pub(super) fn list_of(&mut self, query: ast::Query) -> Result<Bound> {
        let start = self.captured.len();
        let rows = self.query(query)?;
        let source = self.single(rows)?.into_source(None);
        let rows = self.select_from(source, "SELECT coalesce(array_agg(value), [])")?;
        Ok(self.scalar(rows, start).labelled("array".into()))
    }

    /// The plan as a subquery that has the outer references since `start`.
    pub(super) fn enclose(&self, plan: LogicalPlan, start: usize) -> Subquery {
        let outer_ref_columns = self.captured_since(start).into_iter().map(|(_, c)| c).collect();
        Subquery { subquery: Arc::new(plan), outer_ref_columns, spans: Spans::new() }
    }

    fn new_subquery(&mut self, expr: ast::Expr) -> Result<Bound> {
        let start = self.captured.len();
        let (value, op, quantifier, query) = match expr {
            ast::Expr::Subquery(query) => {
                let rows = self.query(*query)?;
                let names = rows.names.clone();
                let rows = Rows { names, ..self.single(rows)? };
                return Ok(self.scalar(rows, start));
            }
            ast::Expr::Exists { subquery, negated } => {
                let plan = self.query(*subquery)?.plan;
                return Ok(test(Expr::Exists(Exists::new(self.enclose(plan, start), negated)), 1));
            }
            ast::Expr::InSubquery { expr, subquery, negated: false } => {
                (*expr, BinaryOperator::Eq, SetQuantifier::Any, *subquery)
            }
            ast::Expr::InSubquery { expr, subquery, negated: true } => {
                (*expr, BinaryOperator::NotEq, SetQuantifier::All, *subquery)
            }
            ast::Expr::AnyOp { left, compare_op, right, .. } => {
                (*left, compare_op, SetQuantifier::Any, query_of(*right)?)
            }
            ast::Expr::AllOp { left, compare_op, right } => {
                (*left, compare_op, SetQuantifier::All, query_of(*right)?)
            }
            other => return unsupported(&other),
        };
        let op = comparison(&op)?;
        let is_not_in = match (op, quantifier) {
            (Operator::Eq, SetQuantifier::Any) => Some(false),
            (Operator::NotEq, SetQuantifier::All) => Some(true),
            _ => None,
        };
        if let (ast::Expr::Tuple(values), Some(negated)) = (&value, is_not_in) {
            return self.row_in(values.clone(), query, negated);
        }
        let rows = self.query(query)?;
        let plan = self.single(rows)?.plan;
        let (subquery, value) = (self.enclose(plan, start), self.expr(value)?);
        let expr = match is_not_in {
            Some(negated) => {
                Expr::InSubquery(InSubquery::new(value.expr.into(), subquery, negated))
            }
            None => {
                Expr::SetComparison(SetComparison::new(value.expr.into(), subquery, op, quantifier))
            }
        };
        Ok(test(expr, value.size))
    }

    fn single(&self, rows: Rows) -> Result<Rows> {
        match rows.names.len() {
            1 => Ok(Rows { names: vec!["value".into()], ..rows }),
            count => plan_err!("the subquery has {count} columns, where one is expected"),
        }
    }

    fn scalar(&self, mut rows: Rows, start: usize) -> Bound {
        let data_type = rows.plan.schema().field(0).data_type().clone();
        // `(SELECT 1)` is 1.
        if let LogicalPlan::Projection(select) = &rows.plan
            && matches!(&*select.input, LogicalPlan::EmptyRelation(row) if row.produce_one_row)
            && is_constant(&select.expr[0])
        {
            return Bound::new(select.expr[0].clone().unalias(), data_type, rows.names.remove(0));
        }
        Bound::new(
            Expr::ScalarSubquery(self.enclose(rows.plan, start)),
            data_type,
            rows.names.remove(0),
        )
    }

    /// `(a, b) IN (…)` is true if a row is equal, and else NULL if one may be.
    fn row_in(
        &mut self,
        values: Vec<ast::Expr>,
        query: ast::Query,
        negated: bool,
    ) -> Result<Bound> {
        let (start, table) = (self.captured.len(), self.names.name("subquery"));
        let Source { plan, scope } = self.query(query)?.aliased(&table)?.into_source(None);
        if scope.entries().len() != values.len() {
            let (columns, values) = (scope.entries().len(), values.len());
            return plan_err!("the subquery has {columns} columns, and is compared with {values}");
        }
        let (equal, _) = self.within(Default::default(), |binder| {
            let equal = |(value, listed): (ast::Expr, &Entry)| {
                Ok(Bound::compose([binder.expr(value)?, listed.bound()], |[a, b]| Ok(a.eq(b)))?
                    .expr)
            };
            values.into_iter().zip(scope.entries()).map(equal).collect::<Result<Vec<_>>>()
        })?;
        let equal = conjunction(equal).unwrap_or(lit(true));
        let any = |condition: Expr| -> Result<Expr> {
            let rows = LogicalPlanBuilder::from(plan.clone()).filter(condition)?.build()?;
            Ok(Expr::Exists(Exists::new(self.enclose(rows, start), false)))
        };
        let is_in =
            any(equal.clone())?.or(any(equal.is_null())?.and(lit(ScalarValue::Boolean(None))));
        Ok(test(if negated { not(is_in) } else { is_in }, 1).labelled("IN".into()))
    }
}

fn test(expr: Expr, size: usize) -> Bound {
    let label = expr.schema_name().to_string();
    Bound { size, ..Bound::new(expr, DataType::Boolean, label) }
}

fn query_of(expr: ast::Expr) -> Result<ast::Query> {
    match expr {
        ast::Expr::Subquery(query) => Ok(*query),
        other => unsupported(&other),
    }
}

fn comparison(op: &BinaryOperator) -> Result<Operator> {
    Ok(match op {
        BinaryOperator::Eq => Operator::Eq,
        BinaryOperator::NotEq => Operator::NotEq,
        BinaryOperator::Lt => Operator::Lt,
        BinaryOperator::LtEq => Operator::LtEq,
        BinaryOperator::Gt => Operator::Gt,
        BinaryOperator::GtEq => Operator::GtEq,
        other => return unsupported(&format!("{other} with ANY or ALL")),
    })
}
