//! Turning a plan for a block back into a logical plan.

use std::collections::BTreeSet;
use std::sync::Arc;

use datafusion::common::{Column, JoinConstraint, JoinType, NullEquality, Result};
use datafusion::logical_expr::utils::{can_hash, conjunction, find_valid_equijoin_key_pair};
use datafusion::logical_expr::{
    BinaryExpr, Expr, ExprSchemable, Join, LogicalPlan, Operator, Projection,
};

use super::conditions::{Condition, Graph};
use super::node::{Node, Operation, Tables};
use crate::exec::Marker;
use crate::plans::{filtered, has_subquery, named};

impl Graph {
    /// The whole block. The conditions in `last` come after `tree`.
    pub(crate) fn finish(&self, tree: &Node, last: &[Condition]) -> Result<LogicalPlan> {
        let above = self.outputs.iter().chain(last.iter().map(|c| &c.expr));
        let plan = self.build(tree, &above.flat_map(Expr::column_refs).cloned().collect())?;
        let plan = filtered(plan, last.iter().map(|condition| condition.expr.clone()).collect())?;
        let columns = self.schema.columns();
        let exprs = self.outputs.iter().zip(&columns).map(|(expr, name)| named(expr.clone(), name));
        Projection::try_new_with_schema(exprs.collect(), Arc::new(plan), Arc::clone(&self.schema))
            .map(LogicalPlan::Projection)
    }

    /// The rows of `node`, with those of the `needed` columns that its tables have.
    pub(crate) fn build(&self, node: &Node, needed: &BTreeSet<Column>) -> Result<LogicalPlan> {
        let plan = match &node.operation {
            Operation::Scan(table) => {
                let own = self.unplaced.iter().filter(|condition| condition.tables == 1 << table);
                filtered(self.tables[*table].plan.clone(), own.map(|c| c.expr.clone()).collect())?
            }
            Operation::Join(sides) => self.join(sides, needed.clone())?,
            Operation::Filter(costly, input) => {
                let condition = &self.costly[*costly];
                let needed = needed.iter().cloned().chain(condition.columns()).collect();
                filtered(self.build(input, &needed)?, vec![condition.expr.clone()])?
            }
        };
        filtered(select(plan, needed)?, node.counter.iter().map(Marker::counter).collect())
    }

    fn join(&self, sides: &[Node; 2], mut needed: BTreeSet<Column>) -> Result<LogicalPlan> {
        let [left, right] = sides.each_ref().map(Node::tables);
        let mut on = Vec::new();
        for class in &self.classes {
            // The members within one side are equal already, so any of them will do.
            let member = |side: Tables| class.iter().find(|(table, _)| side >> table & 1 == 1);
            if let (Some((_, a)), Some((_, b))) = (member(left), member(right)) {
                needed.extend([a.clone(), b.clone()]);
                on.push((Expr::Column(a.clone()), Expr::Column(b.clone())));
            }
        }
        let within = |condition: &Condition, tables: Tables| condition.tables & !tables == 0;
        let is_new =
            |c: &&Condition| within(c, left | right) && !within(c, left) && !within(c, right);
        let conditions: Vec<_> = self.free.iter().chain(&self.unplaced).filter(is_new).collect();
        needed.extend(conditions.iter().flat_map(|condition| condition.columns()));

        let (left, right) = (self.build(&sides[0], &needed)?, self.build(&sides[1], &needed)?);
        let mut rest = Vec::new();
        for Condition { expr, .. } in conditions {
            match key_pair(expr, &left, &right)? {
                Some(pair) => on.push(pair),
                None => rest.push(expr.clone()),
            }
        }
        let join = Join::try_new(
            Arc::new(left),
            Arc::new(right),
            on,
            conjunction(rest),
            JoinType::Inner,
            JoinConstraint::On,
            NullEquality::NullEqualsNothing,
            false,
        );
        join.map(LogicalPlan::Join)
    }
}

/// `plan` with only those of its columns that are `needed`.
pub(crate) fn select(plan: LogicalPlan, needed: &BTreeSet<Column>) -> Result<LogicalPlan> {
    let kept = plan.schema().columns().into_iter().filter(|column| needed.contains(column));
    let kept: Vec<_> = kept.map(Expr::Column).collect();
    if kept.len() == plan.schema().fields().len() {
        return Ok(plan);
    }
    Projection::try_new(kept, Arc::new(plan)).map(LogicalPlan::Projection)
}

/// An equality such as `a.x + b.y = c.z` is in no class, but can be a key of some joins.
fn key_pair(expr: &Expr, left: &LogicalPlan, right: &LogicalPlan) -> Result<Option<(Expr, Expr)>> {
    let Expr::BinaryExpr(BinaryExpr { left: a, op: Operator::Eq, right: b }) = expr else {
        return Ok(None);
    };
    let Some((a, b)) = find_valid_equijoin_key_pair(a, b, left.schema(), right.schema())? else {
        return Ok(None);
    };
    let kind = a.get_type(left.schema())?;
    let usable = can_hash(&kind) && kind == b.get_type(right.schema())? && !has_subquery(expr);
    Ok(usable.then_some((a, b)))
}
