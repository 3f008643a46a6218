//! A block's conditions, sorted by their part in its joins.

use std::collections::BTreeSet;
use std::sync::Arc;

use datafusion::common::{Column, DFSchema, DFSchemaRef, Result};
use datafusion::logical_expr::utils::can_hash;
use datafusion::logical_expr::{
    BinaryExpr, Expr, ExprSchemable, LogicalPlan, Operator, Projection,
};

use super::flatten::{Flat, Leaf};
use super::node::{Node, Tables};
use crate::calls::has_calls;
use crate::describe;
use crate::plans::{filtered, has_subquery, named};
use crate::workarounds::{a_filter_may_fail, may_fail};

/// A block of at most 64 tables.
#[derive(Debug, Clone)]
pub(crate) struct Graph {
    pub(crate) tables: Vec<Table>,
    /// Sets of equal columns. Each has at most one column of a table, in the order of the tables.
    pub(crate) classes: Vec<Vec<(usize, Column)>>,
    /// The other conditions over several tables that call nothing.
    pub(crate) free: Vec<Condition>,
    /// The conditions with cheap calls, for the optimizer to place.
    pub(crate) costly: Vec<Condition>,
    /// The other conditions with calls. Each stands at the first node that has its tables, and
    /// the optimizer does not see it: demand decides which calls it makes, wherever it stands.
    pub(crate) unplaced: Vec<Condition>,
    pub(crate) outputs: Vec<Expr>,
    pub(crate) schema: DFSchemaRef,
    pub(crate) written: Node,
}

/// An input with the cheap filters that need no other.
#[derive(Debug, Clone)]
pub(crate) struct Table {
    pub(crate) name: String,
    pub(crate) plan: LogicalPlan,
    /// Whether a cheap expression in it may fail on a row that the written query keeps from it.
    pub(crate) may_fail: bool,
}

#[derive(Debug, Clone)]
pub(crate) struct Condition {
    pub(crate) name: String,
    pub(crate) expr: Expr,
    pub(crate) tables: Tables,
}

impl Condition {
    pub(crate) fn columns(&self) -> impl Iterator<Item = Column> {
        self.expr.column_refs().into_iter().cloned().collect::<BTreeSet<_>>().into_iter()
    }
}

impl Graph {
    /// Sorts the conditions of a block whose result has this schema.
    pub(crate) fn new(flat: Flat, schema: DFSchemaRef, are_calls_cheap: bool) -> Result<Self> {
        let (costly, cheap): (Vec<_>, Vec<_>) = flat.conditions.into_iter().partition(has_calls);
        let table = |leaf: &Leaf| {
            let may_fail = !costly.is_empty() && a_filter_may_fail(&leaf.plan);
            Ok(Table { name: leaf.name.clone(), plan: leaf.renamed()?, may_fail })
        };
        let mut graph = Self {
            tables: flat.leaves.iter().map(table).collect::<Result<_>>()?,
            classes: Vec::new(),
            free: Vec::new(),
            costly: Vec::new(),
            unplaced: Vec::new(),
            outputs: flat.outputs,
            schema,
            written: flat.written,
        };
        let (local, joining): (Vec<_>, Vec<_>) =
            cheap.into_iter().partition(|expr| graph.tables_of(expr).count_ones() <= 1);
        // Filters go first, so that keys are computed only for the rows that pass them.
        for expr in local {
            graph.filter(graph.tables_of(&expr).max(1).ilog2() as usize, expr)?;
        }
        let mut keys = Vec::new();
        for expr in joining {
            match graph.as_equality(&expr) {
                Some(sides) => graph.equate(sides, &mut keys)?,
                None => graph.free.push(graph.condition(expr)),
            }
        }
        for expr in costly {
            let mut condition = graph.condition(expr);
            if !are_calls_cheap || graph.as_equality(&condition.expr).is_some() {
                graph.unplaced.push(condition);
                continue;
            }
            // Cheap calls on the same tables keep their order, since one may guard the next.
            if let Some(at) = graph.costly.iter().position(|other| other.tables == condition.tables)
            {
                let earlier = graph.costly.remove(at);
                condition = graph.condition(earlier.expr.and(condition.expr));
            }
            graph.costly.push(condition);
        }
        Ok(graph)
    }

    /// The names of the tables, for a note.
    pub(crate) fn name(&self) -> String {
        self.tables.iter().map(|table| table.name.as_str()).collect::<Vec<_>>().join(", ")
    }

