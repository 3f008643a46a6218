// Release of 2026-12-24, as record.py found it. Do not edit.

fn Error(it: pao::Error) { match it { pao::Error { .. } => { } } }
fn Error_new(a0: pao::ErrorKind, a1: impl std::convert::Into<std::string::String>) -> pao::Error { <pao::Error>::new(a0, a1) }
fn Error_kind() { let _: fn(&pao::Error) -> pao::ErrorKind = <pao::Error>::kind; }
fn Error_traits_0(it: pao::Error) -> impl std::clone::Clone + std::error::Error + std::fmt::Debug + std::fmt::Display + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn ErrorKind(it: pao::ErrorKind) { match it { pao::ErrorKind::BadInput => {} pao::ErrorKind::Failed => {} pao::ErrorKind::Cap => {} pao::ErrorKind::Interrupted => {} _ => {} } }
fn ErrorKind_traits_0(it: pao::ErrorKind) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Problem<'a>(it: pao::Problem<'a>) { match it { pao::Problem { .. } => { } } }
fn Problem_new<'a>() { let _: fn(&'a pao_sim::QueryFile, pao::Tuning) -> std::result::Result<pao::Problem<'a>, pao::Error> = <pao::Problem<'a>>::new; }
fn Problem_simulate<'a>(a0: pao::Problem<'a>, a1: impl std::ops::FnMut(&pao_core::Round<pao_optimizer::Plan>) -> ()) -> std::result::Result<pao_report::Block, pao::Error> { <pao::Problem<'a>>::simulate(a0, a1) }
fn Problem_sample<'a>(a0: pao::Problem<'a>, a1: &mut impl pao_core::Sampler<Error: std::marker::Send + std::marker::Sync>, a2: impl std::ops::FnMut(&pao_core::Round<pao_optimizer::Plan>) -> ()) -> std::result::Result<pao_report::Block, pao::Error> { <pao::Problem<'a>>::sample(a0, a1, a2) }
fn Problem_traits_0<'a>(it: pao::Problem<'a>) -> impl std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Tuning(it: pao::Tuning) { match it { pao::Tuning { .. } => { } } }
fn Tuning_new() { let _: fn(pao_core::Settings) -> pao::Tuning = <pao::Tuning>::new; }
fn Tuning_with_cost_model() { let _: fn(pao::Tuning, pao_cost::Model) -> pao::Tuning = <pao::Tuning>::with_cost_model; }
fn Tuning_with_plan_space() { let _: fn(pao::Tuning, pao_optimizer::PlanSpace) -> pao::Tuning = <pao::Tuning>::with_plan_space; }
fn Tuning_with_seed() { let _: fn(pao::Tuning, u64) -> pao::Tuning = <pao::Tuning>::with_seed; }
fn Tuning_seed() { let _: fn(&pao::Tuning) -> u64 = <pao::Tuning>::seed; }
fn Tuning_traits_0(it: pao::Tuning) -> impl std::clone::Clone + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn verify() { let _: fn(&pao_sim::QueryFile, &str, &str) -> anyhow::Result<pao_report::Certificate, pao::Error> = pao::verify; }

use pao::arrow as _;

