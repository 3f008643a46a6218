//! What the rest of a query does with the rows of a node.

use datafusion::common::tree_node::TreeNode;
use datafusion::logical_expr::{Expr, LogicalPlan};

use super::open::is_open;
use super::thresholds::is_threshold;
use crate::calls::{has_calls, plan_has_calls};

/// The default is the top of a query, where all is needed.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Place {
    /// Some of its rows may be dropped.
    pub(super) drops_rows: bool,
    /// Some values of the rows that are kept may not be read.
    pub(super) drops_values: bool,
    /// An expression may read a value on some rows only, or only compare it with a number.
    pub(super) has_branches: bool,
    /// The node may not be needed at all, as beside a table without rows.
    pub(super) is_optional: bool,
    /// There are more calls above.
    pub(super) is_under_calls: bool,
    /// There is a limit somewhere above.
    pub(super) is_under_limit: bool,
    /// A limit right above takes no more than so many of its first rows.
    pub(super) limit: Option<usize>,
}

impl Place {
    /// Whether the result depends on every row of the node.
    pub(super) fn needs_all_rows(self) -> bool {
        !self.drops_rows && !self.is_optional
    }

    /// Whether every row must have these keys before the groups that matter can be told. No filter
    /// tells groups apart by keys that are all open, but a limit needs few groups.
    pub(super) fn needs_all_keys(self, keys: &[Expr]) -> bool {
        self.needs_all_rows()
            || keys.iter().all(is_open) && !self.is_optional && !self.is_under_limit
    }

    /// The place of the input that these expressions read.
    pub(super) fn under(self, exprs: &[Expr]) -> Self {
        let any = |test: fn(&Expr) -> bool| {
            exprs.iter().any(|expr| expr.exists(|part| Ok(test(part))).unwrap_or(true))
        };
        Self {
            drops_values: self.drops_values || any(is_branch),
            has_branches: self.has_branches || any(is_branch) || any(is_threshold),
            is_under_calls: self.is_under_calls || exprs.iter().any(has_calls),
            ..self
        }
    }

    /// The place of an input of which only some rows matter.
    pub(super) fn filtered(self) -> Self {
        Self { drops_rows: true, drops_values: true, limit: None, ..self }
    }

    /// The place of an input that a join or a branch may not need.
    pub(super) fn optional(self) -> Self {
        Self { is_optional: true, ..self.filtered() }
    }

    /// The place of an input that is read to its end.
    pub(super) fn unlimited(self) -> Self {
        Self { limit: None, ..self }
    }
}

/// Whether an expression may leave some of its parts unread.
fn is_branch(expr: &Expr) -> bool {
    match expr {
        Expr::Case(_) => true,
        Expr::BinaryExpr(binary) => binary.op.is_logic_operator(),
        Expr::ScalarFunction(call) => call.name() == "coalesce",
        Expr::AggregateFunction(call) => call.params.filter.is_some(),
        Expr::WindowFunction(call) => call.params.filter.is_some(),
        _ => false,
    }
}

/// Whether an expression over the rows of a plan surely depends on answers.
pub(super) fn depends_on_answers(expr: &Expr, plan: &LogicalPlan) -> bool {
    let of_column = |column| {
        let Some(index) = plan.schema().maybe_index_of_column(column) else { return false };
        match plan {
            LogicalPlan::Projection(select) => {
                depends_on_answers(&select.expr[index], &select.input)
            }
            LogicalPlan::SubqueryAlias(alias) => {
                let column = alias.input.schema().qualified_field(index);
                depends_on_answers(&Expr::Column(column.into()), &alias.input)
            }
            LogicalPlan::Aggregate(group) => {
                index >= group.group_expr.len() && plan_has_calls(plan)
            }
            _ => false,
        }
    };
    has_calls(expr) || expr.column_refs().into_iter().any(of_column)
}
