// Release of 2026-12-24, as record.py found it. Do not edit.

fn Closure(it: pao_functions::Closure) { match it { pao_functions::Closure { .. } => { } } }
fn Closure_new(a0: impl std::convert::Into<std::string::String>, a1: pao_functions::Type, a2: impl std::ops::Fn(std::vec::Vec<pao_functions::Arguments>) -> futures::future::BoxFuture<'static, pao_functions::Reply> + std::marker::Send + std::marker::Sync + 'static) -> pao_functions::Closure { <pao_functions::Closure>::new(a0, a1, a2) }
fn Closure_with_copies() { let _: fn(pao_functions::Closure, usize) -> pao_functions::Closure = <pao_functions::Closure>::with_copies; }
fn Closure_with_batches() { let _: fn(pao_functions::Closure, usize) -> pao_functions::Closure = <pao_functions::Closure>::with_batches; }
fn Closure_with_store(a0: pao_functions::Closure, a1: pao_functions::Store, a2: impl std::convert::Into<std::string::String>) -> pao_functions::Closure { <pao_functions::Closure>::with_store(a0, a1, a2) }
fn Closure_traits_0(it: pao_functions::Closure) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Reply(it: pao_functions::Reply) { match it { pao_functions::Reply { .. } => { } } }
fn Reply_new() { let _: fn(std::vec::Vec<pao_functions::Value>, std::time::Duration) -> pao_functions::Reply = <pao_functions::Reply>::new; }
fn Reply_failing() { let _: fn(pao_functions::Reply, pao_functions::Cause) -> pao_functions::Reply = <pao_functions::Reply>::failing; }
fn Reply_interrupted() { let _: fn(pao_functions::Reply) -> pao_functions::Reply = <pao_functions::Reply>::interrupted; }
fn Reply_traits_0(it: pao_functions::Reply) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Rows_supertraits<T>(it: T) -> impl std::marker::Send + std::marker::Sync where T: pao_functions::Rows { it }
fn Rows_count<T>() where T: pao_functions::Rows { let _: fn(&T) -> usize = <T as pao_functions::Rows>::count; }
fn Rows_kind<T>() where T: pao_functions::Rows { let _: for<'s> fn(&'s T) -> &'s str = <T as pao_functions::Rows>::kind; }
fn Rows_arguments<T>() where T: pao_functions::Rows { let _: fn(&T) -> std::result::Result<std::vec::Vec<pao_functions::Arguments>, pao_functions::Error> = <T as pao_functions::Rows>::arguments; }
fn Rows_run<T>() where T: pao_functions::Rows { let _: for<'s> fn(&'s T, std::vec::Vec<usize>) -> futures::future::BoxFuture<'s, pao_functions::Reply> = <T as pao_functions::Rows>::run; }
fn Rows_dyn(it: &dyn pao_functions::Rows<>) {  }
struct RowsLeast<T>(T);
impl<T> pao_functions::Rows for RowsLeast<T> where Self: std::marker::Send + std::marker::Sync {
    fn count(self: &Self) -> usize { panic!() }
    fn kind(self: &Self) -> &str { panic!() }
    fn arguments(self: &Self) -> std::result::Result<std::vec::Vec<pao_functions::Arguments>, pao_functions::Error> { panic!() }
    fn run(self: &Self, rows: std::vec::Vec<usize>) -> futures::future::BoxFuture<'_, pao_functions::Reply> { panic!() }
}
struct RowsMost<T>(T);
impl<T> pao_functions::Rows for RowsMost<T> where Self: std::marker::Send + std::marker::Sync {
    fn count(self: &Self) -> usize { panic!() }
    fn kind(self: &Self) -> &str { panic!() }
    fn arguments(self: &Self) -> std::result::Result<std::vec::Vec<pao_functions::Arguments>, pao_functions::Error> { panic!() }
    fn run(self: &Self, rows: std::vec::Vec<usize>) -> futures::future::BoxFuture<'_, pao_functions::Reply> { panic!() }
}

fn Cause(it: Vec<pao_functions::Cause>) -> Vec<std::sync::Arc<dyn std::error::Error + std::marker::Send + std::marker::Sync>> { it }

