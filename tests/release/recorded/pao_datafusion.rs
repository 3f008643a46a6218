// Release of 2026-12-24, as record.py found it. Do not edit.

fn files_DateOrder(it: pao_datafusion::files::DateOrder) { match it { pao_datafusion::files::DateOrder::DayFirst => {} pao_datafusion::files::DateOrder::MonthFirst => {} _ => {} } }
fn files_DateOrder_traits_0(it: pao_files::DateOrder) -> impl serde::Serialize + std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }
fn files_DateOrder_traits_1<'de>(it: pao_files::DateOrder) -> impl serde::Deserialize<'de> { it }

fn files_DecimalMark(it: pao_datafusion::files::DecimalMark) { match it { pao_datafusion::files::DecimalMark::Point => {} pao_datafusion::files::DecimalMark::Comma => {} _ => {} } }
fn files_DecimalMark_traits_0(it: pao_files::DecimalMark) -> impl serde::Serialize + std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }
fn files_DecimalMark_traits_1<'de>(it: pao_files::DecimalMark) -> impl serde::Deserialize<'de> { it }

fn files_Diagnostic(it: pao_datafusion::files::Diagnostic) { match it { pao_datafusion::files::Diagnostic { .. } => { } } }
fn files_Diagnostic_line() { let _: fn(&pao_files::Diagnostic) -> std::option::Option<u64> = <pao_files::Diagnostic>::line; }
fn files_Diagnostic_column() { let _: for<'s> fn(&'s pao_files::Diagnostic) -> std::option::Option<&'s str> = <pao_files::Diagnostic>::column; }
fn files_Diagnostic_settings() { let _: for<'s> fn(&'s pao_files::Diagnostic) -> &'s [pao_files::Setting] = <pao_files::Diagnostic>::settings; }
fn files_Diagnostic_traits_0(it: pao_files::Diagnostic) -> impl std::clone::Clone + std::error::Error + std::fmt::Debug + std::fmt::Display + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn files_ReadOptions(it: pao_datafusion::files::ReadOptions) { match it { pao_datafusion::files::ReadOptions { .. } => { } } }
fn files_ReadOptions_with_encoding() { let _: fn(pao_files::ReadOptions, &str) -> std::result::Result<pao_files::ReadOptions, pao_files::Diagnostic> = <pao_files::ReadOptions>::with_encoding; }
fn files_ReadOptions_with_delimiter() { let _: fn(pao_files::ReadOptions, char) -> std::result::Result<pao_files::ReadOptions, pao_files::Diagnostic> = <pao_files::ReadOptions>::with_delimiter; }
fn files_ReadOptions_with_header_line() { let _: fn(pao_files::ReadOptions, u64) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_header_line; }
fn files_ReadOptions_with_header_expected() { let _: fn(pao_files::ReadOptions) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_header_expected; }
fn files_ReadOptions_with_lines_skipped() { let _: fn(pao_files::ReadOptions, u64) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_lines_skipped; }
fn files_ReadOptions_with_column_names() { let _: fn(pao_files::ReadOptions, std::vec::Vec<std::string::String>) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_column_names; }
fn files_ReadOptions_with_decimal_mark() { let _: fn(pao_files::ReadOptions, pao_files::DecimalMark) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_decimal_mark; }
fn files_ReadOptions_with_date_order() { let _: fn(pao_files::ReadOptions, pao_files::DateOrder) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_date_order; }
fn files_ReadOptions_with_null(a0: pao_files::ReadOptions, a1: impl std::convert::Into<std::string::String>) -> pao_files::ReadOptions { <pao_files::ReadOptions>::with_null(a0, a1) }
fn files_ReadOptions_with_text_column() { let _: fn(pao_files::ReadOptions, &str) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_text_column; }
fn files_ReadOptions_with_spaces_kept() { let _: fn(pao_files::ReadOptions) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_spaces_kept; }
fn files_ReadOptions_with_all_text() { let _: fn(pao_files::ReadOptions) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_all_text; }
fn files_ReadOptions_with_quotes() { let _: fn(pao_files::ReadOptions, bool) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_quotes; }
fn files_ReadOptions_with_footer_rows() { let _: fn(pao_files::ReadOptions, usize) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_footer_rows; }
fn files_ReadOptions_with_sheet(a0: pao_files::ReadOptions, a1: impl std::convert::Into<std::string::String>) -> pao_files::ReadOptions { <pao_files::ReadOptions>::with_sheet(a0, a1) }
fn files_ReadOptions_with_rows_key(a0: pao_files::ReadOptions, a1: impl std::convert::Into<std::string::String>) -> pao_files::ReadOptions { <pao_files::ReadOptions>::with_rows_key(a0, a1) }
fn files_ReadOptions_with_syntax() { let _: fn(pao_files::ReadOptions, pao_files::Syntax) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_syntax; }
fn files_ReadOptions_with_union_by_name() { let _: fn(pao_files::ReadOptions) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_union_by_name; }
fn files_ReadOptions_with_partitions_ignored() { let _: fn(pao_files::ReadOptions) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_partitions_ignored; }
fn files_ReadOptions_with_file_name_column() { let _: fn(pao_files::ReadOptions, &str) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_file_name_column; }
fn files_ReadOptions_with_max_unpacked() { let _: fn(pao_files::ReadOptions, u64) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_max_unpacked; }
fn files_ReadOptions_with_threads() { let _: fn(pao_files::ReadOptions, std::num::NonZeroUsize) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_threads; }
fn files_ReadOptions_with_cache_bytes() { let _: fn(pao_files::ReadOptions, usize) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_cache_bytes; }
fn files_ReadOptions_with_storage() { let _: fn(pao_files::ReadOptions, std::sync::Arc<dyn pao_files::Storage>) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_storage; }
fn files_ReadOptions_decode() { let _: fn(&pao_files::ReadOptions, &std::path::Path, &[u8]) -> std::result::Result<(std::string::String, std::option::Option<pao_files::Diagnostic>,), pao_files::Diagnostic> = <pao_files::ReadOptions>::decode; }
fn files_ReadOptions_traits_0(it: pao_files::ReadOptions) -> impl serde::Serialize + std::clone::Clone + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }
fn files_ReadOptions_traits_1<'de>(it: pao_files::ReadOptions) -> impl serde::Deserialize<'de> { it }

