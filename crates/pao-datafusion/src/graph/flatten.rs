//! Taking a block of inner joins and filters apart into tables and conditions.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{Column, DFSchema, JoinType, NullEquality, Result, TableReference};
use datafusion::logical_expr::utils::split_conjunction_owned;
use datafusion::logical_expr::{Expr, LogicalPlan, Projection};

use super::node::{Node, Operation};
use crate::calls::{has_calls, is_volatile};
use crate::describe;
use crate::plans::named;
use crate::prepare::PushdownBarrier;

/// Computed columns are replaced by their expressions, which each select list can multiply in size.
/// Past this factor, the rest counts as a table.
const MAX_GROWTH: usize = 256;

/// A block as a list of tables and conditions, over columns that are unique in the block.
pub(crate) struct Flat {
    pub(crate) leaves: Vec<Leaf>,
    pub(crate) conditions: Vec<Expr>,
    /// The value of each column of the block's result.
    pub(crate) outputs: Vec<Expr>,
    /// The joins as DataFusion would run them.
    pub(crate) written: Node,
}

/// An input of a block: a table with its cheap filters, or any other plan.
pub(crate) struct Leaf {
    pub(crate) name: String,
    pub(crate) plan: LogicalPlan,
    /// What the block calls each of its columns.
    pub(super) columns: Vec<Column>,
}

impl Flat {
    /// The block of which `plan` is the top, if it is the top of one.
    pub(crate) fn of(plan: &LogicalPlan) -> Result<Option<Self>> {
        let passes = matches!(plan, LogicalPlan::Projection(_) | LogicalPlan::SubqueryAlias(_));
        if passes || !is_inside(plan, 1) {
            return Ok(None);
        }
        let mut parts = Parts::default();
        let (outputs, written) = parts.add(plan, 1)?;
        Ok(Some(Self { leaves: parts.leaves, conditions: parts.conditions, outputs, written }))
    }
}

impl Leaf {
    pub(super) fn renamed(&self) -> Result<LogicalPlan> {
        let old = self.plan.schema().columns().into_iter().map(Expr::Column);
        let exprs = old.zip(&self.columns).map(|(old, new)| named(old, new)).collect();
        Projection::try_new(exprs, Arc::new(self.plan.clone())).map(LogicalPlan::Projection)
    }
}

/// `expr` with each column of `schema` replaced by its entry in `values`.
pub(crate) fn substitute(expr: &Expr, schema: &DFSchema, values: &[Expr]) -> Result<Expr> {
    let replaced = expr.clone().unalias().transform_up(|expr| match &expr {
        Expr::Column(column) => {
            Ok(Transformed::yes(values[schema.index_of_column(column)?].clone().unalias()))
        }
        _ => Ok(Transformed::no(expr)),
    });
    Ok(replaced?.data)
}

/// Whether a node is part of a block and not a table of it, below select lists of this `growth`.
fn is_inside(plan: &LogicalPlan, growth: usize) -> bool {
    match plan {
        LogicalPlan::Join(join) => {
            let mut exprs = join.on.iter().flat_map(|(l, r)| [l, r]).chain(&join.filter);
            join.join_type == JoinType::Inner
                && join.null_equality == NullEquality::NullEqualsNothing
                && !exprs.any(is_volatile)
        }
        LogicalPlan::Filter(filter) => {
            !is_volatile(&filter.predicate)
                && (has_calls(&filter.predicate) || is_inside(&filter.input, growth))
        }
        LogicalPlan::Projection(select) => {
            let growth = growth.saturating_mul(most_references(select));
            growth <= MAX_GROWTH
                && !select.expr.iter().any(is_volatile)
                && (select.expr.iter().any(has_calls) || is_inside(&select.input, growth))
        }
        LogicalPlan::SubqueryAlias(alias) => is_inside(&alias.input, growth),
        other => PushdownBarrier::of(other).is_some(),
    }
}

/// The most references to columns in one expression of a select list, and at least 1.
fn most_references(select: &Projection) -> usize {
    select.expr.iter().map(|expr| expr.column_refs_counts().values().sum()).fold(1, usize::max)
}

#[derive(Default)]
struct Parts {
    leaves: Vec<Leaf>,
    conditions: Vec<Expr>,
}

impl Parts {
    /// Adds a node. Returns the values of its columns, and its joins.
    fn add(&mut self, plan: &LogicalPlan, growth: usize) -> Result<(Vec<Expr>, Node)> {
        match plan {
            _ if !is_inside(plan, growth) => Ok(self.add_leaf(plan)),
            LogicalPlan::Join(join) => {
                let (left, build) = self.add(&join.left, growth)?;
                let (right, probe) = self.add(&join.right, growth)?;
                for (l, r) in &join.on {
                    let l = substitute(l, join.left.schema(), &left)?;
                    self.require(l.eq(substitute(r, join.right.schema(), &right)?));
                }
                let values = [left, right].concat();
                if let Some(filter) = &join.filter {
                    self.require(substitute(filter, &join.schema, &values)?);
                }
                Ok((values, Node::new(Operation::Join(Box::new([build, probe])))))
            }
            LogicalPlan::Projection(select) => {
                let (values, tree) = self.add(&select.input, growth * most_references(select))?;
                let value = |expr| substitute(expr, select.input.schema(), &values);
                Ok((select.expr.iter().map(value).collect::<Result<_>>()?, tree))
            }
            filter_or_alias => {
                let input = filter_or_alias.inputs()[0];
                let (values, tree) = self.add(input, growth)?;
                for condition in filter_or_alias.expressions() {
                    self.require(substitute(&condition, input.schema(), &values)?);
                }
                Ok((values, tree))
            }
        }
    }

    fn require(&mut self, condition: Expr) {
        for part in split_conjunction_owned(condition) {
            if !self.conditions.contains(&part) {
                self.conditions.push(part);
            }
        }
    }

    fn add_leaf(&mut self, plan: &LogicalPlan) -> (Vec<Expr>, Node) {
        let is_taken = |name: &str| self.leaves.iter().any(|leaf| leaf.name == name);
        let name = describe::unique(describe::table(plan), is_taken);
        let mut columns: Vec<Column> = Vec::new();
        for (qualifier, field) in plan.schema().iter() {
            let table = qualifier.map_or(name.as_str(), TableReference::table);
            let taken = self.leaves.iter().flat_map(|leaf| &leaf.columns).chain(&columns);
            let is_taken = |name: &str| taken.clone().any(|column| column.name == name);
            // Physical plans have no qualifiers, so the table goes into the name itself.
            let name = describe::unique(format!("{table}.{}", field.name()), is_taken);
            columns.push(Column::new_unqualified(name));
        }
        let values = columns.iter().cloned().map(Expr::Column).collect();
        self.leaves.push(Leaf { name, plan: plan.clone(), columns });
        (values, Node::new(Operation::Scan(self.leaves.len() - 1)))
    }
}
