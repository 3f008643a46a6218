//! The input of a node that has subqueries, joined with each of them in turn.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{
    Column, JoinConstraint, JoinType, NullEquality, Result, ScalarValue, not_impl_err,
};
use datafusion::functions_aggregate::expr_fn::{count, first_value};
use datafusion::functions_window::expr_fn::row_number;
use datafusion::logical_expr::expr::SetQuantifier;
use datafusion::logical_expr::utils::conjunction;
use datafusion::logical_expr::{
    Aggregate, BinaryExpr, Expr, ExprSchemable, FetchType, Join, LogicalPlan, LogicalPlanBuilder,
    Operator, binary_expr, lit, not, scalar_subquery, when,
};

use super::peel::{Matters, Peeled};
use super::push::{Push, Pushed};
use super::references::{Names, is_correlated, references, runs_apart, substitute};
use super::repeatable::ONLY_VALUE;
use crate::built_in::ensure;
use crate::plans::{filtered, join, named, projected, subquery_of};

/// Some subqueries are read more than once, so nested ones can grow exponentially.
const MAX_NODES: usize = 20_000;

/// Where an expression stands.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Place {
    /// In a condition, below only ANDs and ORs, where NULL is as good as false.
    Condition,
    Value,
}

pub(super) struct Outer<'a> {
    /// The input, with the columns of the subqueries so far.
    pub(super) plan: LogicalPlan,
    /// The input alone, from which domains are taken.
    input: LogicalPlan,
    replaced: HashMap<(Expr, Place), Expr>,
    names: &'a Names,
}

/// `[NOT] EXISTS (rows)`, or `[NOT] value op ANY (rows)`.
struct Test<'e> {
    rows: &'e LogicalPlan,
    comparison: Option<(&'e Expr, Operator)>,
    negated: bool,
}

/// A subquery as the right side of a join.
struct Side {
    plan: LogicalPlan,
    conditions: Vec<Expr>,
    outputs: Vec<Expr>,
}

impl<'a> Outer<'a> {
    pub(super) fn new(input: LogicalPlan, names: &'a Names) -> Self {
        Self { plan: input.clone(), input, replaced: HashMap::new(), names }
    }

    /// Keeps the rows that meet a condition with subqueries.
    pub(super) fn filter(&mut self, condition: Expr) -> Result<()> {
        let Some(test) = Test::of(&condition).filter(Test::is_join) else {
            let condition = self.replace(condition, Place::Condition)?;
            self.plan = filtered(self.plan.clone(), vec![condition])?;
            return Ok(());
        };
        let value = self.tested_value(&test)?;
        let Side { plan: rows, mut conditions, outputs } = self.rows_of(&test)?;
        if let Some((value, op)) = value {
            let may_be_null = test.negated && self.may_be_null(&value, test.rows);
            let is_plain = op == Operator::Eq && !is_correlated(test.rows);
            if may_be_null && is_plain && value.any_column_refs() && !value.contains_outer() {
                return self.not_in(value, rows, outputs[0].clone());
            }
            let comparison = binary_expr(value, op, outputs[0].clone());
            conditions.push(if may_be_null { comparison.is_not_false() } else { comparison });
        }
        let kind = if test.negated { JoinType::LeftAnti } else { JoinType::LeftSemi };
        self.join(rows, kind, conditions)
    }

    /// An expression that has the same value, and reads columns in place of its subqueries.
    pub(super) fn replace(&mut self, expr: Expr, place: Place) -> Result<Expr> {
        let below = match &expr {
            _ if subquery_of(&expr).is_some() => return self.subquery(expr, place),
            Expr::BinaryExpr(BinaryExpr { op: Operator::And, right, .. })
                if place == Place::Condition && right.as_literal().is_some_and(|v| v.is_null()) =>
            {
                return Ok(lit(false));
            }
            Expr::BinaryExpr(BinaryExpr { op: Operator::And | Operator::Or, .. }) => place,
            _ => Place::Value,
        };
        Ok(expr.map_children(|child| self.replace(child, below).map(Transformed::yes))?.data)
    }

    /// Joins the input with a table that may read its columns.
    pub(super) fn lateral(
        mut self,
        table: &LogicalPlan,
        kind: JoinType,
        conditions: Vec<Expr>,
    ) -> Result<LogicalPlan> {
        let push = self.push(table, false)?;
        let Pushed { plan, parameters } = push.plan(table)?;
        let keys =
            push.conditions(&parameters).into_iter().map(|key| self.moved_out(key, |_| None));
        let conditions = keys.chain(conditions.into_iter().map(Ok)).collect::<Result<_>>()?;
        self.join(plan, kind, conditions)?;
        Ok(self.plan)
    }