fn files_Setting(it: pao_datafusion::files::Setting) { match it { pao_datafusion::files::Setting::Encoding => {} pao_datafusion::files::Setting::Delimiter => {} pao_datafusion::files::Setting::HeaderLine => {} pao_datafusion::files::Setting::DecimalMark => {} pao_datafusion::files::Setting::DateOrder => {} pao_datafusion::files::Setting::Null => {} pao_datafusion::files::Setting::TextColumn => {} pao_datafusion::files::Setting::Quotes => {} pao_datafusion::files::Setting::FooterRows => {} pao_datafusion::files::Setting::Sheet => {} pao_datafusion::files::Setting::RowsKey => {} pao_datafusion::files::Setting::UnionByName => {} pao_datafusion::files::Setting::MaxUnpacked => {} _ => {} } }
fn files_Setting_traits_0(it: pao_files::Setting) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn files_Syntax(it: pao_datafusion::files::Syntax) { match it { pao_datafusion::files::Syntax::Delimited => {} pao_datafusion::files::Syntax::Json => {} _ => {} } }
fn files_Syntax_traits_0(it: pao_files::Syntax) -> impl serde::Serialize + std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }
fn files_Syntax_traits_1<'de>(it: pao_files::Syntax) -> impl serde::Deserialize<'de> { it }

fn files_explained() { let _: fn(datafusion::object_store::Error) -> std::io::Error = pao_datafusion::files::explained; }

