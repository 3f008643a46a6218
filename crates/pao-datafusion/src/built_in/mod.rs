//! The engine's own scalar functions: DataFusion's, and those that pao adds.
//!
//! Any other function is the user's, and may be costly and may fail.

mod added;
pub(crate) mod checked;
mod ensure;
mod exact_sum;
mod formats;
mod json;
mod moments;
mod rowwise;

use std::any::{Any, TypeId};
use std::collections::{HashMap, HashSet};
use std::sync::{Arc, LazyLock};

use datafusion::common::tree_node::TreeNode;
use datafusion::execution::SessionStateDefaults;
use datafusion::logical_expr::{Expr, ScalarUDF};

pub(crate) use added::{seeded, seeded_random};
pub(crate) use ensure::ensure;
pub(crate) use exact_sum::exact_sum;

static BY_NAME: LazyLock<HashMap<String, Arc<ScalarUDF>>> = LazyLock::new(|| {
    let mut by_name = HashMap::new();
    for function in SessionStateDefaults::default_scalar_functions().into_iter().chain(added()) {
        for name in function.aliases().iter().map(String::as_str).chain([function.name()]) {
            by_name.insert(name.to_owned(), Arc::clone(&function));
        }
    }
    by_name
});

/// The functions that a plan may call although the session does not have them.
pub(crate) fn added() -> Vec<Arc<ScalarUDF>> {
    let checked = checked::OPERATORS.map(checked::function);
    added::all().into_iter().chain([ensure::function()]).chain(checked).collect()
}

pub(crate) fn named(name: &str) -> Option<Arc<ScalarUDF>> {
    BY_NAME.get(name).cloned()
}

/// Whether this is one of the engine's own functions, and not a user's of the same name.
pub(crate) fn is_built_in(udf: &ScalarUDF) -> bool {
    fn kind(udf: &ScalarUDF) -> TypeId {
        (udf.inner().as_ref() as &dyn Any).type_id()
    }
    static KINDS: LazyLock<HashSet<TypeId>> =
        LazyLock::new(|| BY_NAME.values().map(|udf| kind(udf)).collect());
    KINDS.contains(&kind(udf))
}

/// Whether an expression calls a function of the user's, outside its subqueries.
pub(crate) fn has_calls(expr: &Expr) -> bool {
    let is_call =
        |expr: &Expr| Ok(matches!(expr, Expr::ScalarFunction(f) if !is_built_in(&f.func)));
    expr.exists(is_call).unwrap_or(true)
}