fn ReadOptions(it: pao::ReadOptions) { match it { pao::ReadOptions { .. } => { } } }
fn ReadOptions_with_encoding() { let _: fn(pao_files::ReadOptions, &str) -> std::result::Result<pao_files::ReadOptions, pao_files::Diagnostic> = <pao_files::ReadOptions>::with_encoding; }
fn ReadOptions_with_delimiter() { let _: fn(pao_files::ReadOptions, char) -> std::result::Result<pao_files::ReadOptions, pao_files::Diagnostic> = <pao_files::ReadOptions>::with_delimiter; }
fn ReadOptions_with_header_line() { let _: fn(pao_files::ReadOptions, u64) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_header_line; }
fn ReadOptions_with_header_expected() { let _: fn(pao_files::ReadOptions) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_header_expected; }
fn ReadOptions_with_lines_skipped() { let _: fn(pao_files::ReadOptions, u64) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_lines_skipped; }
fn ReadOptions_with_column_names() { let _: fn(pao_files::ReadOptions, std::vec::Vec<std::string::String>) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_column_names; }
fn ReadOptions_with_decimal_mark() { let _: fn(pao_files::ReadOptions, pao_files::DecimalMark) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_decimal_mark; }
fn ReadOptions_with_date_order() { let _: fn(pao_files::ReadOptions, pao_files::DateOrder) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_date_order; }
fn ReadOptions_with_null(a0: pao_files::ReadOptions, a1: impl std::convert::Into<std::string::String>) -> pao_files::ReadOptions { <pao_files::ReadOptions>::with_null(a0, a1) }
fn ReadOptions_with_text_column() { let _: fn(pao_files::ReadOptions, &str) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_text_column; }
fn ReadOptions_with_spaces_kept() { let _: fn(pao_files::ReadOptions) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_spaces_kept; }
fn ReadOptions_with_all_text() { let _: fn(pao_files::ReadOptions) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_all_text; }
fn ReadOptions_with_quotes() { let _: fn(pao_files::ReadOptions, bool) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_quotes; }
fn ReadOptions_with_footer_rows() { let _: fn(pao_files::ReadOptions, usize) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_footer_rows; }
fn ReadOptions_with_sheet(a0: pao_files::ReadOptions, a1: impl std::convert::Into<std::string::String>) -> pao_files::ReadOptions { <pao_files::ReadOptions>::with_sheet(a0, a1) }
fn ReadOptions_with_rows_key(a0: pao_files::ReadOptions, a1: impl std::convert::Into<std::string::String>) -> pao_files::ReadOptions { <pao_files::ReadOptions>::with_rows_key(a0, a1) }
fn ReadOptions_with_syntax() { let _: fn(pao_files::ReadOptions, pao_files::Syntax) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_syntax; }
fn ReadOptions_with_union_by_name() { let _: fn(pao_files::ReadOptions) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_union_by_name; }
fn ReadOptions_with_partitions_ignored() { let _: fn(pao_files::ReadOptions) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_partitions_ignored; }
fn ReadOptions_with_file_name_column() { let _: fn(pao_files::ReadOptions, &str) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_file_name_column; }
fn ReadOptions_with_max_unpacked() { let _: fn(pao_files::ReadOptions, u64) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_max_unpacked; }
fn ReadOptions_with_threads() { let _: fn(pao_files::ReadOptions, std::num::NonZeroUsize) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_threads; }
fn ReadOptions_with_cache_bytes() { let _: fn(pao_files::ReadOptions, usize) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_cache_bytes; }
fn ReadOptions_with_storage() { let _: fn(pao_files::ReadOptions, std::sync::Arc<dyn pao_files::Storage>) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_storage; }
fn ReadOptions_decode() { let _: fn(&pao_files::ReadOptions, &std::path::Path, &[u8]) -> std::result::Result<(std::string::String, std::option::Option<pao_files::Diagnostic>,), pao_files::Diagnostic> = <pao_files::ReadOptions>::decode; }
fn ReadOptions_traits_0(it: pao_files::ReadOptions) -> impl serde::Serialize + std::clone::Clone + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }
fn ReadOptions_traits_1<'de>(it: pao_files::ReadOptions) -> impl serde::Deserialize<'de> { it }