fn files_OpenTables(it: pao_datafusion::files::OpenTables) { match it { pao_datafusion::files::OpenTables { .. } => { } } }
fn files_OpenTables_scan(a0: &pao_datafusion::files::OpenTables, a1: &str, a2: std::sync::Arc<datafusion::execution::runtime_env::RuntimeEnv>) -> impl Future<Output = datafusion::common::Result<pao_datafusion::files::TableScanExec>> + Send { <pao_datafusion::files::OpenTables>::scan(a0, a1, a2) }
fn files_OpenTables_traits_0(it: pao_datafusion::files::OpenTables) -> impl std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn files_TableScanExec(it: pao_datafusion::files::TableScanExec) { match it { pao_datafusion::files::TableScanExec { .. } => { } } }
fn files_TableScanExec_to_text() { let _: fn(&pao_datafusion::files::TableScanExec) -> std::option::Option<std::string::String> = <pao_datafusion::files::TableScanExec>::to_text; }
fn files_TableScanExec_traits_0(it: pao_datafusion::files::TableScanExec) -> impl datafusion::physical_plan::DisplayAs + datafusion::physical_plan::ExecutionPlan + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn files_FileTable(it: pao_datafusion::files::FileTable) { match it { pao_datafusion::files::FileTable { .. } => { } } }
fn files_FileTable_open(a0: &datafusion::execution::context::SessionContext, a1: impl std::convert::AsRef<std::path::Path> + Send, a2: &pao_files::ReadOptions) -> impl Future<Output = std::result::Result<pao_datafusion::files::FileTable, pao_files::Diagnostic>> + Send { <pao_datafusion::files::FileTable>::open(a0, a1, a2) }
fn files_FileTable_open_all(a0: &datafusion::execution::context::SessionContext, a1: std::vec::Vec<std::path::PathBuf>, a2: &pao_files::ReadOptions) -> impl Future<Output = std::result::Result<pao_datafusion::files::FileTable, pao_files::Diagnostic>> + Send { <pao_datafusion::files::FileTable>::open_all(a0, a1, a2) }
fn files_FileTable_with_nested_as_text() { let _: fn(&pao_datafusion::files::FileTable) -> std::option::Option<pao_datafusion::files::FileTable> = <pao_datafusion::files::FileTable>::with_nested_as_text; }
fn files_FileTable_provider() { let _: fn(&pao_datafusion::files::FileTable) -> std::sync::Arc<dyn datafusion::catalog::TableProvider> = <pao_datafusion::files::FileTable>::provider; }
fn files_FileTable_notes() { let _: for<'s> fn(&'s pao_datafusion::files::FileTable) -> &'s [pao_files::Diagnostic] = <pao_datafusion::files::FileTable>::notes; }
fn files_FileTable_ambiguities() { let _: for<'s> fn(&'s pao_datafusion::files::FileTable) -> &'s [pao_files::Diagnostic] = <pao_datafusion::files::FileTable>::ambiguities; }
fn files_FileTable_traits_0(it: pao_datafusion::files::FileTable) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn portable_scalar_function() { let _: fn(&str) -> std::option::Option<std::sync::Arc<datafusion::logical_expr::ScalarUDF>> = pao_datafusion::portable::scalar_function; }

fn portable_exact_sum() { let _: fn() -> std::sync::Arc<datafusion::logical_expr::AggregateUDF> = pao_datafusion::portable::exact_sum; }

fn portable_is_row_counter() { let _: fn(&(dyn datafusion::physical_plan::ExecutionPlan)) -> bool = pao_datafusion::portable::is_row_counter; }

fn sql_columns_read() { let _: fn(&datafusion::execution::context::SessionState, &datafusion::logical_expr::LogicalPlan) -> std::result::Result<std::collections::HashSet<(std::string::String, std::string::String,)>, pao_datafusion::Error> = pao_datafusion::sql::columns_read; }

const _: usize = pao_datafusion::sql::STACK_BYTES;

fn sql_functions() { let _: fn() -> std::vec::Vec<std::sync::Arc<datafusion::logical_expr::ScalarUDF>> = pao_datafusion::sql::functions; }

