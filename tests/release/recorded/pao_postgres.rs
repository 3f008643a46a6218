// Release of 2026-12-24, as record.py found it. Do not edit.

fn CallSite(it: pao_postgres::CallSite) { match it { pao_postgres::CallSite { .. } => { } } }
fn CallSite_label() { let _: for<'s> fn(&'s pao_postgres::CallSite) -> &'s str = <pao_postgres::CallSite>::label; }
fn CallSite_price() { let _: fn(&pao_postgres::CallSite) -> std::option::Option<f64> = <pao_postgres::CallSite>::price; }
fn CallSite_arguments() { let _: fn(&pao_postgres::CallSite) -> std::option::Option<u64> = <pao_postgres::CallSite>::arguments; }
fn CallSite_calls() { let _: fn(&pao_postgres::CallSite) -> u64 = <pao_postgres::CallSite>::calls; }
fn CallSite_expected() { let _: fn(&pao_postgres::CallSite) -> std::option::Option<[f64; 3]> = <pao_postgres::CallSite>::expected; }
fn CallSite_function() { let _: for<'s> fn(&'s pao_postgres::CallSite) -> std::option::Option<&'s std::sync::Arc<dyn pao_postgres::ClientFunction>> = <pao_postgres::CallSite>::function; }
fn CallSite_traits_0(it: pao_postgres::CallSite) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Calls(it: pao_postgres::Calls) { match it { pao_postgres::Calls { .. } => { } } }
fn Calls_sites() { let _: for<'s> fn(&'s pao_postgres::Calls) -> &'s [pao_postgres::CallSite] = <pao_postgres::Calls>::sites; }
fn Calls_proven_ratio() { let _: fn(&pao_postgres::Calls) -> std::option::Option<f64> = <pao_postgres::Calls>::proven_ratio; }
fn Calls_certified() { let _: fn(&pao_postgres::Calls) -> bool = <pao_postgres::Calls>::certified; }
fn Calls_doubt() { let _: for<'s> fn(&'s pao_postgres::Calls) -> std::option::Option<&'s str> = <pao_postgres::Calls>::doubt; }
fn Calls_traits_0(it: pao_postgres::Calls) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Argument(it: pao_postgres::Argument) { match it { pao_postgres::Argument { .. } => { } } }
fn Argument_name() { let _: for<'s> fn(&'s pao_postgres::Argument) -> std::option::Option<&'s str> = <pao_postgres::Argument>::name; }
fn Argument_constant() { let _: for<'s> fn(&'s pao_postgres::Argument) -> std::option::Option<&'s str> = <pao_postgres::Argument>::constant; }
fn Argument_traits_0(it: pao_postgres::Argument) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::Ord + std::cmp::PartialEq + std::cmp::PartialOrd + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn ClientError(it: Vec<pao_postgres::ClientError>) -> Vec<std::boxed::Box<dyn std::error::Error + std::marker::Send + std::marker::Sync>> { it }

