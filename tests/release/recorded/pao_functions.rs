// Release 5397b93, as record.py found it. Do not edit.

fn Cause(it: Vec<pao_functions::Cause>) -> Vec<std::sync::Arc<dyn std::error::Error + std::marker::Send + std::marker::Sync>> { it }

fn Error(it: pao_functions::Error) { match it { pao_functions::Error::Invalid(f0) => { let _: std::string::String = f0; } pao_functions::Error::Arguments(f0) => { let _: pao_functions::Cause = f0; } pao_functions::Error::Start { function: f0, program: f1, source: f2, .. } => { let _: std::string::String = f0; let _: std::string::String = f1; let _: pao_functions::Cause = f2; } pao_functions::Error::Crashed { function: f0, status: f1, arguments: f2, .. } => { let _: std::string::String = f0; let _: std::option::Option<std::process::ExitStatus> = f1; let _: std::string::String = f2; } pao_functions::Error::WrongType { function: f0, expected: f1, line: f2, arguments: f3, .. } => { let _: std::string::String = f0; let _: pao_functions::Type = f1; let _: std::string::String = f2; let _: std::string::String = f3; } pao_functions::Error::Hung { function: f0, waited: f1, arguments: f2, first: f3, .. } => { let _: std::string::String = f0; let _: std::time::Duration = f1; let _: std::string::String = f2; let _: bool = f3; } pao_functions::Error::Unflushed { function: f0, .. } => { let _: std::string::String = f0; } pao_functions::Error::SpareLine { function: f0, line: f1, .. } => { let _: std::string::String = f0; let _: std::string::String = f1; } pao_functions::Error::MissingLine { function: f0, .. } => { let _: std::string::String = f0; } pao_functions::Error::KeepsFailing { failures: f0, source: f1, .. } => { let _: u64 = f0; let _: std::boxed::Box<pao_functions::Error> = f1; } pao_functions::Error::Unclear { question: f0, arguments: f1, problem: f2, .. } => { let _: std::string::String = f0; let _: std::string::String = f1; let _: std::string::String = f2; } pao_functions::Error::TokenLimit { question: f0, arguments: f1, limit: f2, .. } => { let _: std::string::String = f0; let _: std::string::String = f1; let _: u32 = f2; } pao_functions::Error::Rejected { question: f0, arguments: f1, problem: f2, .. } => { let _: std::string::String = f0; let _: std::string::String = f1; let _: std::string::String = f2; } pao_functions::Error::Service { url: f0, attempts: f1, problem: f2, source: f3, .. } => { let _: std::string::String = f0; let _: u32 = f1; let _: std::string::String = f2; let _: std::option::Option<pao_functions::Cause> = f3; } pao_functions::Error::Store { path: f0, source: f1, .. } => { let _: std::path::PathBuf = f0; let _: pao_functions::Cause = f1; } pao_functions::Error::DamagedStore { path: f0, problem: f1, .. } => { let _: std::path::PathBuf = f0; let _: std::string::String = f1; } pao_functions::Error::NewerStore { path: f0, version: f1, .. } => { let _: std::path::PathBuf = f0; let _: i32 = f1; } pao_functions::Error::CallCap(f0) => { let _: u64 = f0; } pao_functions::Error::SpendCap(f0) => { let _: f64 = f0; } pao_functions::Error::Stopped => {} _ => {} } }
fn Error_ends_run() { let _: fn(&pao_functions::Error) -> bool = <pao_functions::Error>::ends_run; }
fn Error_traits_0(it: pao_functions::Error) -> impl std::clone::Clone + std::error::Error + std::fmt::Debug + std::fmt::Display + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Function(it: pao_functions::Function) { match it { pao_functions::Function { .. } => { } } }
fn Function_call(a0: &pao_functions::Function, a1: &[pao_functions::Arguments]) -> impl Future<Output = std::result::Result<std::vec::Vec<pao_functions::Value>, pao_functions::Error>> + Send { <pao_functions::Function>::call(a0, a1) }
fn Function_name() { let _: for<'s> fn(&'s pao_functions::Function) -> &'s str = <pao_functions::Function>::name; }
fn Function_returns() { let _: fn(&pao_functions::Function) -> pao_functions::Type = <pao_functions::Function>::returns; }
fn Function_spending() { let _: fn(&pao_functions::Function) -> pao_functions::Spending = <pao_functions::Function>::spending; }
fn Function_price() { let _: fn(&pao_functions::Function) -> pao_functions::Price = <pao_functions::Function>::price; }
fn Function_is_stored() { let _: fn(&pao_functions::Function) -> bool = <pao_functions::Function>::is_stored; }
fn Function_stored_answers() { let _: fn(&pao_functions::Function) -> std::result::Result<u64, pao_functions::Error> = <pao_functions::Function>::stored_answers; }
fn Function_traits_0(it: pao_functions::Function) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Model(it: pao_functions::Model) { match it { pao_functions::Model { .. } => { } } }
fn Model_new(a0: &str, a1: impl std::convert::Into<std::string::String>) -> std::result::Result<pao_functions::Model, pao_functions::Error> { <pao_functions::Model>::new(a0, a1) }
fn Model_with_key() { let _: fn(pao_functions::Model, &str) -> pao_functions::Model = <pao_functions::Model>::with_key; }
fn Model_with_max_tokens() { let _: fn(pao_functions::Model, std::num::NonZeroU32) -> pao_functions::Model = <pao_functions::Model>::with_max_tokens; }
fn Model_with_retries() { let _: fn(pao_functions::Model, u32) -> pao_functions::Model = <pao_functions::Model>::with_retries; }
fn Model_with_backoff() { let _: fn(pao_functions::Model, std::time::Duration) -> pao_functions::Model = <pao_functions::Model>::with_backoff; }
fn Model_with_requests_per_minute() { let _: fn(pao_functions::Model, std::num::NonZeroU64) -> pao_functions::Model = <pao_functions::Model>::with_requests_per_minute; }
fn Model_with_tokens_per_minute() { let _: fn(pao_functions::Model, std::num::NonZeroU64) -> pao_functions::Model = <pao_functions::Model>::with_tokens_per_minute; }
fn Model_with_prices() { let _: fn(pao_functions::Model, pao_functions::TokenPrices) -> pao_functions::Model = <pao_functions::Model>::with_prices; }
fn Model_with_store() { let _: fn(pao_functions::Model, pao_functions::Store) -> pao_functions::Model = <pao_functions::Model>::with_store; }
fn Model_traits_0(it: pao_functions::Model) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Service(it: pao_functions::Service) { match it { pao_functions::Service { .. } => { } } }
fn Service_question() { let _: fn(&pao_functions::Service, &str) -> pao_functions::Function = <pao_functions::Service>::question; }
fn Service_questions() { let _: fn(&pao_functions::Service) -> std::vec::Vec<pao_functions::Function> = <pao_functions::Service>::questions; }
fn Service_pause() { let _: fn(&pao_functions::Service) -> std::time::Duration = <pao_functions::Service>::pause; }
fn Service_traits_0(it: pao_functions::Service) -> impl std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Program(it: pao_functions::Program) { match it { pao_functions::Program { .. } => { } } }
fn Program_new(a0: impl std::convert::Into<std::string::String>, a1: &str) -> std::result::Result<pao_functions::Program, pao_functions::Error> { <pao_functions::Program>::new(a0, a1) }
fn Program_returning() { let _: fn(pao_functions::Program, pao_functions::Type) -> pao_functions::Program = <pao_functions::Program>::returning; }
fn Program_with_copies() { let _: fn(pao_functions::Program, usize) -> pao_functions::Program = <pao_functions::Program>::with_copies; }
fn Program_with_store() { let _: fn(pao_functions::Program, pao_functions::Store) -> pao_functions::Program = <pao_functions::Program>::with_store; }
fn Program_traits_0(it: pao_functions::Program) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