fn sql_Query(it: pao_datafusion::sql::Query) { match it { pao_datafusion::sql::Query { .. } => { } } }
fn sql_Query_parse() { let _: fn(&str) -> datafusion::common::Result<pao_datafusion::sql::Query, pao_datafusion::Error> = <pao_datafusion::sql::Query>::parse; }
fn sql_Query_is_explain() { let _: fn(&pao_datafusion::sql::Query) -> bool = <pao_datafusion::sql::Query>::is_explain; }
fn sql_Query_statement() { let _: for<'s> fn(&'s pao_datafusion::sql::Query) -> &'s datafusion::sql::parser::Statement = <pao_datafusion::sql::Query>::statement; }
fn sql_Query_rewrite<E>(a0: pao_datafusion::sql::Query, a1: impl std::ops::FnOnce(datafusion::sql::parser::Statement) -> datafusion::common::Result<datafusion::sql::parser::Statement, E>) -> datafusion::common::Result<pao_datafusion::sql::Query, E> { <pao_datafusion::sql::Query>::rewrite(a0, a1) }
fn sql_Query_tables() { let _: fn(&pao_datafusion::sql::Query, &datafusion::execution::context::SessionState) -> datafusion::common::Result<std::vec::Vec<datafusion::common::TableReference>, pao_datafusion::Error> = <pao_datafusion::sql::Query>::tables; }
fn sql_Query_plan(a0: &pao_datafusion::sql::Query, a1: &datafusion::execution::context::SessionState) -> impl Future<Output = datafusion::common::Result<datafusion::logical_expr::LogicalPlan, pao_datafusion::Error>> + Send { <pao_datafusion::sql::Query>::plan(a0, a1) }
fn sql_Query_traits_0(it: pao_datafusion::sql::Query) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn ArgumentBytes(it: pao_datafusion::ArgumentBytes) { match it { pao_datafusion::ArgumentBytes { .. } => { } } }
fn ArgumentBytes_count() { let _: fn(&pao_datafusion::ArgumentBytes) -> u64 = <pao_datafusion::ArgumentBytes>::count; }
fn ArgumentBytes_mean() { let _: fn(&pao_datafusion::ArgumentBytes) -> f64 = <pao_datafusion::ArgumentBytes>::mean; }
fn ArgumentBytes_deviation() { let _: fn(&pao_datafusion::ArgumentBytes) -> f64 = <pao_datafusion::ArgumentBytes>::deviation; }
fn ArgumentBytes_max() { let _: fn(&pao_datafusion::ArgumentBytes) -> u64 = <pao_datafusion::ArgumentBytes>::max; }
fn ArgumentBytes_measure() { let _: fn(&[datafusion::arrow::array::ArrayRef], usize) -> datafusion::common::Result<std::vec::Vec<u64>> = <pao_datafusion::ArgumentBytes>::measure; }
fn ArgumentBytes_traits_0(it: pao_datafusion::ArgumentBytes) -> impl std::clone::Clone + std::default::Default + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Bill(it: pao_datafusion::Bill) { match it { pao_datafusion::Bill { .. } => { } } }
fn Bill_stages() { let _: for<'s> fn(&'s pao_datafusion::Bill) -> &'s [pao_datafusion::Stage] = <pao_datafusion::Bill>::stages; }
fn Bill_proven_ratio() { let _: fn(&pao_datafusion::Bill) -> std::option::Option<f64> = <pao_datafusion::Bill>::proven_ratio; }
fn Bill_certified() { let _: fn(&pao_datafusion::Bill) -> bool = <pao_datafusion::Bill>::certified; }
fn Bill_doubt() { let _: for<'s> fn(&'s pao_datafusion::Bill) -> std::option::Option<&'s str> = <pao_datafusion::Bill>::doubt; }
fn Bill_is_paid() { let _: fn(&pao_datafusion::Bill) -> bool = <pao_datafusion::Bill>::is_paid; }
fn Bill_traits_0(it: pao_datafusion::Bill) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Stage(it: pao_datafusion::Stage) { match it { pao_datafusion::Stage { .. } => { } } }
fn Stage_label() { let _: for<'s> fn(&'s pao_datafusion::Stage) -> &'s str = <pao_datafusion::Stage>::label; }
fn Stage_price() { let _: fn(&pao_datafusion::Stage) -> std::option::Option<f64> = <pao_datafusion::Stage>::price; }
fn Stage_arguments() { let _: fn(&pao_datafusion::Stage) -> std::option::Option<u64> = <pao_datafusion::Stage>::arguments; }
fn Stage_calls() { let _: fn(&pao_datafusion::Stage) -> u64 = <pao_datafusion::Stage>::calls; }
fn Stage_expected() { let _: fn(&pao_datafusion::Stage) -> std::option::Option<f64> = <pao_datafusion::Stage>::expected; }
fn Stage_traits_0(it: pao_datafusion::Stage) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Block(it: pao_datafusion::Block) { match it { pao_datafusion::Block { .. } => { } } }
fn Block_optimizer() { let _: for<'s> fn(&'s pao_datafusion::Block) -> &'s pao_optimizer::JoinOptimizer = <pao_datafusion::Block>::optimizer; }
fn Block_outcome() { let _: for<'s> fn(&'s pao_datafusion::Block) -> &'s pao_core::Outcome<pao_optimizer::Plan> = <pao_datafusion::Block>::outcome; }
fn Block_traits_0(it: pao_datafusion::Block) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Error(it: pao_datafusion::Error) { match it { pao_datafusion::Error::DataFusion(f0) => { let _: datafusion::common::DataFusionError = f0; } pao_datafusion::Error::Settings(f0) => { let _: pao_core::Error = f0; } pao_datafusion::Error::Cost { function: f0, cost: f1, .. } => { let _: std::string::String = f0; let _: f64 = f1; } pao_datafusion::Error::NotAQuery(f0) => { let _: std::string::String = f0; } pao_datafusion::Error::AlreadyExecuted => {} _ => {} } }
fn Error_traits_0(it: pao_datafusion::Error) -> impl std::convert::From<datafusion::common::DataFusionError> + std::convert::From<pao_core::Error> + std::error::Error + std::fmt::Debug + std::fmt::Display + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Forecast(it: pao_datafusion::Forecast) { match it { pao_datafusion::Forecast { .. } => { } } }
fn Forecast_function() { let _: for<'s> fn(&'s pao_datafusion::Forecast) -> &'s str = <pao_datafusion::Forecast>::function; }
fn Forecast_label() { let _: for<'s> fn(&'s pao_datafusion::Forecast) -> &'s str = <pao_datafusion::Forecast>::label; }
fn Forecast_constants() { let _: for<'s> fn(&'s pao_datafusion::Forecast) -> &'s [std::option::Option<datafusion::common::ScalarValue>] = <pao_datafusion::Forecast>::constants; }
fn Forecast_price() { let _: fn(&pao_datafusion::Forecast) -> std::option::Option<f64> = <pao_datafusion::Forecast>::price; }
fn Forecast_sampled() { let _: fn(&pao_datafusion::Forecast) -> u64 = <pao_datafusion::Forecast>::sampled; }
fn Forecast_lower() { let _: fn(&pao_datafusion::Forecast) -> f64 = <pao_datafusion::Forecast>::lower; }
fn Forecast_estimate() { let _: fn(&pao_datafusion::Forecast) -> std::option::Option<f64> = <pao_datafusion::Forecast>::estimate; }
fn Forecast_upper() { let _: fn(&pao_datafusion::Forecast) -> std::option::Option<f64> = <pao_datafusion::Forecast>::upper; }
fn Forecast_arguments() { let _: for<'s> fn(&'s pao_datafusion::Forecast) -> std::option::Option<&'s pao_datafusion::ArgumentBytes> = <pao_datafusion::Forecast>::arguments; }
fn Forecast_traits_0(it: pao_datafusion::Forecast) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Function(it: pao_datafusion::Function) { match it { pao_datafusion::Function { .. } => { } } }
fn Function_new() { let _: fn() -> pao_datafusion::Function = <pao_datafusion::Function>::new; }
fn Function_with_cost() { let _: fn(pao_datafusion::Function, f64) -> pao_datafusion::Function = <pao_datafusion::Function>::with_cost; }
fn Function_with_hooks() { let _: fn(pao_datafusion::Function, std::sync::Arc<dyn pao_datafusion::Hooks>) -> pao_datafusion::Function = <pao_datafusion::Function>::with_hooks; }
fn Function_traits_0(it: pao_datafusion::Function) -> impl std::clone::Clone + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Hooks_supertraits<T>(it: T) -> impl std::fmt::Debug + std::marker::Send + std::marker::Sync where T: pao_datafusion::Hooks { it }
fn Hooks_price<T>() where T: pao_datafusion::Hooks { let _: fn(&T, &[std::option::Option<datafusion::common::ScalarValue>], std::option::Option<f64>) -> std::option::Option<f64> = <T as pao_datafusion::Hooks>::price; }
fn Hooks_own_time<T>() where T: pao_datafusion::Hooks { let _: fn(&T) -> std::option::Option<std::time::Duration> = <T as pao_datafusion::Hooks>::own_time; }
fn Hooks_is_strict<T>() where T: pao_datafusion::Hooks { let _: fn(&T) -> bool = <T as pao_datafusion::Hooks>::is_strict; }
fn Hooks_is_fatal<T>() where T: pao_datafusion::Hooks { let _: fn(&T, &datafusion::common::DataFusionError) -> bool = <T as pao_datafusion::Hooks>::is_fatal; }
fn Hooks_pilot_calls<T>() where T: pao_datafusion::Hooks { let _: fn(&T) -> u64 = <T as pao_datafusion::Hooks>::pilot_calls; }
fn Hooks_dyn(it: &dyn pao_datafusion::Hooks<>) {  }
struct HooksLeast<T>(T);
impl<T> pao_datafusion::Hooks for HooksLeast<T> where Self: std::fmt::Debug + std::marker::Send + std::marker::Sync {
}
struct HooksMost<T>(T);
impl<T> pao_datafusion::Hooks for HooksMost<T> where Self: std::fmt::Debug + std::marker::Send + std::marker::Sync {
    fn price(self: &Self, constants: &[std::option::Option<datafusion::common::ScalarValue>], measured: std::option::Option<f64>) -> std::option::Option<f64> { panic!() }
    fn own_time(self: &Self) -> std::option::Option<std::time::Duration> { panic!() }
    fn is_strict(self: &Self) -> bool { panic!() }
    fn is_fatal(self: &Self, error: &datafusion::common::DataFusionError) -> bool { panic!() }
    fn pilot_calls(self: &Self) -> u64 { panic!() }
}

