//! Which columns of its tables a query needs.

use std::collections::HashSet;
use std::sync::Arc;

use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::execution::SessionState;
use datafusion::logical_expr::LogicalPlan;
use datafusion::optimizer::Optimizer;
use datafusion::optimizer::optimize_projections::OptimizeProjections;

use crate::error::Error;
use crate::workarounds;

/// The table and the name of each column that a plan reads. Nothing is run, and no function called.
pub fn columns_read(
    state: &SessionState,
    plan: &LogicalPlan,
) -> Result<HashSet<(String, String)>, Error> {
    let pruner = Optimizer::with_rules(vec![Arc::new(OptimizeProjections::new())]);
    let pruned = pruner.optimize(workarounds::analyze(state, plan.clone())?, state, |_, _| {})?;
    let mut read = HashSet::new();
    pruned.apply_with_subqueries(|node| {
        if let LogicalPlan::TableScan(scan) = node {
            let fields = scan.projected_schema.fields().iter();
            read.extend(fields.map(|f| (scan.table_name.table().to_owned(), f.name().clone())));
        }
        Ok(TreeNodeRecursion::Continue)
    })?;
    Ok(read)
}