fn Model(it: pao::Model) { match it { pao::Model { .. } => { } } }
fn Model_new(a0: &str, a1: impl std::convert::Into<std::string::String>) -> std::result::Result<pao_functions::Model, pao_functions::Error> { <pao_functions::Model>::new(a0, a1) }
fn Model_with_key() { let _: fn(pao_functions::Model, &str) -> pao_functions::Model = <pao_functions::Model>::with_key; }
fn Model_with_key_header() { let _: fn(pao_functions::Model, &str) -> std::result::Result<pao_functions::Model, pao_functions::Error> = <pao_functions::Model>::with_key_header; }
fn Model_with_field() { let _: fn(pao_functions::Model, &str, serde_json::Value) -> std::result::Result<pao_functions::Model, pao_functions::Error> = <pao_functions::Model>::with_field; }
fn Model_with_media() { let _: fn(pao_functions::Model, pao_functions::Media) -> pao_functions::Model = <pao_functions::Model>::with_media; }
fn Model_with_max_tokens() { let _: fn(pao_functions::Model, std::num::NonZeroU32) -> pao_functions::Model = <pao_functions::Model>::with_max_tokens; }
fn Model_with_retries() { let _: fn(pao_functions::Model, u32) -> pao_functions::Model = <pao_functions::Model>::with_retries; }
fn Model_with_backoff() { let _: fn(pao_functions::Model, std::time::Duration) -> pao_functions::Model = <pao_functions::Model>::with_backoff; }
fn Model_with_requests_per_minute() { let _: fn(pao_functions::Model, std::num::NonZeroU64) -> pao_functions::Model = <pao_functions::Model>::with_requests_per_minute; }
fn Model_with_tokens_per_minute() { let _: fn(pao_functions::Model, std::num::NonZeroU64) -> pao_functions::Model = <pao_functions::Model>::with_tokens_per_minute; }
fn Model_with_prices() { let _: fn(pao_functions::Model, pao_functions::TokenPrices) -> pao_functions::Model = <pao_functions::Model>::with_prices; }
fn Model_with_prices_of(a0: pao_functions::Model, a1: impl std::convert::Into<std::string::String>, a2: pao_functions::TokenPrices) -> pao_functions::Model { <pao_functions::Model>::with_prices_of(a0, a1, a2) }
fn Model_with_store() { let _: fn(pao_functions::Model, pao_functions::Store) -> pao_functions::Model = <pao_functions::Model>::with_store; }
fn Model_has_media() { let _: fn(&pao_functions::Model) -> bool = <pao_functions::Model>::has_media; }
fn Model_has_prices() { let _: fn(&pao_functions::Model) -> bool = <pao_functions::Model>::has_prices; }
fn Model_of_hosts() { let _: fn(&pao_functions::Hosts) -> std::option::Option<pao_functions::Model> = <pao_functions::Model>::of_hosts; }
fn Model_traits_0(it: pao_functions::Model) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Type(it: pao::Type) { match it { pao::Type::Boolean => {} pao::Type::BigInt => {} pao::Type::Double => {} pao::Type::Text => {} pao::Type::Fields => {} _ => {} } }
fn Type_traits_0(it: pao_functions::Type) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::default::Default + std::fmt::Debug + std::fmt::Display + std::hash::Hash + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe + std::str::FromStr<Err = pao_functions::Error> { it }

fn Value(it: pao::Value) { match it { pao::Value::Null => {} pao::Value::Boolean(f0) => { let _: bool = f0; } pao::Value::BigInt(f0) => { let _: i64 = f0; } pao::Value::Double(f0) => { let _: f64 = f0; } pao::Value::Text(f0) => { let _: std::sync::Arc<str> = f0; } pao::Value::Fields(f0) => { let _: std::sync::Arc<[std::option::Option<std::string::String>]> = f0; } _ => {} } }
fn Value_traits_0(it: pao_functions::Value) -> impl serde::Serialize + std::clone::Clone + std::cmp::PartialEq + std::convert::From<&'static str> + std::convert::From<bool> + std::convert::From<f64> + std::convert::From<i64> + std::convert::From<std::string::String> + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }
fn Value_traits_1<T>(it: pao_functions::Value) -> impl std::convert::From<std::option::Option<T>> where T: std::convert::Into<pao_functions::Value> { it }

use pao::Json as _;