const _: std::time::Duration = pao_datafusion::ROW_TIME;

fn Explanation(it: pao_datafusion::Explanation) { match it { pao_datafusion::Explanation { .. } => { } } }
fn Explanation_certified() { let _: fn(&pao_datafusion::Explanation) -> bool = <pao_datafusion::Explanation>::certified; }
fn Explanation_bill() { let _: for<'s> fn(&'s pao_datafusion::Explanation) -> std::option::Option<&'s pao_datafusion::Bill> = <pao_datafusion::Explanation>::bill; }
fn Explanation_blocks() { let _: for<'s> fn(&'s pao_datafusion::Explanation) -> &'s [pao_datafusion::Block] = <pao_datafusion::Explanation>::blocks; }
fn Explanation_notes() { let _: for<'s> fn(&'s pao_datafusion::Explanation) -> &'s [std::string::String] = <pao_datafusion::Explanation>::notes; }
fn Explanation_forecast() { let _: for<'s> fn(&'s pao_datafusion::Explanation) -> &'s [pao_datafusion::Forecast] = <pao_datafusion::Explanation>::forecast; }
fn Explanation_traits_0(it: pao_datafusion::Explanation) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Planned(it: pao_datafusion::Planned) { match it { pao_datafusion::Planned { .. } => { } } }
fn Planned_certified() { let _: fn(&pao_datafusion::Planned) -> bool = <pao_datafusion::Planned>::certified; }
fn Planned_bill() { let _: for<'s> fn(&'s pao_datafusion::Planned) -> std::option::Option<&'s pao_datafusion::Bill> = <pao_datafusion::Planned>::bill; }
fn Planned_schema() { let _: fn(&pao_datafusion::Planned) -> datafusion::arrow::datatypes::SchemaRef = <pao_datafusion::Planned>::schema; }
fn Planned_blocks() { let _: for<'s> fn(&'s pao_datafusion::Planned) -> &'s [pao_datafusion::Block] = <pao_datafusion::Planned>::blocks; }
fn Planned_notes() { let _: for<'s> fn(&'s pao_datafusion::Planned) -> &'s [std::string::String] = <pao_datafusion::Planned>::notes; }
fn Planned_physical_plan() { let _: for<'s> fn(&'s pao_datafusion::Planned) -> &'s std::sync::Arc<dyn datafusion::physical_plan::ExecutionPlan> = <pao_datafusion::Planned>::physical_plan; }
fn Planned_execute() { let _: fn(&pao_datafusion::Planned) -> std::result::Result<datafusion::execution::SendableRecordBatchStream, pao_datafusion::Error> = <pao_datafusion::Planned>::execute; }
fn Planned_report() { let _: fn(&pao_datafusion::Planned) -> pao_datafusion::Report = <pao_datafusion::Planned>::report; }
fn Planned_traits_0(it: pao_datafusion::Planned) -> impl std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Planner(it: pao_datafusion::Planner) { match it { pao_datafusion::Planner { .. } => { } } }
fn Planner_new() { let _: fn(pao_core::Settings) -> pao_datafusion::Planner = <pao_datafusion::Planner>::new; }
fn Planner_with_seed() { let _: fn(pao_datafusion::Planner, u64) -> pao_datafusion::Planner = <pao_datafusion::Planner>::with_seed; }
fn Planner_with_cost_model() { let _: fn(pao_datafusion::Planner, pao_cost::Model) -> pao_datafusion::Planner = <pao_datafusion::Planner>::with_cost_model; }
fn Planner_with_jobs() { let _: fn(pao_datafusion::Planner, u32) -> pao_datafusion::Planner = <pao_datafusion::Planner>::with_jobs; }
fn Planner_with_function(a0: pao_datafusion::Planner, a1: impl std::convert::Into<std::string::String>, a2: pao_datafusion::Function) -> pao_datafusion::Planner { <pao_datafusion::Planner>::with_function(a0, a1, a2) }
fn Planner_plan(a0: &pao_datafusion::Planner, a1: &datafusion::execution::context::SessionState, a2: datafusion::logical_expr::LogicalPlan) -> impl Future<Output = std::result::Result<pao_datafusion::Planned, pao_datafusion::Error>> + Send { <pao_datafusion::Planner>::plan(a0, a1, a2) }
fn Planner_explain(a0: &pao_datafusion::Planner, a1: &datafusion::execution::context::SessionState, a2: datafusion::logical_expr::LogicalPlan) -> impl Future<Output = std::result::Result<pao_datafusion::Explanation, pao_datafusion::Error>> + Send { <pao_datafusion::Planner>::explain(a0, a1, a2) }
fn Planner_traits_0(it: pao_datafusion::Planner) -> impl std::clone::Clone + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Report(it: pao_datafusion::Report) { match it { pao_datafusion::Report { .. } => { } } }
fn Report_blocks() { let _: for<'s> fn(&'s pao_datafusion::Report) -> &'s [std::vec::Vec<pao_datafusion::Step>] = <pao_datafusion::Report>::blocks; }
fn Report_functions() { let _: for<'s> fn(&'s pao_datafusion::Report) -> &'s [pao_datafusion::Usage] = <pao_datafusion::Report>::functions; }
fn Report_warnings() { let _: for<'s> fn(&'s pao_datafusion::Report) -> &'s [std::string::String] = <pao_datafusion::Report>::warnings; }
fn Report_traits_0(it: pao_datafusion::Report) -> impl std::clone::Clone + std::fmt::Debug + std::fmt::Display + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Step(it: pao_datafusion::Step) { match it { pao_datafusion::Step { .. } => { } } }
fn Step_depth() { let _: fn(&pao_datafusion::Step) -> usize = <pao_datafusion::Step>::depth; }
fn Step_operation() { let _: for<'s> fn(&'s pao_datafusion::Step) -> &'s str = <pao_datafusion::Step>::operation; }
fn Step_estimated_rows() { let _: fn(&pao_datafusion::Step) -> f64 = <pao_datafusion::Step>::estimated_rows; }
fn Step_rows() { let _: fn(&pao_datafusion::Step) -> u64 = <pao_datafusion::Step>::rows; }
fn Step_estimated_calls() { let _: fn(&pao_datafusion::Step) -> std::option::Option<f64> = <pao_datafusion::Step>::estimated_calls; }
fn Step_calls() { let _: fn(&pao_datafusion::Step) -> std::option::Option<u64> = <pao_datafusion::Step>::calls; }
fn Step_traits_0(it: pao_datafusion::Step) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Usage(it: pao_datafusion::Usage) { match it { pao_datafusion::Usage { .. } => { } } }
fn Usage_function() { let _: for<'s> fn(&'s pao_datafusion::Usage) -> &'s str = <pao_datafusion::Usage>::function; }
fn Usage_label() { let _: for<'s> fn(&'s pao_datafusion::Usage) -> &'s str = <pao_datafusion::Usage>::label; }
fn Usage_price() { let _: fn(&pao_datafusion::Usage) -> std::option::Option<f64> = <pao_datafusion::Usage>::price; }
fn Usage_sampled() { let _: fn(&pao_datafusion::Usage) -> u64 = <pao_datafusion::Usage>::sampled; }
fn Usage_calls() { let _: fn(&pao_datafusion::Usage) -> u64 = <pao_datafusion::Usage>::calls; }
fn Usage_traits_0(it: pao_datafusion::Usage) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }
