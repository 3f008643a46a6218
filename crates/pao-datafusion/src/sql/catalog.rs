//! The tables and functions that a query can name.

use std::cell::Cell;
use std::collections::HashMap;
use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::catalog::TableFunctionArgs;
use datafusion::common::{DFSchema, Result, TableReference, plan_datafusion_err};
use datafusion::config::ConfigOptions;
use datafusion::datasource::provider_as_source;
use datafusion::execution::SessionState;
use datafusion::logical_expr::planner::{ContextProvider, ExprPlanner, TypePlanner};
use datafusion::logical_expr::simplify::SimplifyContext;
use datafusion::logical_expr::{
    AggregateUDF, Expr, HigherOrderUDF, ScalarUDF, TableSource, WindowUDF,
};
use datafusion::optimizer::simplify_expressions::ExprSimplifier;

use super::types::TypeNames;
use crate::built_in::{self, is_built_in};

pub(super) struct Catalog<'a> {
    pub(super) state: &'a SessionState,
    tables: HashMap<TableReference, Arc<dyn TableSource>>,
    /// Whether the user's functions are hidden, as they are from the body of a macro.
    pub(super) is_sealed: Cell<bool>,
}

impl<'a> Catalog<'a> {
    pub(super) async fn load(state: &'a SessionState, names: Vec<TableReference>) -> Result<Self> {
        let mut tables = HashMap::new();
        for name in names {
            if let Some(table) = state.schema_for_ref(name.clone())?.table(name.table()).await? {
                tables.insert(name, provider_as_source(table));
            }
        }
        Ok(Self { state, tables, is_sealed: Cell::new(false) })
    }

    /// Whether the user has given this name a meaning, which goes before any of the dialect.
    pub(super) fn is_users(&self, name: &str) -> bool {
        let own = self.state.scalar_functions().get(name);
        !self.is_sealed.get() && own.is_some_and(|function| !is_built_in(function))
    }

    /// Evaluates what is constant in an expression that reads no column.
    pub(super) fn simplified(&self, expr: Expr) -> Result<Expr> {
        let context = SimplifyContext::builder()
            .with_config_options(Arc::clone(self.state.config_options()))
            .with_query_execution_start_time(
                self.state.execution_props().query_execution_start_time,
            );
        let simplifier = ExprSimplifier::new(context.build());
        simplifier.simplify(simplifier.coerce(expr, &DFSchema::empty())?)
    }
}

impl ContextProvider for Catalog<'_> {
    fn get_table_source(&self, name: TableReference) -> Result<Arc<dyn TableSource>> {
        self.tables
            .get(&name)
            .cloned()
            .ok_or_else(|| plan_datafusion_err!("there is no table {name}"))
    }

    fn get_table_function_source(
        &self,
        name: &str,
        args: Vec<Expr>,
    ) -> Result<Arc<dyn TableSource>> {
        let function = self.state.table_functions().get(name);
        let function =
            function.ok_or_else(|| plan_datafusion_err!("there is no table function {name}"))?;
        let args = args.into_iter().map(|arg| self.simplified(arg)).collect::<Result<Vec<_>>>()?;
        let table =
            function.create_table_provider_with_args(TableFunctionArgs::new(&args, self.state));
        table.map(provider_as_source)
    }

    fn get_expr_planners(&self) -> &[Arc<dyn ExprPlanner>] {
        self.state.expr_planners()
    }

    fn get_type_planner(&self) -> Option<Arc<dyn TypePlanner>> {
        Some(Arc::new(TypeNames))
    }

    fn get_function_meta(&self, name: &str) -> Option<Arc<ScalarUDF>> {
        let of_session = self.state.scalar_functions().get(name);
        let of_session =
            of_session.filter(|function| !self.is_sealed.get() || is_built_in(function));
        of_session.cloned().or_else(|| built_in::named(name))
    }

    fn get_higher_order_meta(&self, name: &str) -> Option<Arc<HigherOrderUDF>> {
        self.state.higher_order_functions().get(name).cloned()
    }

    fn get_aggregate_meta(&self, name: &str) -> Option<Arc<AggregateUDF>> {
        self.state.aggregate_functions().get(name).cloned()
    }

    fn get_window_meta(&self, name: &str) -> Option<Arc<WindowUDF>> {
        self.state.window_functions().get(name).cloned()
    }

    fn get_variable_type(&self, _: &[String]) -> Option<DataType> {
        None
    }

    fn options(&self) -> &ConfigOptions {
        self.state.config_options()
    }

    fn udf_names(&self) -> Vec<String> {
        self.state.scalar_functions().keys().cloned().collect()
    }

    fn higher_order_function_names(&self) -> Vec<String> {
        self.state.higher_order_functions().keys().cloned().collect()
    }

    fn udaf_names(&self) -> Vec<String> {
        self.state.aggregate_functions().keys().cloned().collect()
    }

    fn udwf_names(&self) -> Vec<String> {
        self.state.window_functions().keys().cloned().collect()
    }
}