fn Output_supertraits<T>(it: T) -> impl Sized where T: pao::Output { it }
fn Output_open<T>() where T: pao::Output { let _: fn(&mut T, &datafusion::arrow::datatypes::SchemaRef) -> anyhow::Result<(), pao::Error> = <T as pao::Output>::open; }
fn Output_write<T>() where T: pao::Output { let _: fn(&mut T, datafusion::arrow::array::RecordBatch) -> anyhow::Result<bool, pao::Error> = <T as pao::Output>::write; }
fn Output_note<T>() where T: pao::Output { let _: fn(&mut T, &str) -> () = <T as pao::Output>::note; }
fn Output_tick<T>() where T: pao::Output { let _: fn(&mut T, &pao::Progress) -> () = <T as pao::Output>::tick; }
fn Output_dyn(it: &dyn pao::Output<>) {  }
struct OutputLeast<T>(T);
impl<T> pao::Output for OutputLeast<T> where Self: Sized {
}
struct OutputMost<T>(T);
impl<T> pao::Output for OutputMost<T> where Self: Sized {
    fn open(self: &mut Self, schema: &datafusion::arrow::datatypes::SchemaRef) -> anyhow::Result<(), pao::Error> { panic!() }
    fn write(self: &mut Self, batch: datafusion::arrow::array::RecordBatch) -> anyhow::Result<bool, pao::Error> { panic!() }
    fn note(self: &mut Self, text: &str) -> () { panic!() }
    fn tick(self: &mut Self, progress: &pao::Progress) -> () { panic!() }
}

fn CallError(it: Vec<pao::CallError>) -> Vec<std::boxed::Box<dyn std::error::Error + std::marker::Send + std::marker::Sync>> { it }

fn Callable_supertraits<T>(it: T) -> impl std::marker::Send + std::marker::Sync where T: pao::Callable { it }
fn Callable_call<T>() where T: pao::Callable { let _: fn(&T, &pao::Calls, &mut std::vec::Vec<pao_functions::Value>) -> std::result::Result<(), pao::CallError> = <T as pao::Callable>::call; }
fn Callable_dyn(it: &dyn pao::Callable<>) {  }
struct CallableLeast<T>(T);
impl<T> pao::Callable for CallableLeast<T> where Self: std::marker::Send + std::marker::Sync {
    fn call(self: &Self, calls: &pao::Calls, answers: &mut std::vec::Vec<pao_functions::Value>) -> std::result::Result<(), pao::CallError> { panic!() }
}
struct CallableMost<T>(T);
impl<T> pao::Callable for CallableMost<T> where Self: std::marker::Send + std::marker::Sync {
    fn call(self: &Self, calls: &pao::Calls, answers: &mut std::vec::Vec<pao_functions::Value>) -> std::result::Result<(), pao::CallError> { panic!() }
}

