//! Plans with the names that SQL gives their columns.
//!
//! SQL allows two columns of one name, and DataFusion does not, so the two sets of names can differ.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use datafusion::common::{Column, Result, TableReference};
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, Projection, SubqueryAlias};

use super::scope::Scope;

/// The result of a query.
#[derive(Debug, Clone)]
pub(super) struct Rows {
    pub(super) plan: LogicalPlan,
    pub(super) names: Vec<String>,
}

/// The result of a `FROM` clause.
pub(super) struct Source {
    pub(super) plan: LogicalPlan,
    pub(super) scope: Scope,
}

impl Source {
    pub(super) fn one_row() -> Result<Self> {
        Ok(Self { plan: LogicalPlanBuilder::empty(true).build()?, scope: Scope::default() })
    }
}

impl Rows {
    pub(super) fn of(plan: LogicalPlan) -> Self {
        Self { names: plan.schema().fields().iter().map(|f| f.name().clone()).collect(), plan }
    }

    /// Computes `exprs`, under names as close to `names` as DataFusion allows.
    pub(super) fn select(input: LogicalPlan, exprs: Vec<Expr>, names: Vec<String>) -> Result<Self> {
        let (mut kept, mut taken) = (HashSet::new(), Unique::default());
        let keeps = |(expr, name): (&Expr, &String)| {
            let is_kept = expr.try_as_col().is_some_and(|column| {
                let is_clear =
                    column.relation.is_some() && !kept.contains(&Column::new_unqualified(name));
                column.name == *name
                    && (is_clear || !taken.has(name))
                    && kept.insert(column.clone())
            });
            if is_kept {
                taken.reserve(name);
            }
            is_kept
        };
        let keeps: Vec<_> = exprs.iter().zip(&names).map(keeps).collect();
        let output = |((expr, name), is_kept): ((Expr, &String), bool)| match is_kept {
            true => expr,
            false => expr.alias(taken.name(name)),
        };
        let outputs = exprs.into_iter().zip(&names).zip(keeps).map(output).collect();
        Ok(Self { plan: project(input, outputs)?, names })
    }

    /// The same rows, with each name once, in the plan as in SQL.
    pub(super) fn with_unique_names(self) -> Result<Self> {
        let mut unique = Unique::default();
        let names: Vec<_> = self.names.iter().map(|name| unique.name(name)).collect();
        let columns = self.plan.schema().columns().into_iter();
        let outputs = columns.zip(&names).map(|(column, name)| renamed(column, name)).collect();
        Ok(Self { plan: project(self.plan, outputs)?, names })
    }

    /// The rows as a table of this name in the plan.
    pub(super) fn aliased(self, table: &str) -> Result<Self> {
        let Self { plan, names } = self.with_unique_names()?;
        let alias = SubqueryAlias::try_new(Arc::new(plan), TableReference::bare(table))?;
        Ok(Self { plan: LogicalPlan::SubqueryAlias(alias), names })
    }

    pub(super) fn into_source(self, table: Option<&str>) -> Source {
        Source { scope: Scope::of(table, self.names, self.plan.schema()), plan: self.plan }
    }

    /// A plan whose columns have exactly these names. Made-up tables tell equal ones apart.
    pub(super) fn into_result(self) -> Result<LogicalPlan> {
        let fields = self.plan.schema().fields().iter();
        if fields.map(|field| field.name()).eq(&self.names) {
            return Ok(self.plan);
        }
        let columns = self.plan.schema().columns().into_iter().zip(self.names).enumerate();
        let output = |(at, (column, name)): (usize, (Column, String))| {
            Expr::Column(column).alias_qualified(Some(TableReference::bare(format!("#{at}"))), name)
        };
        project(self.plan, columns.map(output).collect())
    }
}

/// DataFusion takes time quadratic in the width of a projection, so none is made that does nothing.
pub(super) fn project(input: LogicalPlan, outputs: Vec<Expr>) -> Result<LogicalPlan> {
    let columns = input.schema().columns();
    if outputs.iter().map(Expr::try_as_col).eq(columns.iter().map(Some)) {
        return Ok(input);
    }
    Projection::try_new(outputs, Arc::new(input)).map(LogicalPlan::Projection)
}

/// `input` with further columns.
pub(super) fn extend(input: LogicalPlan, further: Vec<Expr>) -> Result<LogicalPlan> {
    let columns = input.schema().columns().into_iter().map(Expr::Column);
    project(input, columns.chain(further).collect())
}

fn renamed(column: Column, name: &str) -> Expr {
    if column.name == name { column.into() } else { Expr::Column(column).alias(name) }
}

/// Gives each name once: `a`, `a:1`, `a:2`.
#[derive(Default)]
pub(super) struct Unique(HashMap<String, usize>);

impl Unique {
    pub(super) fn name(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        while self.has(&name) {
            let count = self.0.entry(wanted.to_owned()).or_default();
            *count += 1;
            name = format!("{wanted}:{count}");
        }
        self.reserve(&name);
        name
    }

    pub(super) fn reserve(&mut self, name: &str) {
        self.0.entry(name.to_owned()).or_default();
    }

    fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }
}
