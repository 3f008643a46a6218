//! Groups over a join of a table that has a key, such as another aggregate.
//!
//! If that key is among the columns grouped by, DataFusion takes it for a key of the groups too,
//! although the join has repeated it. It then drops columns from `ORDER BY` and `GROUP BY`, and skips
//! `DISTINCT`. So an [`Unkeyed`] node hides the keys from each such aggregate.

use std::cmp::Ordering;
use std::collections::HashSet;
use std::fmt;
use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{DFSchemaRef, FunctionalDependencies, Result, internal_datafusion_err};
use datafusion::logical_expr::{Expr, Extension, LogicalPlan, UserDefinedLogicalNodeCore};

/// The schemas above each new node must be computed again, as DataFusion's analyzer does.
pub(super) fn hide(plan: LogicalPlan) -> Result<LogicalPlan> {
    let hidden = plan.transform_up_with_subqueries(|node| {
        if !groups(&node) || !repeats_keys(node.inputs()[0])? {
            return Ok(Transformed::no(node));
        }
        node.map_children(|input| {
            let node = Arc::new(Unkeyed::new(input)?);
            Ok(Transformed::yes(LogicalPlan::Extension(Extension { node })))
        })
    });
    Ok(hidden?.data)
}

/// Undoes [`hide`].
pub(super) fn reveal(plan: LogicalPlan) -> Result<LogicalPlan> {
    let revealed = plan.transform_up_with_subqueries(|node| match Unkeyed::of(&node) {
        Some(unkeyed) => Ok(Transformed::yes(unkeyed.input.clone())),
        None => Ok(Transformed::no(node)),
    });
    Ok(revealed?.data)
}

fn groups(node: &LogicalPlan) -> bool {
    match node {
        LogicalPlan::Aggregate(group) => !group.group_expr.is_empty(),
        other => matches!(other, LogicalPlan::Distinct(_)),
    }
}

fn repeats_keys(plan: &LogicalPlan) -> Result<bool> {
    let repeats =
        |node: &LogicalPlan| matches!(node, LogicalPlan::Join(_) | LogicalPlan::Unnest(_));
    let has_key =
        |node: &LogicalPlan| groups(node) || !node.schema().functional_dependencies().is_empty();
    plan.exists(|node| Ok(repeats(node) && node.exists(|below| Ok(has_key(below)))?))
}

/// Its input, with nothing known of which columns decide which.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Unkeyed {
    pub(crate) input: LogicalPlan,
    schema: DFSchemaRef,
}

impl Unkeyed {
    pub(crate) fn of(plan: &LogicalPlan) -> Option<&Self> {
        match plan {
            LogicalPlan::Extension(extension) => extension.node.as_any().downcast_ref(),
            _ => None,
        }
    }

    fn new(input: LogicalPlan) -> Result<Self> {
        let schema = input.schema().as_ref().clone();
        let schema = schema.with_functional_dependencies(FunctionalDependencies::empty())?;
        Ok(Self { input, schema: Arc::new(schema) })
    }
}

impl PartialOrd for Unkeyed {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.input.partial_cmp(&other.input)
    }
}

impl UserDefinedLogicalNodeCore for Unkeyed {
    fn name(&self) -> &str {
        "Unkeyed"
    }

    fn inputs(&self) -> Vec<&LogicalPlan> {
        vec![&self.input]
    }

    fn schema(&self) -> &DFSchemaRef {
        &self.schema
    }

    fn expressions(&self) -> Vec<Expr> {
        Vec::new()
    }

    fn prevent_predicate_push_down_columns(&self) -> HashSet<String> {
        HashSet::new()
    }

    fn necessary_children_exprs(&self, output_columns: &[usize]) -> Option<Vec<Vec<usize>>> {
        Some(vec![output_columns.to_vec()])
    }

    fn fmt_for_explain(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }

    fn with_exprs_and_inputs(&self, _: Vec<Expr>, mut inputs: Vec<LogicalPlan>) -> Result<Self> {
        Self::new(inputs.pop().ok_or_else(|| internal_datafusion_err!("groups have an input"))?)
    }
}