fn ClientFunction_supertraits<T>(it: T) -> impl std::any::Any + std::fmt::Debug + std::marker::Send + std::marker::Sync where T: pao_postgres::ClientFunction { it }
fn ClientFunction_returns<T>() where T: pao_postgres::ClientFunction { let _: fn(&T) -> pao_postgres::Returns = <T as pao_postgres::ClientFunction>::returns; }
fn ClientFunction_stated_price<T>() where T: pao_postgres::ClientFunction { let _: fn(&T) -> std::option::Option<f64> = <T as pao_postgres::ClientFunction>::stated_price; }
fn ClientFunction_measured_price<T>() where T: pao_postgres::ClientFunction { let _: fn(&T) -> f64 = <T as pao_postgres::ClientFunction>::measured_price; }
fn ClientFunction_call<'a, T>() where T: pao_postgres::ClientFunction { let _: fn(&'a T, &'a [std::string::String]) -> futures::future::BoxFuture<'a, std::result::Result<std::vec::Vec<std::option::Option<std::string::String>>, pao_postgres::ClientError>> = <T as pao_postgres::ClientFunction>::call; }
fn ClientFunction_is_fatal<T>() where T: pao_postgres::ClientFunction { let _: fn(&T, &pao_postgres::ClientError) -> bool = <T as pao_postgres::ClientFunction>::is_fatal; }
fn ClientFunction_dyn(it: &dyn pao_postgres::ClientFunction<>) {  }
struct ClientFunctionLeast<T>(T);
impl<T> pao_postgres::ClientFunction for ClientFunctionLeast<T> where Self: std::any::Any + std::fmt::Debug + std::marker::Send + std::marker::Sync {
    fn returns(self: &Self) -> pao_postgres::Returns { panic!() }
    fn stated_price(self: &Self) -> std::option::Option<f64> { panic!() }
    fn measured_price(self: &Self) -> f64 { panic!() }
    fn call<'a>(self: &'a Self, calls: &'a [std::string::String]) -> futures::future::BoxFuture<'a, std::result::Result<std::vec::Vec<std::option::Option<std::string::String>>, pao_postgres::ClientError>> { panic!() }
    fn is_fatal(self: &Self, error: &pao_postgres::ClientError) -> bool { panic!() }
}
struct ClientFunctionMost<T>(T);
impl<T> pao_postgres::ClientFunction for ClientFunctionMost<T> where Self: std::any::Any + std::fmt::Debug + std::marker::Send + std::marker::Sync {
    fn returns(self: &Self) -> pao_postgres::Returns { panic!() }
    fn stated_price(self: &Self) -> std::option::Option<f64> { panic!() }
    fn measured_price(self: &Self) -> f64 { panic!() }
    fn call<'a>(self: &'a Self, calls: &'a [std::string::String]) -> futures::future::BoxFuture<'a, std::result::Result<std::vec::Vec<std::option::Option<std::string::String>>, pao_postgres::ClientError>> { panic!() }
    fn is_fatal(self: &Self, error: &pao_postgres::ClientError) -> bool { panic!() }
}

fn ClientFunctions_supertraits<T>(it: T) -> impl std::fmt::Debug + std::marker::Send + std::marker::Sync where T: pao_postgres::ClientFunctions { it }
fn ClientFunctions_has<T>() where T: pao_postgres::ClientFunctions { let _: fn(&T, &str) -> bool = <T as pao_postgres::ClientFunctions>::has; }
fn ClientFunctions_resolve<T>() where T: pao_postgres::ClientFunctions { let _: fn(&T, &str, &[pao_postgres::Argument]) -> std::result::Result<pao_postgres::Resolved, std::string::String> = <T as pao_postgres::ClientFunctions>::resolve; }
fn ClientFunctions_jobs<T>() where T: pao_postgres::ClientFunctions { let _: fn(&T) -> u32 = <T as pao_postgres::ClientFunctions>::jobs; }
fn ClientFunctions_dyn(it: &dyn pao_postgres::ClientFunctions<>) {  }
struct ClientFunctionsLeast<T>(T);
impl<T> pao_postgres::ClientFunctions for ClientFunctionsLeast<T> where Self: std::fmt::Debug + std::marker::Send + std::marker::Sync {
    fn has(self: &Self, name: &str) -> bool { panic!() }
    fn resolve(self: &Self, name: &str, arguments: &[pao_postgres::Argument]) -> std::result::Result<pao_postgres::Resolved, std::string::String> { panic!() }
}
struct ClientFunctionsMost<T>(T);
impl<T> pao_postgres::ClientFunctions for ClientFunctionsMost<T> where Self: std::fmt::Debug + std::marker::Send + std::marker::Sync {
    fn has(self: &Self, name: &str) -> bool { panic!() }
    fn resolve(self: &Self, name: &str, arguments: &[pao_postgres::Argument]) -> std::result::Result<pao_postgres::Resolved, std::string::String> { panic!() }
    fn jobs(self: &Self) -> u32 { panic!() }
}