    fn subquery(&mut self, expr: Expr, place: Place) -> Result<Expr> {
        let key = (expr, place);
        if let Some(known) = self.replaced.get(&key) {
            return Ok(known.clone());
        }
        let value = match (&key.0, Test::of(&key.0)) {
            (_, Some(test)) => self.test(&test, place)?,
            (Expr::ScalarSubquery(rows), _) if !runs_apart(&rows.subquery) => {
                self.scalar(&rows.subquery)?
            }
            (other, _) => other.clone(),
        };
        self.replaced.insert(key, value.clone());
        Ok(value)
    }

    /// True if a row passes the comparison. If none does, NULL if a NULL took part, and else false.
    fn test(&mut self, test: &Test, place: Place) -> Result<Expr> {
        let negated = |found| if test.negated { not(found) } else { found };
        let Some((value, op)) = self.tested_value(test)? else {
            if !test.is_join() {
                return has_rows(test.rows, |_| lit(true)).map(negated);
            }
            return self.mark(test, |_| None).map(negated);
        };
        let compared = |listed: &Expr| binary_expr(value.clone(), op, listed.clone());
        let found = self.mark(test, |outputs| Some(compared(&outputs[0])))?;
        if place == Place::Condition && !test.negated || !self.may_be_null(&value, test.rows) {
            return Ok(negated(found));
        }
        let meets_null = if !runs_apart(test.rows) {
            self.mark(test, |outputs| Some(compared(&outputs[0]).is_null()))?
        } else {
            let is_null = value.is_null().and(has_rows(test.rows, |_| lit(true))?);
            has_rows(test.rows, Expr::is_null)?.or(is_null)
        };
        let unknown = lit(ScalarValue::Boolean(None));
        when(found, lit(true)).when(meets_null, unknown).otherwise(lit(false)).map(negated)
    }

    /// Whether the subquery has a row that meets a further condition.
    fn mark(&mut self, test: &Test, condition: impl Fn(&[Expr]) -> Option<Expr>) -> Result<Expr> {
        let Side { plan, mut conditions, outputs } = self.rows_of(test)?;
        conditions.extend(condition(&outputs));
        self.join(plan, JoinType::LeftMark, conditions)?;
        let schema = self.plan.schema();
        Ok(Expr::from(schema.qualified_field(schema.fields().len() - 1)))
    }

    fn not_in(&mut self, value: Expr, rows: LogicalPlan, listed: Expr) -> Result<()> {
        self.plan = LogicalPlan::Join(Join::try_new(
            Arc::new(self.plan.clone()),
            Arc::new(rows),
            vec![(value, listed)],
            None,
            JoinType::LeftAnti,
            JoinConstraint::On,
            NullEquality::NullEqualsNothing,
            true,
        )?);
        Ok(())
    }

    fn tested_value(&mut self, test: &Test) -> Result<Option<(Expr, Operator)>> {
        let Some((value, op)) = test.comparison else { return Ok(None) };
        if test.rows.schema().fields().len() != 1 {
            return not_impl_err!("a subquery that is compared with a value must have one column");
        }
        Ok(Some((self.replace(value.clone(), Place::Value)?, op)))
    }

    fn may_be_null(&self, value: &Expr, rows: &LogicalPlan) -> bool {
        value.nullable(self.plan.schema()).unwrap_or(true) || rows.schema().field(0).is_nullable()
    }

    fn rows_of(&self, test: &Test) -> Result<Side> {
        let matters = if test.comparison.is_some() { Matters::Values } else { Matters::Existence };
        let Peeled { core, conditions, mut outputs } = Peeled::of(test.rows, matters)?;
        outputs.truncate(usize::from(test.comparison.is_some()));
        self.rows(Peeled { core, conditions, outputs })
    }

    fn rows(&self, Peeled { core, conditions, outputs }: Peeled) -> Result<Side> {
        let (mut conditions, own): (Vec<_>, _) =
            conditions.into_iter().partition(Expr::contains_outer);
        let core = filtered(core, own)?;
        let push = self.push(&core, false)?;
        let Pushed { plan, parameters } = push.plan(&core)?;
        conditions.extend(push.conditions(&parameters));
        self.side(Side { plan, conditions, outputs })
    }

    fn scalar(&mut self, rows: &LogicalPlan) -> Result<Expr> {
        let Peeled { core, conditions, outputs } = Peeled::of(rows, Matters::Copies)?;
        let [value] = &outputs[..] else {
            return not_impl_err!("a subquery that stands for a value must have one column");
        };
        let value = match conjunction(conditions) {
            Some(condition) => when(condition, value.clone()).end()?,
            None => value.clone(),
        };
        match &core {
            LogicalPlan::EmptyRelation(row) if row.produce_one_row => {
                self.moved_out(value, |_| None)
            }
            LogicalPlan::Aggregate(total) if total.group_expr.is_empty() => {
                self.total(total, value)
            }
            _ if has_at_most_one_row(rows) => {
                let Side { plan, conditions, outputs } = self.rows(Peeled::whole(rows))?;
                self.join(plan, JoinType::Left, conditions).map(|()| outputs[0].clone())
            }
            _ => {
                let (first, rows_found) =
                    (self.names.column(ONLY_VALUE), self.names.column("rows"));
                let value = first_value(Expr::from(rows.schema().qualified_field(0)), Vec::new());
                let calls = vec![named(value, &first), named(count(lit(1_i64)), &rows_found)];
                let total = Aggregate::try_new(Arc::new(rows.clone()), Vec::new(), calls)?;
                let is_single = Expr::Column(rows_found).lt_eq(lit(1_i64));
                let message = "a subquery that stands for a value gave more than one row";
                self.total(&total, ensure(is_single, message, first.into()))
            }
        }
    }

    /// `value`, an expression on the results of an aggregate without groups, for each outer row.
    fn total(&mut self, total: &Aggregate, value: Expr) -> Result<Expr> {
        let node = LogicalPlan::Aggregate(total.clone());
        let Some(push) = Push::new(&node, true, &self.input, self.names)? else {
            return self.total_by_row(total, value);
        };
        let (Pushed { plan, parameters }, results) = push.totals(total)?;
        let result =
            |c: &Column| total.schema.maybe_index_of_column(c).map(|at| results[at].clone());
        let outputs = vec![substitute(value, result, |_| None)?];
        let side = self.side(Side { plan, conditions: push.conditions(&parameters), outputs })?;
        self.join(side.plan, JoinType::Left, side.conditions).map(|()| side.outputs[0].clone())
    }

    /// As [`total`](Self::total), but reads the outer rows only once: it numbers them, joins them
    /// with the aggregate's input, and groups by their number.
    fn total_by_row(&mut self, total: &Aggregate, value: Expr) -> Result<Expr> {
        let mut peeled = Peeled::of(&total.input, Matters::Copies)?;
        if !references(&peeled.core, self.input.schema()).is_empty() {
            return unrepeatable();
        }
        let calls = total.aggr_expr.iter().map(|call| peeled.inline(call, &total.input));
        let mut outputs = calls.collect::<Result<Vec<_>>>()?;
        let is_row = self.names.column("found");
        let columns = peeled.core.schema().columns().into_iter().map(Expr::Column);
        peeled.core = projected(peeled.core, columns.chain([named(lit(true), &is_row)]).collect())?;
        for call in &mut outputs {
            if let Expr::AggregateFunction(call) = call {
                let filter = call.params.filter.take().map(|filter| *filter);
                let is_row = Expr::Column(is_row.clone()).is_not_null();
                call.params.filter = conjunction([is_row].into_iter().chain(filter)).map(Box::new);
            }
        }
        let side = self.rows(Peeled { outputs, ..peeled })?;
        let number = named(row_number(), &self.names.column("row"));
        self.plan = LogicalPlanBuilder::from(self.plan.clone()).window([number])?.build()?;
        let keys = self.plan.schema().columns().into_iter().map(Expr::Column).collect();
        self.join(side.plan, JoinType::Left, side.conditions)?;
        let results: Vec<_> = side.outputs.iter().map(|_| self.names.column("total")).collect();
        let calls = side.outputs.into_iter().zip(&results).map(|(call, name)| named(call, name));
        let groups = Aggregate::try_new(Arc::new(self.plan.clone()), keys, calls.collect())?;
        self.plan = LogicalPlan::Aggregate(groups);
        let result = |c: &Column| total.schema.maybe_index_of_column(c).map(|at| &results[at]);
        self.moved_out(value, |column| result(column).cloned().map(Expr::Column))
    }