fn Error(it: pao_functions::Error) { match it { pao_functions::Error::Invalid(f0) => { let _: std::string::String = f0; } pao_functions::Error::Arguments(f0) => { let _: pao_functions::Cause = f0; } pao_functions::Error::Start { function: f0, program: f1, source: f2, .. } => { let _: std::string::String = f0; let _: std::string::String = f1; let _: pao_functions::Cause = f2; } pao_functions::Error::Crashed { function: f0, status: f1, arguments: f2, .. } => { let _: std::string::String = f0; let _: std::option::Option<std::process::ExitStatus> = f1; let _: std::string::String = f2; } pao_functions::Error::WrongType { function: f0, expected: f1, line: f2, arguments: f3, .. } => { let _: std::string::String = f0; let _: pao_functions::Type = f1; let _: std::string::String = f2; let _: std::string::String = f3; } pao_functions::Error::Hung { function: f0, waited: f1, arguments: f2, first: f3, .. } => { let _: std::string::String = f0; let _: std::time::Duration = f1; let _: std::string::String = f2; let _: bool = f3; } pao_functions::Error::Unflushed { function: f0, .. } => { let _: std::string::String = f0; } pao_functions::Error::SpareLine { function: f0, line: f1, .. } => { let _: std::string::String = f0; let _: std::string::String = f1; } pao_functions::Error::MissingLine { function: f0, .. } => { let _: std::string::String = f0; } pao_functions::Error::KeepsFailing { failures: f0, source: f1, .. } => { let _: u64 = f0; let _: std::boxed::Box<pao_functions::Error> = f1; } pao_functions::Error::Unclear { question: f0, arguments: f1, problem: f2, wanted: f3, .. } => { let _: std::string::String = f0; let _: std::string::String = f1; let _: std::string::String = f2; let _: &'static str = f3; } pao_functions::Error::TokenLimit { question: f0, arguments: f1, limit: f2, wanted: f3, .. } => { let _: std::string::String = f0; let _: std::string::String = f1; let _: u32 = f2; let _: &'static str = f3; } pao_functions::Error::Rejected { question: f0, arguments: f1, problem: f2, remedy: f3, .. } => { let _: std::string::String = f0; let _: std::string::String = f1; let _: std::string::String = f2; let _: std::option::Option<pao_functions::Remedy> = f3; } pao_functions::Error::Service { url: f0, attempts: f1, problem: f2, source: f3, remedy: f4, .. } => { let _: std::string::String = f0; let _: u32 = f1; let _: std::string::String = f2; let _: std::option::Option<pao_functions::Cause> = f3; let _: std::option::Option<pao_functions::Remedy> = f4; } pao_functions::Error::Store { path: f0, source: f1, .. } => { let _: std::path::PathBuf = f0; let _: pao_functions::Cause = f1; } pao_functions::Error::DamagedStore { path: f0, problem: f1, .. } => { let _: std::path::PathBuf = f0; let _: std::string::String = f1; } pao_functions::Error::NewerStore { path: f0, version: f1, .. } => { let _: std::path::PathBuf = f0; let _: i32 = f1; } pao_functions::Error::CallCap(f0) => { let _: u64 = f0; } pao_functions::Error::SpendCap(f0) => { let _: f64 = f0; } pao_functions::Error::Stopped => {} pao_functions::Error::TooManyFailures { limit: f0, source: f1, .. } => { let _: u64 = f0; let _: std::boxed::Box<pao_functions::Error> = f1; } pao_functions::Error::File { path: f0, problem: f1, .. } => { let _: std::string::String = f0; let _: std::string::String = f1; } pao_functions::Error::Unpriced { model: f0, .. } => { let _: std::string::String = f0; } pao_functions::Error::Raised { function: f0, arguments: f1, problem: f2, cause: f3, .. } => { let _: std::string::String = f0; let _: std::string::String = f1; let _: std::string::String = f2; let _: pao_functions::Cause = f3; } pao_functions::Error::Host { address: f0, problem: f1, .. } => { let _: std::string::String = f0; let _: std::string::String = f1; } _ => {} } }
fn Error_ends_run() { let _: fn(&pao_functions::Error) -> bool = <pao_functions::Error>::ends_run; }
fn Error_remedy() { let _: fn(&pao_functions::Error) -> std::option::Option<pao_functions::Remedy> = <pao_functions::Error>::remedy; }
fn Error_traits_0(it: pao_functions::Error) -> impl std::clone::Clone + std::error::Error + std::fmt::Debug + std::fmt::Display + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Remedy(it: pao_functions::Remedy) { match it { pao_functions::Remedy::Key => {} pao_functions::Remedy::Address => {} pao_functions::Remedy::Account => {} pao_functions::Remedy::Later => {} pao_functions::Remedy::Outage => {} pao_functions::Remedy::Patience => {} pao_functions::Remedy::MoreTokens => {} pao_functions::Remedy::FewerTokens => {} pao_functions::Remedy::Field => {} pao_functions::Remedy::Media => {} pao_functions::Remedy::Shorten => {} _ => {} } }
fn Remedy_traits_0(it: pao_functions::Remedy) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Lengths(it: pao_functions::Lengths) { match it { pao_functions::Lengths { .. } => { } } }
fn Lengths_new() { let _: fn(u64, f64, f64) -> pao_functions::Lengths = <pao_functions::Lengths>::new; }
fn Lengths_traits_0(it: pao_functions::Lengths) -> impl std::clone::Clone + std::cmp::PartialEq + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Range(it: pao_functions::Range) { match it { pao_functions::Range { lower: f0, estimate: f1, upper: f2, .. } => { let _: f64 = f0; let _: std::option::Option<f64> = f1; let _: std::option::Option<f64> = f2; } } }
fn Range_new() { let _: fn(f64, std::option::Option<f64>, std::option::Option<f64>) -> pao_functions::Range = <pao_functions::Range>::new; }
fn Range_exactly() { let _: fn(f64) -> pao_functions::Range = <pao_functions::Range>::exactly; }
fn Range_whole() { let _: fn(pao_functions::Range) -> pao_functions::Range = <pao_functions::Range>::whole; }
fn Range_traits_0(it: pao_functions::Range) -> impl serde::Serialize + std::clone::Clone + std::cmp::PartialEq + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::ops::Add<Output = pao_functions::Range> + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Function(it: pao_functions::Function) { match it { pao_functions::Function { .. } => { } } }
fn Function_call(a0: &pao_functions::Function, a1: &[pao_functions::Arguments]) -> impl Future<Output = std::result::Result<std::vec::Vec<pao_functions::Value>, pao_functions::Error>> + Send { <pao_functions::Function>::call(a0, a1) }
fn Function_call_rows(a0: &pao_functions::Function, a1: std::sync::Arc<dyn pao_functions::Rows>) -> impl Future<Output = std::result::Result<std::vec::Vec<pao_functions::Value>, pao_functions::Error>> + Send { <pao_functions::Function>::call_rows(a0, a1) }
fn Function_name() { let _: for<'s> fn(&'s pao_functions::Function) -> &'s str = <pao_functions::Function>::name; }
fn Function_label() { let _: for<'s> fn(&'s pao_functions::Function) -> &'s str = <pao_functions::Function>::label; }
fn Function_returns() { let _: fn(&pao_functions::Function) -> pao_functions::Type = <pao_functions::Function>::returns; }
fn Function_spending() { let _: fn(&pao_functions::Function) -> pao_functions::Spending = <pao_functions::Function>::spending; }
fn Function_price() { let _: fn(&pao_functions::Function) -> pao_functions::Price = <pao_functions::Function>::price; }
fn Function_token_prices() { let _: fn(&pao_functions::Function) -> std::option::Option<pao_functions::TokenPrices> = <pao_functions::Function>::token_prices; }
fn Function_is_stored() { let _: fn(&pao_functions::Function) -> bool = <pao_functions::Function>::is_stored; }
fn Function_stored_answers() { let _: fn(&pao_functions::Function) -> std::result::Result<u64, pao_functions::Error> = <pao_functions::Function>::stored_answers; }
fn Function_traits_0(it: pao_functions::Function) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Dial_supertraits<T>(it: T) -> impl std::fmt::Debug + std::marker::Send + std::marker::Sync where T: pao_functions::Dial { it }
fn Dial_address<T>() where T: pao_functions::Dial { let _: for<'s> fn(&'s T) -> &'s str = <T as pao_functions::Dial>::address; }
fn Dial_dial<T>() where T: pao_functions::Dial { let _: for<'s> fn(&'s T) -> futures::future::BoxFuture<'s, std::option::Option<pao_functions::Line>> = <T as pao_functions::Dial>::dial; }
fn Dial_dyn(it: &dyn pao_functions::Dial<>) {  }
struct DialLeast<T>(T);
impl<T> pao_functions::Dial for DialLeast<T> where Self: std::fmt::Debug + std::marker::Send + std::marker::Sync {
    fn address(self: &Self) -> &str { panic!() }
    fn dial(self: &Self) -> futures::future::BoxFuture<'_, std::option::Option<pao_functions::Line>> { panic!() }
}
struct DialMost<T>(T);
impl<T> pao_functions::Dial for DialMost<T> where Self: std::fmt::Debug + std::marker::Send + std::marker::Sync {
    fn address(self: &Self) -> &str { panic!() }
    fn dial(self: &Self) -> futures::future::BoxFuture<'_, std::option::Option<pao_functions::Line>> { panic!() }
}