fn Resolved(it: pao_postgres::Resolved) { match it { pao_postgres::Resolved::Function(f0) => { let _: std::sync::Arc<dyn pao_postgres::ClientFunction> = f0; } pao_postgres::Resolved::Tag(f0) => { let _: std::string::String = f0; } _ => {} } }
fn Resolved_traits_0(it: pao_postgres::Resolved) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Returns(it: pao_postgres::Returns) { match it { pao_postgres::Returns::Boolean => {} pao_postgres::Returns::BigInt => {} pao_postgres::Returns::Double => {} pao_postgres::Returns::Text => {} pao_postgres::Returns::Fields(f0) => { let _: std::vec::Vec<std::string::String> = f0; } _ => {} } }
fn Returns_traits_0(it: pao_postgres::Returns) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Canceller(it: pao_postgres::Canceller) { match it { pao_postgres::Canceller { .. } => { } } }
fn Canceller_cancel(a0: &pao_postgres::Canceller) -> impl Future<Output = std::result::Result<(), pao_postgres::Error>> + Send { <pao_postgres::Canceller>::cancel(a0) }
fn Canceller_traits_0(it: pao_postgres::Canceller) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Connection(it: pao_postgres::Connection) { match it { pao_postgres::Connection { .. } => { } } }
fn Connection_connect(a0: &str) -> impl Future<Output = std::result::Result<pao_postgres::Connection, pao_postgres::Error>> + Send { <pao_postgres::Connection>::connect(a0) }
fn Connection_canceller() { let _: fn(&pao_postgres::Connection) -> pao_postgres::Canceller = <pao_postgres::Connection>::canceller; }
fn Connection_traits_0(it: pao_postgres::Connection) -> impl std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Error(it: pao_postgres::Error) { match it { pao_postgres::Error::Parameters(f0) => { let _: std::string::String = f0; } pao_postgres::Error::File { path: f0, source: f1, .. } => { let _: std::path::PathBuf = f0; let _: std::boxed::Box<dyn std::error::Error + std::marker::Send + std::marker::Sync> = f1; } pao_postgres::Error::Connect { server: f0, source: f1, .. } => { let _: std::string::String = f0; let _: std::boxed::Box<dyn std::error::Error + std::marker::Send + std::marker::Sync> = f1; } pao_postgres::Error::ConnectionLost(f0) => { let _: std::boxed::Box<dyn std::error::Error + std::marker::Send + std::marker::Sync> = f0; } pao_postgres::Error::NotAQuery(f0) => { let _: std::string::String = f0; } pao_postgres::Error::Invalid { position: f0, source: f1, .. } => { let _: std::option::Option<(usize, usize,)> = f0; let _: pao_postgres::ServerError = f1; } pao_postgres::Error::Permission(f0) => { let _: pao_postgres::ServerError = f0; } pao_postgres::Error::Writes(f0) => { let _: pao_postgres::ServerError = f0; } pao_postgres::Error::Failed(f0) => { let _: pao_postgres::ServerError = f0; } pao_postgres::Error::Cancelled => {} pao_postgres::Error::Function { name: f0, problem: f1, .. } => { let _: std::string::String = f0; let _: std::string::String = f1; } pao_postgres::Error::Call(f0) => { let _: std::boxed::Box<dyn std::error::Error + std::marker::Send + std::marker::Sync> = f0; } pao_postgres::Error::Unrepeatable => {} pao_postgres::Error::Spool(f0) => { let _: std::io::Error = f0; } pao_postgres::Error::Settings(f0) => { let _: pao_core::Error = f0; } _ => {} } }
fn Error_is_bad_input() { let _: fn(&pao_postgres::Error) -> bool = <pao_postgres::Error>::is_bad_input; }
fn Error_traits_0(it: pao_postgres::Error) -> impl std::convert::From<pao_core::Error> + std::error::Error + std::fmt::Debug + std::fmt::Display + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn ServerError(it: pao_postgres::ServerError) { match it { pao_postgres::ServerError { .. } => { } } }
fn ServerError_code() { let _: for<'s> fn(&'s pao_postgres::ServerError) -> &'s str = <pao_postgres::ServerError>::code; }
fn ServerError_message() { let _: for<'s> fn(&'s pao_postgres::ServerError) -> &'s str = <pao_postgres::ServerError>::message; }
fn ServerError_traits_0(it: pao_postgres::ServerError) -> impl std::error::Error + std::fmt::Debug + std::fmt::Display + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Function(it: pao_postgres::Function) { match it { pao_postgres::Function { .. } => { } } }
fn Function_new() { let _: fn() -> pao_postgres::Function = <pao_postgres::Function>::new; }
fn Function_with_cost() { let _: fn(pao_postgres::Function, f64) -> pao_postgres::Function = <pao_postgres::Function>::with_cost; }
fn Function_traits_0(it: pao_postgres::Function) -> impl std::clone::Clone + std::cmp::PartialEq + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Block(it: pao_postgres::Block) { match it { pao_postgres::Block { .. } => { } } }
fn Block_optimizer() { let _: for<'s> fn(&'s pao_postgres::Block) -> &'s pao_optimizer::JoinOptimizer = <pao_postgres::Block>::optimizer; }
fn Block_outcome() { let _: for<'s> fn(&'s pao_postgres::Block) -> &'s pao_core::Outcome<pao_optimizer::Plan> = <pao_postgres::Block>::outcome; }
fn Block_is_rewritten() { let _: fn(&pao_postgres::Block) -> bool = <pao_postgres::Block>::is_rewritten; }
fn Block_is_exact() { let _: fn(&pao_postgres::Block) -> bool = <pao_postgres::Block>::is_exact; }
fn Block_function_cost() { let _: fn(&pao_postgres::Block) -> f64 = <pao_postgres::Block>::function_cost; }
fn Block_server_function_cost() { let _: fn(&pao_postgres::Block) -> std::option::Option<f64> = <pao_postgres::Block>::server_function_cost; }
fn Block_traits_0(it: pao_postgres::Block) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Planned(it: pao_postgres::Planned) { match it { pao_postgres::Planned { .. } => { } } }
fn Planned_sql() { let _: for<'s> fn(&'s pao_postgres::Planned) -> &'s str = <pao_postgres::Planned>::sql; }
fn Planned_is_rewritten() { let _: fn(&pao_postgres::Planned) -> bool = <pao_postgres::Planned>::is_rewritten; }
fn Planned_certified() { let _: fn(&pao_postgres::Planned) -> bool = <pao_postgres::Planned>::certified; }
fn Planned_is_complete() { let _: fn(&pao_postgres::Planned) -> bool = <pao_postgres::Planned>::is_complete; }
fn Planned_blocks() { let _: for<'s> fn(&'s pao_postgres::Planned) -> &'s [pao_postgres::Block] = <pao_postgres::Planned>::blocks; }
fn Planned_notes() { let _: for<'s> fn(&'s pao_postgres::Planned) -> &'s [std::string::String] = <pao_postgres::Planned>::notes; }
fn Planned_planning_calls() { let _: fn(&pao_postgres::Planned) -> u64 = <pao_postgres::Planned>::planning_calls; }
fn Planned_calls() { let _: for<'s> fn(&'s pao_postgres::Planned) -> std::option::Option<&'s pao_postgres::Calls> = <pao_postgres::Planned>::calls; }
fn Planned_server_calls() { let _: fn(&pao_postgres::Planned) -> std::option::Option<u64> = <pao_postgres::Planned>::server_calls; }
fn Planned_columns() { let _: for<'s> fn(&'s pao_postgres::Planned) -> &'s [pao_postgres::Column] = <pao_postgres::Planned>::columns; }
fn Planned_run<'a>(a0: &pao_postgres::Planned, a1: &'a mut pao_postgres::Connection) -> impl Future<Output = std::result::Result<pao_postgres::Rows<'a>, pao_postgres::Error>> + Send { <pao_postgres::Planned>::run(a0, a1) }
fn Planned_traits_0(it: pao_postgres::Planned) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Planner(it: pao_postgres::Planner) { match it { pao_postgres::Planner { .. } => { } } }
fn Planner_new() { let _: fn(pao_core::Settings) -> pao_postgres::Planner = <pao_postgres::Planner>::new; }
fn Planner_with_seed() { let _: fn(pao_postgres::Planner, u64) -> pao_postgres::Planner = <pao_postgres::Planner>::with_seed; }
fn Planner_with_cost_model() { let _: fn(pao_postgres::Planner, pao_cost::Model) -> pao_postgres::Planner = <pao_postgres::Planner>::with_cost_model; }
fn Planner_with_timeout() { let _: fn(pao_postgres::Planner, std::time::Duration) -> pao_postgres::Planner = <pao_postgres::Planner>::with_timeout; }
fn Planner_with_function(a0: pao_postgres::Planner, a1: impl std::convert::Into<std::string::String>, a2: pao_postgres::Function) -> pao_postgres::Planner { <pao_postgres::Planner>::with_function(a0, a1, a2) }
fn Planner_with_parameters(a0: pao_postgres::Planner, a1: impl std::iter::IntoIterator<Item = std::option::Option<std::string::String>>) -> pao_postgres::Planner { <pao_postgres::Planner>::with_parameters(a0, a1) }
fn Planner_with_client_functions() { let _: fn(pao_postgres::Planner, std::sync::Arc<dyn pao_postgres::ClientFunctions>) -> pao_postgres::Planner = <pao_postgres::Planner>::with_client_functions; }
fn Planner_plan(a0: &pao_postgres::Planner, a1: &mut pao_postgres::Connection, a2: &str) -> impl Future<Output = std::result::Result<pao_postgres::Planned, pao_postgres::Error>> + Send { <pao_postgres::Planner>::plan(a0, a1, a2) }
fn Planner_run<'a>(a0: &pao_postgres::Planner, a1: &'a mut pao_postgres::Connection, a2: &str) -> impl Future<Output = std::result::Result<(pao_postgres::Planned, pao_postgres::Rows<'a>,), pao_postgres::Error>> + Send { <pao_postgres::Planner>::run(a0, a1, a2) }
fn Planner_traits_0(it: pao_postgres::Planner) -> impl std::clone::Clone + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Column(it: pao_postgres::Column) { match it { pao_postgres::Column { .. } => { } } }
fn Column_name() { let _: for<'s> fn(&'s pao_postgres::Column) -> &'s str = <pao_postgres::Column>::name; }
fn Column_type_name() { let _: for<'s> fn(&'s pao_postgres::Column) -> &'s str = <pao_postgres::Column>::type_name; }
fn Column_traits_0(it: pao_postgres::Column) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Row(it: pao_postgres::Row) { match it { pao_postgres::Row { .. } => { } } }
fn Row_values<'s>(a0: &'s pao_postgres::Row) -> impl std::iter::Iterator<Item = std::option::Option<&'s str>> { <pao_postgres::Row>::values(a0) }
fn Row_traits_0(it: pao_postgres::Row) -> impl std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Rows<'a>(it: pao_postgres::Rows<'a>) { match it { pao_postgres::Rows { .. } => { } } }
fn Rows_next_row<'a>(a0: &mut pao_postgres::Rows<'a>) -> impl Future<Output = std::result::Result<std::option::Option<pao_postgres::Row>, pao_postgres::Error>> + Send { <pao_postgres::Rows<'a>>::next_row(a0) }
fn Rows_fell_back<'a>() { let _: for<'s> fn(&'s pao_postgres::Rows<'a>) -> std::option::Option<&'s str> = <pao_postgres::Rows<'a>>::fell_back; }
fn Rows_traits_0<'a>(it: pao_postgres::Rows<'a>) -> impl std::marker::Send + std::marker::Sync + std::marker::Unpin { it }
fn Rows_traits_1<'i>(it: pao_postgres::Rows<'i>) -> impl std::fmt::Debug { it }

const _: std::time::Duration = pao_postgres::ROW_TIME;