    fn push(&self, plan: &LogicalPlan, is_total: bool) -> Result<Push<'_>> {
        Push::new(plan, is_total, &self.input, self.names)?.map_or_else(unrepeatable, Ok)
    }

    /// Gives the columns that the join reads a table name that the outer query does not have.
    fn side(&self, Side { plan, conditions, outputs }: Side) -> Result<Side> {
        let mut nodes = 0..MAX_NODES;
        if plan.exists(|_| Ok(nodes.next().is_none()))? {
            return not_impl_err!("as joins, the subqueries take over {MAX_NODES} steps");
        }
        let read: HashSet<_> =
            conditions.iter().chain(&outputs).flat_map(Expr::column_refs).collect();
        let read: HashSet<_> =
            read.iter().filter_map(|c| plan.schema().maybe_index_of_column(c)).collect();
        let (table, mut taken) = (self.names.next("subquery"), HashSet::new());
        let (mut renamed, mut selected) = (HashMap::new(), Vec::new());
        for (at, column) in plan.schema().columns().into_iter().enumerate() {
            if read.contains(&at) {
                let is_free = column.name != "mark" && taken.insert(column.name.clone());
                let name =
                    if is_free { column.name.clone() } else { self.names.next(&column.name) };
                renamed.insert(at, Expr::Column(Column::new(Some(table.as_str()), &name)));
                selected.push(if is_free { column.into() } else { Expr::from(column).alias(name) });
            }
        }
        if selected.is_empty() {
            selected.push(named(lit(true), &self.names.column("found")));
        }
        let inner = |c: &Column| renamed.get(&plan.schema().maybe_index_of_column(c)?).cloned();
        let moved = |exprs: Vec<Expr>| -> Result<Vec<Expr>> {
            exprs.into_iter().map(|expr| self.moved_out(expr, inner)).collect()
        };
        let (conditions, outputs) = (moved(conditions)?, moved(outputs)?);
        let plan = LogicalPlanBuilder::from(projected(plan, selected)?).alias(table)?.build()?;
        Ok(Side { plan, conditions, outputs })
    }

    /// An expression of a subquery, as the outer query writes it.
    fn moved_out(&self, expr: Expr, inner: impl Fn(&Column) -> Option<Expr>) -> Result<Expr> {
        let own = |c: &Column| self.input.schema().has_column(c).then(|| c.clone().into());
        substitute(expr, inner, own)
    }

    fn join(&mut self, right: LogicalPlan, kind: JoinType, conditions: Vec<Expr>) -> Result<()> {
        self.plan = join(self.plan.clone(), right, kind, conditions)?;
        Ok(())
    }
}

impl<'e> Test<'e> {
    fn of(expr: &'e Expr) -> Option<Self> {
        let (rows, comparison, negated) = match expr {
            Expr::Not(test) => return Self::of(test).map(|t| Self { negated: !t.negated, ..t }),
            Expr::Exists(test) => (&test.subquery, None, test.negated),
            Expr::InSubquery(test) => {
                (&test.subquery, Some((&*test.expr, Operator::Eq)), test.negated)
            }
            Expr::SetComparison(test) => {
                let is_all = test.quantifier == SetQuantifier::All;
                let op = if is_all { test.op.negate()? } else { test.op };
                (&test.subquery, Some((&*test.expr, op)), is_all)
            }
            _ => return None,
        };
        Some(Self { rows: &rows.subquery, comparison, negated })
    }

    /// An `EXISTS` that is the same for all rows is evaluated once.
    fn is_join(&self) -> bool {
        self.comparison.is_some() || !runs_apart(self.rows)
    }
}

/// Whether an uncorrelated plan has a row whose first column meets a condition.
fn has_rows(rows: &LogicalPlan, condition: impl Fn(Expr) -> Expr) -> Result<Expr> {
    let first = rows.schema().iter().next().map_or(lit(true), Expr::from);
    let rows =
        LogicalPlanBuilder::from(rows.clone()).filter(condition(first))?.limit(0, Some(1))?;
    let found = rows.aggregate(Vec::<Expr>::new(), [count(lit(1_i64)).alias("found")])?.build()?;
    Ok(scalar_subquery(Arc::new(found)).gt(lit(0_i64)))
}

fn has_at_most_one_row(plan: &LogicalPlan) -> bool {
    match plan {
        LogicalPlan::Projection(_) | LogicalPlan::SubqueryAlias(_) => {
            has_at_most_one_row(plan.inputs()[0])
        }
        LogicalPlan::Limit(limit) => {
            matches!(limit.get_fetch_type(), Ok(FetchType::Literal(Some(0 | 1))))
        }
        _ => false,
    }
}

fn unrepeatable<T>() -> Result<T> {
    not_impl_err!(
        "this subquery cannot read an outer value that may change from run to run, such as \
         random(), row_number() or a sum of floats; write it as a join"
    )
}