fn Hosts(it: pao_functions::Hosts) { match it { pao_functions::Hosts { .. } => { } } }
fn Hosts_greet(a0: std::vec::Vec<std::sync::Arc<dyn pao_functions::Dial>>, a1: std::option::Option<usize>) -> impl Future<Output = pao_functions::Hosts> + Send { <pao_functions::Hosts>::greet(a0, a1) }
fn Hosts_addresses<'s>(a0: &'s pao_functions::Hosts) -> impl std::iter::Iterator<Item = &'s str> { <pao_functions::Hosts>::addresses(a0) }
fn Hosts_lost<'s>(a0: &'s pao_functions::Hosts) -> impl std::iter::Iterator<Item = &'s str> { <pao_functions::Hosts>::lost(a0) }
fn Hosts_traits_0(it: pao_functions::Hosts) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Line(it: pao_functions::Line) { match it { pao_functions::Line { .. } => { } } }
fn Line_new() { let _: fn(tokio::sync::mpsc::Sender<std::vec::Vec<u8>>, futures::stream::BoxStream<'static, std::vec::Vec<u8>>) -> pao_functions::Line = <pao_functions::Line>::new; }
fn Line_send(a0: &mut pao_functions::Line, a1: std::vec::Vec<u8>) -> impl Future<Output = std::option::Option<()>> + Send { <pao_functions::Line>::send(a0, a1) }
fn Line_receive(a0: &mut pao_functions::Line) -> impl Future<Output = std::option::Option<std::vec::Vec<u8>>> + Send { <pao_functions::Line>::receive(a0) }
fn Line_say(a0: &mut pao_functions::Line, a1: &(impl serde::Serialize + std::marker::Sync + Send + Sync)) -> impl Future<Output = std::option::Option<()>> + Send { <pao_functions::Line>::say(a0, a1) }
fn Line_hear<T>(a0: &mut pao_functions::Line) -> impl Future<Output = std::option::Option<T>> + Send where T: serde::de::DeserializeOwned { <pao_functions::Line>::hear(a0) }
fn Line_traits_0(it: pao_functions::Line) -> impl std::fmt::Debug + std::marker::Send + std::marker::Unpin { it }

fn Media(it: pao_functions::Media) { match it { pao_functions::Media { .. } => { } } }
fn Media_open(a0: impl std::convert::AsRef<std::path::Path>) -> std::result::Result<pao_functions::Media, pao_functions::Error> { <pao_functions::Media>::open(a0) }
fn Media_traits_0(it: pao_functions::Media) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Model(it: pao_functions::Model) { match it { pao_functions::Model { .. } => { } } }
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

fn Service(it: pao_functions::Service) { match it { pao_functions::Service { .. } => { } } }
fn Service_question() { let _: fn(&pao_functions::Service, &str) -> pao_functions::Function = <pao_functions::Service>::question; }
fn Service_function() { let _: fn(&pao_functions::Service, &pao_functions::Task) -> std::result::Result<pao_functions::Function, pao_functions::Error> = <pao_functions::Service>::function; }
fn Service_check() { let _: fn(&pao_functions::Service, &str) -> std::result::Result<(), pao_functions::Error> = <pao_functions::Service>::check; }
fn Service_questions() { let _: fn(&pao_functions::Service) -> std::vec::Vec<pao_functions::Function> = <pao_functions::Service>::questions; }
fn Service_pause() { let _: fn(&pao_functions::Service) -> std::time::Duration = <pao_functions::Service>::pause; }
fn Service_traits_0(it: pao_functions::Service) -> impl std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Task(it: pao_functions::Task) { match it { pao_functions::Task { .. } => { } } }
fn Task_question() { let _: fn(&str) -> pao_functions::Task = <pao_functions::Task>::question; }
fn Task_yes_or_no() { let _: fn() -> pao_functions::Task = <pao_functions::Task>::yes_or_no; }
fn Task_classify(a0: impl std::iter::IntoIterator<Item = impl std::convert::Into<std::string::String>>, a1: std::option::Option<&str>) -> std::result::Result<pao_functions::Task, pao_functions::Error> { <pao_functions::Task>::classify(a0, a1) }
fn Task_score() { let _: fn(&str, f64, f64) -> std::result::Result<pao_functions::Task, pao_functions::Error> = <pao_functions::Task>::score; }
fn Task_extract(a0: impl std::iter::IntoIterator<Item = impl std::convert::Into<std::string::String>>) -> std::result::Result<pao_functions::Task, pao_functions::Error> { <pao_functions::Task>::extract(a0) }
fn Task_complete() { let _: fn() -> pao_functions::Task = <pao_functions::Task>::complete; }
fn Task_with_model(a0: pao_functions::Task, a1: impl std::convert::Into<std::string::String>) -> pao_functions::Task { <pao_functions::Task>::with_model(a0, a1) }
fn Task_traits_0(it: pao_functions::Task) -> impl std::clone::Clone + std::cmp::PartialEq + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Offer(it: pao_functions::Offer) { match it { pao_functions::Offer { .. } => { } } }
fn Offer_with_program() { let _: fn(pao_functions::Offer, pao_functions::Program) -> pao_functions::Offer = <pao_functions::Offer>::with_program; }
fn Offer_with_model() { let _: fn(pao_functions::Offer, pao_functions::Model) -> std::result::Result<pao_functions::Offer, pao_functions::Error> = <pao_functions::Offer>::with_model; }
fn Offer_with_jobs() { let _: fn(pao_functions::Offer, usize) -> std::result::Result<pao_functions::Offer, pao_functions::Error> = <pao_functions::Offer>::with_jobs; }
fn Offer_with_caps() { let _: fn(pao_functions::Offer, std::option::Option<u64>, std::option::Option<f64>) -> pao_functions::Offer = <pao_functions::Offer>::with_caps; }
fn Offer_serve(a0: &pao_functions::Offer, a1: pao_functions::Line) -> impl Future<Output = ()> + Send { <pao_functions::Offer>::serve(a0, a1) }
fn Offer_traits_0(it: pao_functions::Offer) -> impl std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Program(it: pao_functions::Program) { match it { pao_functions::Program { .. } => { } } }
fn Program_new(a0: impl std::convert::Into<std::string::String>, a1: &str) -> std::result::Result<pao_functions::Program, pao_functions::Error> { <pao_functions::Program>::new(a0, a1) }
fn Program_returning() { let _: fn(pao_functions::Program, pao_functions::Type) -> pao_functions::Program = <pao_functions::Program>::returning; }
fn Program_with_copies() { let _: fn(pao_functions::Program, usize) -> pao_functions::Program = <pao_functions::Program>::with_copies; }
fn Program_with_store() { let _: fn(pao_functions::Program, pao_functions::Store) -> pao_functions::Program = <pao_functions::Program>::with_store; }
fn Program_traits_0(it: pao_functions::Program) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Session(it: pao_functions::Session) { match it { pao_functions::Session { .. } => { } } }
fn Session_new() { let _: fn(pao_functions::Settings) -> std::result::Result<pao_functions::Session, pao_functions::Error> = <pao_functions::Session>::new; }
fn Session_on_hosts() { let _: fn(pao_functions::Settings, pao_functions::Hosts) -> std::result::Result<pao_functions::Session, pao_functions::Error> = <pao_functions::Session>::on_hosts; }
fn Session_program() { let _: fn(&pao_functions::Session, pao_functions::Program) -> std::result::Result<pao_functions::Function, pao_functions::Error> = <pao_functions::Session>::program; }
fn Session_closure() { let _: fn(&pao_functions::Session, pao_functions::Closure) -> std::result::Result<pao_functions::Function, pao_functions::Error> = <pao_functions::Session>::closure; }
fn Session_model() { let _: fn(&pao_functions::Session, pao_functions::Model) -> std::result::Result<pao_functions::Service, pao_functions::Error> = <pao_functions::Session>::model; }
fn Session_spending() { let _: fn(&pao_functions::Session) -> pao_functions::Spending = <pao_functions::Session>::spending; }
fn Session_failures() { let _: fn(&pao_functions::Session) -> std::vec::Vec<pao_functions::Error> = <pao_functions::Session>::failures; }
fn Session_backlog() { let _: fn(&pao_functions::Session) -> usize = <pao_functions::Session>::backlog; }
fn Session_refused_spend() { let _: fn(&pao_functions::Session) -> std::option::Option<f64> = <pao_functions::Session>::refused_spend; }
fn Session_stop() { let _: fn(&pao_functions::Session) -> () = <pao_functions::Session>::stop; }
fn Session_stop_reason() { let _: for<'s> fn(&'s pao_functions::Session) -> std::option::Option<&'s pao_functions::Error> = <pao_functions::Session>::stop_reason; }
fn Session_close(a0: &pao_functions::Session) -> impl Future<Output = std::result::Result<(), pao_functions::Error>> + Send { <pao_functions::Session>::close(a0) }
fn Session_traits_0(it: pao_functions::Session) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

const _: usize = pao_functions::MAX_UNDER_WAY;

fn Settings(it: pao_functions::Settings) { match it { pao_functions::Settings { .. } => { } } }
fn Settings_with_jobs() { let _: fn(pao_functions::Settings, usize) -> pao_functions::Settings = <pao_functions::Settings>::with_jobs; }
fn Settings_with_timeout() { let _: fn(pao_functions::Settings, std::time::Duration) -> pao_functions::Settings = <pao_functions::Settings>::with_timeout; }
fn Settings_with_max_calls() { let _: fn(pao_functions::Settings, u64) -> pao_functions::Settings = <pao_functions::Settings>::with_max_calls; }
fn Settings_with_max_spend() { let _: fn(pao_functions::Settings, f64) -> pao_functions::Settings = <pao_functions::Settings>::with_max_spend; }
fn Settings_with_null_on_error() { let _: fn(pao_functions::Settings, u64) -> pao_functions::Settings = <pao_functions::Settings>::with_null_on_error; }
fn Settings_with_memory() { let _: fn(pao_functions::Settings, usize) -> pao_functions::Settings = <pao_functions::Settings>::with_memory; }
fn Settings_traits_0(it: pao_functions::Settings) -> impl std::clone::Clone + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Price(it: pao_functions::Price) { match it { pao_functions::Price { .. } => { } } }
fn Price_forecast() { let _: fn(&pao_functions::Price, pao_functions::Range, std::option::Option<pao_functions::Lengths>, std::option::Option<pao_functions::TokenPrices>) -> pao_functions::Range = <pao_functions::Price>::forecast; }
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

fn Type(it: pao_functions::Type) { match it { pao_functions::Type::Boolean => {} pao_functions::Type::BigInt => {} pao_functions::Type::Double => {} pao_functions::Type::Text => {} pao_functions::Type::Fields => {} _ => {} } }
fn Type_traits_0(it: pao_functions::Type) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::default::Default + std::fmt::Debug + std::fmt::Display + std::hash::Hash + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe + std::str::FromStr<Err = pao_functions::Error> { it }

fn Arguments(it: pao_functions::Arguments) { match it { pao_functions::Arguments { .. } => { } } }
fn Arguments_new(a0: impl std::iter::IntoIterator<Item = impl serde::Serialize>) -> std::result::Result<pao_functions::Arguments, pao_functions::Error> { <pao_functions::Arguments>::new(a0) }
fn Arguments_with_length() { let _: fn(pao_functions::Arguments, usize) -> pao_functions::Arguments = <pao_functions::Arguments>::with_length; }
fn Arguments_json() { let _: for<'s> fn(&'s pao_functions::Arguments) -> &'s str = <pao_functions::Arguments>::json; }
fn Arguments_traits_0(it: pao_functions::Arguments) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

const _: &str = pao_functions::FILE_FIELD;

fn Value(it: pao_functions::Value) { match it { pao_functions::Value::Null => {} pao_functions::Value::Boolean(f0) => { let _: bool = f0; } pao_functions::Value::BigInt(f0) => { let _: i64 = f0; } pao_functions::Value::Double(f0) => { let _: f64 = f0; } pao_functions::Value::Text(f0) => { let _: std::sync::Arc<str> = f0; } pao_functions::Value::Fields(f0) => { let _: std::sync::Arc<[std::option::Option<std::string::String>]> = f0; } _ => {} } }
fn Value_traits_0(it: pao_functions::Value) -> impl serde::Serialize + std::clone::Clone + std::cmp::PartialEq + std::convert::From<&'static str> + std::convert::From<bool> + std::convert::From<f64> + std::convert::From<i64> + std::convert::From<std::string::String> + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }
fn Value_traits_1<T>(it: pao_functions::Value) -> impl std::convert::From<std::option::Option<T>> where T: std::convert::Into<pao_functions::Value> { it }