fn Calls(it: pao::Calls) { match it { pao::Calls { .. } => { } } }
fn Calls_count() { let _: fn(&pao::Calls) -> usize = <pao::Calls>::count; }
fn Calls_columns() { let _: for<'s> fn(&'s pao::Calls) -> std::option::Option<&'s [datafusion::arrow::array::ArrayRef]> = <pao::Calls>::columns; }
fn Calls_json() { let _: fn(&pao::Calls) -> std::result::Result<std::vec::Vec<std::string::String>, pao::CallError> = <pao::Calls>::json; }
fn Calls_traits_0(it: pao::Calls) -> impl std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Function(it: pao::Function) { match it { pao::Function { .. } => { } } }
fn Function_new<V>(a0: &str, a1: pao_functions::Type, a2: impl std::ops::Fn(&[serde_json::Value]) -> std::result::Result<V, pao::CallError> + std::marker::Send + std::marker::Sync + 'static) -> pao::Function where V: std::convert::Into<pao_functions::Value> { <pao::Function>::new(a0, a1, a2) }
fn Function_from_callable(a0: &str, a1: pao_functions::Type, a2: impl pao::Callable + 'static) -> pao::Function { <pao::Function>::from_callable(a0, a1, a2) }
fn Function_program() { let _: fn(&str, pao_functions::Type, &str) -> std::result::Result<pao::Function, pao::Error> = <pao::Function>::program; }
fn Function_with_cost() { let _: fn(pao::Function, f64) -> pao::Function = <pao::Function>::with_cost; }
fn Function_with_version(a0: pao::Function, a1: impl std::convert::Into<std::string::String>) -> pao::Function { <pao::Function>::with_version(a0, a1) }
fn Function_batched() { let _: fn(pao::Function, usize) -> pao::Function = <pao::Function>::batched; }
fn Function_concurrent() { let _: fn(pao::Function) -> pao::Function = <pao::Function>::concurrent; }
fn Function_name() { let _: for<'s> fn(&'s pao::Function) -> &'s str = <pao::Function>::name; }
fn Function_traits_0(it: pao::Function) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn ExactJson(it: pao::ExactJson) { match it { pao::ExactJson { .. } => {} } }
fn ExactJson_traits_0(it: pao::ExactJson) -> impl datafusion::arrow::json::EncoderFactory + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Cache(it: pao::Cache) { match it { pao::Cache::User => {} pao::Cache::At(f0) => { let _: std::path::PathBuf = f0; } pao::Cache::Off => {} _ => {} } }
fn Cache_traits_0(it: pao::Cache) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Options(it: pao::Options) { match it { pao::Options { .. } => { } } }
fn Options_with_tuning() { let _: fn(pao::Options, pao::Tuning) -> pao::Options = <pao::Options>::with_tuning; }
fn Options_with_postgres() { let _: fn(pao::Options, pao::Postgres) -> pao::Options = <pao::Options>::with_postgres; }
fn Options_with_cluster() { let _: fn(pao::Options, std::string::String) -> pao::Options = <pao::Options>::with_cluster; }
fn Options_with_memory_limit() { let _: fn(pao::Options, usize) -> pao::Options = <pao::Options>::with_memory_limit; }
fn Options_with_threads() { let _: fn(pao::Options, usize) -> pao::Options = <pao::Options>::with_threads; }
fn Options_with_model() { let _: fn(pao::Options, pao_functions::Model) -> pao::Options = <pao::Options>::with_model; }
fn Options_with_jobs() { let _: fn(pao::Options, usize) -> pao::Options = <pao::Options>::with_jobs; }
fn Options_with_call_timeout() { let _: fn(pao::Options, std::time::Duration) -> pao::Options = <pao::Options>::with_call_timeout; }
fn Options_with_null_on_error() { let _: fn(pao::Options, u64) -> pao::Options = <pao::Options>::with_null_on_error; }
fn Options_with_max_calls() { let _: fn(pao::Options, u64) -> pao::Options = <pao::Options>::with_max_calls; }
fn Options_with_max_spend() { let _: fn(pao::Options, f64) -> pao::Options = <pao::Options>::with_max_spend; }
fn Options_with_cache() { let _: fn(pao::Options, pao::Cache) -> pao::Options = <pao::Options>::with_cache; }
fn Options_with_cache_cleared() { let _: fn(pao::Options, bool) -> pao::Options = <pao::Options>::with_cache_cleared; }
fn Options_with_function_cost(a0: pao::Options, a1: impl std::convert::Into<std::string::String>, a2: f64) -> pao::Options { <pao::Options>::with_function_cost(a0, a1, a2) }
fn Options_traits_0(it: pao::Options) -> impl std::clone::Clone + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Postgres(it: pao::Postgres) { match it { pao::Postgres { .. } => { } } }
fn Postgres_new(a0: impl std::convert::Into<std::string::String>) -> pao::Postgres { <pao::Postgres>::new(a0) }
fn Postgres_with_sample_timeout() { let _: fn(pao::Postgres, std::time::Duration) -> pao::Postgres = <pao::Postgres>::with_sample_timeout; }
fn Postgres_with_parameters() { let _: fn(pao::Postgres, std::vec::Vec<std::option::Option<std::string::String>>) -> pao::Postgres = <pao::Postgres>::with_parameters; }
fn Postgres_with_opaque(a0: pao::Postgres, a1: impl std::convert::Into<std::string::String>) -> pao::Postgres { <pao::Postgres>::with_opaque(a0, a1) }
fn Postgres_traits_0(it: pao::Postgres) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Plan(it: pao::Plan) { match it { pao::Plan { .. } => { } } }
fn Plan_certified() { let _: fn(&pao::Plan) -> bool = <pao::Plan>::certified; }
fn Plan_verdict() { let _: fn(&pao::Plan) -> std::string::String = <pao::Plan>::verdict; }
fn Plan_notes() { let _: for<'s> fn(&'s pao::Plan) -> &'s [std::string::String] = <pao::Plan>::notes; }
fn Plan_warnings() { let _: for<'s> fn(&'s pao::Plan) -> &'s [std::string::String] = <pao::Plan>::warnings; }
fn Plan_tables() { let _: fn(&pao::Plan) -> std::string::String = <pao::Plan>::tables; }
fn Plan_statement() { let _: for<'s> fn(&'s pao::Plan) -> std::option::Option<&'s str> = <pao::Plan>::statement; }
fn Plan_text() { let _: fn(&pao::Plan) -> std::string::String = <pao::Plan>::text; }
fn Plan_json() { let _: fn(&pao::Plan) -> serde_json::Value = <pao::Plan>::json; }
fn Plan_dot() { let _: fn(&pao::Plan) -> std::string::String = <pao::Plan>::dot; }
fn Plan_html() { let _: fn(&pao::Plan, &str) -> std::string::String = <pao::Plan>::html; }
fn Plan_fragment() { let _: fn(&pao::Plan) -> std::string::String = <pao::Plan>::fragment; }
fn Plan_traits_0(it: pao::Plan) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Control(it: pao::Control) { match it { pao::Control { .. } => { } } }
fn Control_stop() { let _: fn(&pao::Control) -> () = <pao::Control>::stop; }
fn Control_abandon() { let _: fn(&pao::Control) -> () = <pao::Control>::abandon; }
fn Control_progress() { let _: fn(&pao::Control) -> pao::Progress = <pao::Control>::progress; }
fn Control_traits_0(it: pao::Control) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Progress(it: pao::Progress) { match it { pao::Progress { .. } => { } } }
fn Progress_done() { let _: fn(&pao::Progress) -> u64 = <pao::Progress>::done; }
fn Progress_under_way() { let _: fn(&pao::Progress) -> u64 = <pao::Progress>::under_way; }
fn Progress_asked() { let _: fn(&pao::Progress) -> u64 = <pao::Progress>::asked; }
fn Progress_traits_0(it: pao::Progress) -> impl std::clone::Clone + std::fmt::Debug + std::fmt::Display + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Ending(it: pao::Ending) { match it { pao::Ending { .. } => { } } }
fn Ending_summary() { let _: for<'s> fn(&'s pao::Ending) -> &'s pao::Summary = <pao::Ending>::summary; }
fn Ending_failures() { let _: for<'s> fn(&'s pao::Ending) -> std::option::Option<&'s str> = <pao::Ending>::failures; }
fn Ending_spent() { let _: for<'s> fn(&'s pao::Ending) -> std::option::Option<&'s str> = <pao::Ending>::spent; }
fn Ending_into_plan() { let _: fn(pao::Ending) -> anyhow::Result<pao::Plan, pao::Error> = <pao::Ending>::into_plan; }
fn Ending_traits_0(it: pao::Ending) -> impl std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Query(it: pao::Query) { match it { pao::Query { .. } => { } } }
fn Query_with_parameters() { let _: fn(pao::Query, std::vec::Vec<std::option::Option<std::string::String>>) -> anyhow::Result<pao::Query, pao::Error> = <pao::Query>::with_parameters; }
fn Query_inputs<'s>(a0: &'s pao::Query) -> impl std::iter::Iterator<Item = &'s std::path::Path> { <pao::Query>::inputs(a0) }
fn Query_check_table() { let _: fn(&pao::Query, &str) -> anyhow::Result<(), pao::Error> = <pao::Query>::check_table; }
fn Query_is_explain() { let _: fn(&pao::Query) -> bool = <pao::Query>::is_explain; }
fn Query_has_functions() { let _: fn(&pao::Query) -> bool = <pao::Query>::has_functions; }
fn Query_control() { let _: fn(&pao::Query) -> pao::Control = <pao::Query>::control; }
fn Query_run() { let _: fn(pao::Query, &mut (dyn pao::Output)) -> pao::Ending = <pao::Query>::run; }
fn Query_explain() { let _: fn(pao::Query, &mut (dyn pao::Output)) -> pao::Ending = <pao::Query>::explain; }
fn Query_traits_0(it: pao::Query) -> impl std::fmt::Debug + std::marker::Send + std::marker::Unpin { it }

fn Rows(it: pao::Rows) { match it { pao::Rows { .. } => { } } }
fn Rows_schema() { let _: for<'s> fn(&'s pao::Rows) -> &'s datafusion::arrow::datatypes::SchemaRef = <pao::Rows>::schema; }
fn Rows_batches() { let _: for<'s> fn(&'s pao::Rows) -> &'s [datafusion::arrow::array::RecordBatch] = <pao::Rows>::batches; }
fn Rows_plan() { let _: for<'s> fn(&'s pao::Rows) -> &'s pao::Plan = <pao::Rows>::plan; }
fn Rows_summary() { let _: for<'s> fn(&'s pao::Rows) -> &'s pao::Summary = <pao::Rows>::summary; }
fn Rows_traits_0(it: pao::Rows) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Upload(it: pao::Upload) { match it { pao::Upload { .. } => { } } }
fn Upload_open() { let _: fn(&str) -> anyhow::Result<pao::Upload, pao::Error> = <pao::Upload>::open; }
fn Upload_commit() { let _: fn(&pao::Upload, &std::fs::File) -> anyhow::Result<(), pao::Error> = <pao::Upload>::commit; }
fn Upload_traits_0(it: pao::Upload) -> impl std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn serve_scheduler(a0: &str, a1: impl std::ops::Fn(&str) -> () + std::marker::Sync) -> anyhow::Result<(), pao::Error> { pao::serve_scheduler(a0, a1) }

fn Session(it: pao::Session) { match it { pao::Session { .. } => { } } }
fn Session_new() { let _: fn(pao::Options) -> pao::Session = <pao::Session>::new; }
fn Session_register_path(a0: &mut pao::Session, a1: &str, a2: impl std::convert::Into<std::path::PathBuf>) -> std::result::Result<(), pao::Error> { <pao::Session>::register_path(a0, a1, a2) }
fn Session_register_batches() { let _: fn(&mut pao::Session, &str, datafusion::arrow::datatypes::SchemaRef, std::vec::Vec<datafusion::arrow::array::RecordBatch>) -> std::result::Result<(), pao::Error> = <pao::Session>::register_batches; }
fn Session_set_reading() { let _: fn(&mut pao::Session, std::option::Option<&str>, pao_files::ReadOptions) -> () = <pao::Session>::set_reading; }
fn Session_register_function() { let _: fn(&mut pao::Session, pao::Function) -> std::result::Result<(), pao::Error> = <pao::Session>::register_function; }
fn Session_query() { let _: fn(&pao::Session, &str) -> std::result::Result<pao::Query, pao::Error> = <pao::Session>::query; }
fn Session_sql() { let _: fn(&pao::Session, &str) -> std::result::Result<pao::Rows, pao::Error> = <pao::Session>::sql; }
fn Session_serve(a0: &pao::Session, a1: &str, a2: &str, a3: impl std::ops::Fn(&str) -> () + std::marker::Sync) -> std::result::Result<(), pao::Error> { <pao::Session>::serve(a0, a1, a2, a3) }
fn Session_traits_0(it: pao::Session) -> impl std::clone::Clone + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Summary(it: pao::Summary) { match it { pao::Summary { .. } => { } } }
fn Summary_calls() { let _: fn(&pao::Summary) -> u64 = <pao::Summary>::calls; }
fn Summary_failed_calls() { let _: fn(&pao::Summary) -> u64 = <pao::Summary>::failed_calls; }
fn Summary_proven_ratio() { let _: fn(&pao::Summary) -> std::option::Option<f64> = <pao::Summary>::proven_ratio; }
fn Summary_certified() { let _: fn(&pao::Summary) -> bool = <pao::Summary>::certified; }
fn Summary_traits_0(it: pao::Summary) -> impl serde::Serialize + std::clone::Clone + std::cmp::PartialEq + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn decode_query() { let _: fn(&std::path::Path, &[u8], &pao_files::ReadOptions) -> anyhow::Result<(std::string::String, std::option::Option<std::string::String>,), pao::Error> = pao::decode_query; }

fn expand_path() { let _: fn(&str) -> std::path::PathBuf = pao::expand_path; }