    /// The columns that decide which partners a row of this table has.
    pub(crate) fn links(&self, table: usize) -> Vec<Column> {
        let keys = self.classes.iter().flatten().map(|(_, column)| column.clone());
        let all = keys.chain(self.free.iter().flat_map(Condition::columns));
        let own = all.filter(|column| self.tables[table].plan.schema().has_column(column));
        own.collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// The columns of all its tables.
    pub(crate) fn columns(&self) -> DFSchema {
        let mut schema = DFSchema::empty();
        self.tables.iter().for_each(|table| schema.merge(table.plan.schema()));
        schema
    }

    /// Adds a cheap filter to a table.
    pub(crate) fn filter(&mut self, table: usize, condition: Expr) -> Result<()> {
        let Table { plan, may_fail: fails, .. } = &mut self.tables[table];
        *fails |= may_fail(&condition, plan.schema());
        *plan = filtered(plan.clone(), vec![condition])?;
        Ok(())
    }

    /// Takes out the conditions over several tables that may fail, other than possible join keys.
    pub(crate) fn take_fallible(&mut self) -> Vec<Condition> {
        let schema = self.columns();
        let is_fallible = |Condition { expr, .. }: &mut Condition| {
            !matches!(expr, Expr::BinaryExpr(BinaryExpr { op: Operator::Eq, .. }))
                && may_fail(expr, &schema)
        };
        self.free.extract_if(.., is_fallible).collect()
    }

    fn tables_of(&self, expr: &Expr) -> Tables {
        let columns = expr.column_refs();
        let is_used = |table: &Table| columns.iter().any(|c| table.plan.schema().has_column(c));
        self.tables.iter().enumerate().map(|(i, table)| u64::from(is_used(table)) << i).sum()
    }

    fn condition(&self, expr: Expr) -> Condition {
        let is_taken = |name: &str| {
            self.free.iter().chain(&self.costly).chain(&self.unplaced).any(|c| c.name == name)
        };
        let name = describe::unique(describe::expr(&expr), is_taken);
        Condition { name, tables: self.tables_of(&expr).max(1), expr }
    }

    /// The two sides and their tables, if a hash join can apply this condition.
    fn as_equality(&self, expr: &Expr) -> Option<[(usize, Expr); 2]> {
        let Expr::BinaryExpr(BinaryExpr { left, op: Operator::Eq, right }) = expr else {
            return None;
        };
        let side = |side: &Expr| {
            let table =
                Some(self.tables_of(side)).filter(|t| t.is_power_of_two())?.ilog2() as usize;
            let schema: &DFSchema = self.tables[table].plan.schema();
            Some((table, side.get_type(schema).ok().filter(can_hash)?))
        };
        let ((a, a_type), (b, b_type)) = (side(left)?, side(right)?);
        (a != b && a_type == b_type && !has_subquery(expr))
            .then(|| [(a, (**left).clone()), (b, (**right).clone())])
    }

    /// Puts both sides into one class. `keys` lists the expressions that have become columns.
    fn equate(&mut self, sides: [(usize, Expr); 2], keys: &mut Vec<(Expr, Column)>) -> Result<()> {
        let mut members = Vec::new();
        for (table, expr) in sides {
            let member = (table, self.key_column(table, expr, keys)?);
            match self.classes.iter().position(|class| class.contains(&member)) {
                Some(class) => members.extend(self.classes.remove(class)),
                None => members.push(member),
            }
        }
        members.sort();
        members.dedup();
        let mut class: Vec<(usize, Column)> = Vec::new();
        for (table, column) in members {
            match class.last() {
                Some((last, first)) if *last == table => {
                    self.filter(table, Expr::Column(first.clone()).eq(Expr::Column(column)))?;
                }
                _ => class.push((table, column)),
            }
        }
        self.classes.push(class);
        Ok(())
    }

    fn key_column(
        &mut self,
        table: usize,
        expr: Expr,
        keys: &mut Vec<(Expr, Column)>,
    ) -> Result<Column> {
        let known = keys.iter().find(|(key, _)| *key == expr).map(|(_, column)| column);
        if let Some(column) = expr.try_as_col().or(known) {
            return Ok(column.clone());
        }
        let is_taken = |name: &str| {
            self.tables
                .iter()
                .any(|table| table.plan.schema().has_column_with_unqualified_name(name))
        };
        let column = Column::new_unqualified(describe::unique(describe::expr(&expr), is_taken));
        let Table { plan, may_fail: fails, .. } = &mut self.tables[table];
        *fails |= may_fail(&expr, plan.schema());
        let columns = plan.schema().columns().into_iter().map(Expr::Column);
        let exprs = columns.chain([named(expr.clone(), &column)]).collect();
        *plan = LogicalPlan::Projection(Projection::try_new(exprs, Arc::new(plan.clone()))?);
        keys.push((expr, column.clone()));
        Ok(column)
    }
}