const _: usize = pao_functions::MAX_UNDER_WAY;

fn Session(it: pao_functions::Session) { match it { pao_functions::Session { .. } => { } } }
fn Session_new() { let _: fn(pao_functions::Settings) -> std::result::Result<pao_functions::Session, pao_functions::Error> = <pao_functions::Session>::new; }
fn Session_program() { let _: fn(&pao_functions::Session, pao_functions::Program) -> std::result::Result<pao_functions::Function, pao_functions::Error> = <pao_functions::Session>::program; }
fn Session_model() { let _: fn(&pao_functions::Session, pao_functions::Model) -> std::result::Result<pao_functions::Service, pao_functions::Error> = <pao_functions::Session>::model; }
fn Session_spending() { let _: fn(&pao_functions::Session) -> pao_functions::Spending = <pao_functions::Session>::spending; }
fn Session_backlog() { let _: fn(&pao_functions::Session) -> usize = <pao_functions::Session>::backlog; }
fn Session_stop() { let _: fn(&pao_functions::Session) -> () = <pao_functions::Session>::stop; }
fn Session_stop_reason() { let _: for<'s> fn(&'s pao_functions::Session) -> std::option::Option<&'s pao_functions::Error> = <pao_functions::Session>::stop_reason; }
fn Session_close(a0: &pao_functions::Session) -> impl Future<Output = std::result::Result<(), pao_functions::Error>> + Send { <pao_functions::Session>::close(a0) }
fn Session_traits_0(it: pao_functions::Session) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Settings(it: pao_functions::Settings) { match it { pao_functions::Settings { .. } => { } } }
fn Settings_with_jobs() { let _: fn(pao_functions::Settings, usize) -> pao_functions::Settings = <pao_functions::Settings>::with_jobs; }
fn Settings_with_timeout() { let _: fn(pao_functions::Settings, std::time::Duration) -> pao_functions::Settings = <pao_functions::Settings>::with_timeout; }
fn Settings_with_max_calls() { let _: fn(pao_functions::Settings, u64) -> pao_functions::Settings = <pao_functions::Settings>::with_max_calls; }
fn Settings_with_max_spend() { let _: fn(pao_functions::Settings, f64) -> pao_functions::Settings = <pao_functions::Settings>::with_max_spend; }
fn Settings_traits_0(it: pao_functions::Settings) -> impl std::clone::Clone + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Price(it: pao_functions::Price) { match it { pao_functions::Price { .. } => { } } }
fn Price_answers() { let _: fn(&pao_functions::Price) -> u64 = <pao_functions::Price>::answers; }
fn Price_input_tokens() { let _: fn(&pao_functions::Price) -> f64 = <pao_functions::Price>::input_tokens; }
fn Price_output_tokens() { let _: fn(&pao_functions::Price) -> f64 = <pao_functions::Price>::output_tokens; }
fn Price_token_deviation() { let _: fn(&pao_functions::Price) -> f64 = <pao_functions::Price>::token_deviation; }
fn Price_time() { let _: fn(&pao_functions::Price) -> std::option::Option<std::time::Duration> = <pao_functions::Price>::time; }
fn Price_traits_0(it: pao_functions::Price) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::default::Default + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Spending(it: pao_functions::Spending) { match it { pao_functions::Spending { .. } => { } } }
fn Spending_calls() { let _: fn(&pao_functions::Spending) -> u64 = <pao_functions::Spending>::calls; }
fn Spending_retries() { let _: fn(&pao_functions::Spending) -> u64 = <pao_functions::Spending>::retries; }
fn Spending_answers() { let _: fn(&pao_functions::Spending) -> u64 = <pao_functions::Spending>::answers; }
fn Spending_failures() { let _: fn(&pao_functions::Spending) -> u64 = <pao_functions::Spending>::failures; }
fn Spending_from_store() { let _: fn(&pao_functions::Spending) -> u64 = <pao_functions::Spending>::from_store; }
fn Spending_input_tokens() { let _: fn(&pao_functions::Spending) -> u64 = <pao_functions::Spending>::input_tokens; }
fn Spending_output_tokens() { let _: fn(&pao_functions::Spending) -> u64 = <pao_functions::Spending>::output_tokens; }
fn Spending_money() { let _: fn(&pao_functions::Spending) -> f64 = <pao_functions::Spending>::money; }
fn Spending_is_estimated() { let _: fn(&pao_functions::Spending) -> bool = <pao_functions::Spending>::is_estimated; }
fn Spending_traits_0(it: pao_functions::Spending) -> impl std::clone::Clone + std::cmp::PartialEq + std::default::Default + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn TokenPrices(it: pao_functions::TokenPrices) { match it { pao_functions::TokenPrices { .. } => { } } }
fn TokenPrices_per_million() { let _: fn(f64, f64) -> std::result::Result<pao_functions::TokenPrices, pao_functions::Error> = <pao_functions::TokenPrices>::per_million; }
fn TokenPrices_of() { let _: fn(&pao_functions::TokenPrices, f64, f64) -> f64 = <pao_functions::TokenPrices>::of; }
fn TokenPrices_traits_0(it: pao_functions::TokenPrices) -> impl std::clone::Clone + std::cmp::PartialEq + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Store(it: pao_functions::Store) { match it { pao_functions::Store { .. } => { } } }
fn Store_open(a0: impl std::convert::AsRef<std::path::Path>) -> std::result::Result<pao_functions::Store, pao_functions::Error> { <pao_functions::Store>::open(a0) }
fn Store_path() { let _: for<'s> fn(&'s pao_functions::Store) -> &'s std::path::Path = <pao_functions::Store>::path; }
fn Store_clear() { let _: fn(&pao_functions::Store) -> std::result::Result<u64, pao_functions::Error> = <pao_functions::Store>::clear; }
fn Store_traits_0(it: pao_functions::Store) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Arguments(it: pao_functions::Arguments) { match it { pao_functions::Arguments { .. } => { } } }
fn Arguments_new(a0: impl std::iter::IntoIterator<Item = impl serde::Serialize>) -> std::result::Result<pao_functions::Arguments, pao_functions::Error> { <pao_functions::Arguments>::new(a0) }
fn Arguments_json() { let _: for<'s> fn(&'s pao_functions::Arguments) -> &'s str = <pao_functions::Arguments>::json; }
fn Arguments_traits_0(it: pao_functions::Arguments) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Type(it: pao_functions::Type) { match it { pao_functions::Type::Boolean => {} pao_functions::Type::BigInt => {} pao_functions::Type::Double => {} pao_functions::Type::Text => {} _ => {} } }
fn Type_traits_0(it: pao_functions::Type) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::default::Default + std::fmt::Debug + std::fmt::Display + std::hash::Hash + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe + std::str::FromStr<Err = pao_functions::Error> { it }

fn Value(it: pao_functions::Value) { match it { pao_functions::Value::Null => {} pao_functions::Value::Boolean(f0) => { let _: bool = f0; } pao_functions::Value::BigInt(f0) => { let _: i64 = f0; } pao_functions::Value::Double(f0) => { let _: f64 = f0; } pao_functions::Value::Text(f0) => { let _: std::sync::Arc<str> = f0; } _ => {} } }
fn Value_traits_0(it: pao_functions::Value) -> impl serde::Serialize + std::clone::Clone + std::cmp::PartialEq + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }
