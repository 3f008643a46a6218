// Release of 2026-12-24, as record.py found it. Do not edit.

fn Bill(it: pao_planner::Bill) { match it { pao_planner::Bill { .. } => { } } }
fn Bill_stages() { let _: for<'s> fn(&'s pao_planner::Bill) -> &'s [pao_planner::Stage] = <pao_planner::Bill>::stages; }
fn Bill_proven_ratio() { let _: fn(&pao_planner::Bill) -> std::option::Option<f64> = <pao_planner::Bill>::proven_ratio; }
fn Bill_certified() { let _: fn(&pao_planner::Bill) -> bool = <pao_planner::Bill>::certified; }
fn Bill_doubt() { let _: fn(&pao_planner::Bill) -> std::option::Option<pao_planner::Doubt> = <pao_planner::Bill>::doubt; }
fn Bill_traits_0(it: pao_planner::Bill) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Doubt(it: pao_planner::Doubt) { match it { pao_planner::Doubt::NotWorthIt => {} pao_planner::Doubt::NeedsRun => {} pao_planner::Doubt::ManySites => {} pao_planner::Doubt::Disclaimed => {} _ => {} } }
fn Doubt_traits_0(it: pao_planner::Doubt) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Stage(it: pao_planner::Stage) { match it { pao_planner::Stage { .. } => { } } }
fn Stage_site() { let _: fn(&pao_planner::Stage) -> pao_planner::Site = <pao_planner::Stage>::site; }
fn Stage_function() { let _: fn(&pao_planner::Stage) -> pao_planner::Function = <pao_planner::Stage>::function; }
fn Stage_arguments() { let _: fn(&pao_planner::Stage) -> std::option::Option<u64> = <pao_planner::Stage>::arguments; }
fn Stage_calls() { let _: fn(&pao_planner::Stage) -> u64 = <pao_planner::Stage>::calls; }
fn Stage_lower() { let _: fn(&pao_planner::Stage) -> f64 = <pao_planner::Stage>::lower; }
fn Stage_estimate() { let _: fn(&pao_planner::Stage) -> f64 = <pao_planner::Stage>::estimate; }
fn Stage_upper() { let _: fn(&pao_planner::Stage) -> f64 = <pao_planner::Stage>::upper; }
fn Stage_selectivity() { let _: fn(&pao_planner::Stage) -> pao_core::Counts = <pao_planner::Stage>::selectivity; }
fn Stage_traits_0(it: pao_planner::Stage) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Engine_supertraits<T>(it: T) -> impl std::marker::Send where T: pao_planner::Engine { it }
fn Engine_price<T>() where T: pao_planner::Engine { let _: fn(&T, pao_planner::Function) -> std::option::Option<f64> = <T as pao_planner::Engine>::price; }
fn Engine_is_measured<T>() where T: pao_planner::Engine { let _: fn(&T, pao_planner::Function) -> bool = <T as pao_planner::Engine>::is_measured; }
fn Engine_pilot_calls<T>() where T: pao_planner::Engine { let _: fn(&T, pao_planner::Function) -> u64 = <T as pao_planner::Engine>::pilot_calls; }
fn Engine_call<T>(a0: &mut T, a1: pao_planner::Function, a2: &[pao_planner::Term]) -> impl std::future::Future<Output = std::result::Result<(), pao_planner::EngineError>> + std::marker::Send where T: pao_planner::Engine { <T as pao_planner::Engine>::call(a0, a1, a2) }
fn Engine_compute<T>(a0: &mut T, a1: u32, a2: &[pao_planner::Term]) -> impl std::future::Future<Output = std::result::Result<(), pao_planner::EngineError>> + std::marker::Send where T: pao_planner::Engine { <T as pao_planner::Engine>::compute(a0, a1, a2) }
fn Engine_bind<T>(a0: &mut T, a1: pao_planner::Site, a2: &[pao_planner::Term]) -> impl std::future::Future<Output = std::result::Result<(), pao_planner::EngineError>> + std::marker::Send where T: pao_planner::Engine { <T as pao_planner::Engine>::bind(a0, a1, a2) }
struct EngineLeast<T>(T);
impl<T> pao_planner::Engine for EngineLeast<T> where Self: std::marker::Send {
    fn price(self: &Self, function: pao_planner::Function) -> std::option::Option<f64> { panic!() }
    fn call(self: &mut Self, function: pao_planner::Function, calls: &[pao_planner::Term]) -> impl std::future::Future<Output = std::result::Result<(), pao_planner::EngineError>> + std::marker::Send { std::future::pending() }
    fn compute(self: &mut Self, operation: u32, terms: &[pao_planner::Term]) -> impl std::future::Future<Output = std::result::Result<(), pao_planner::EngineError>> + std::marker::Send { std::future::pending() }
    fn bind(self: &mut Self, site: pao_planner::Site, terms: &[pao_planner::Term]) -> impl std::future::Future<Output = std::result::Result<(), pao_planner::EngineError>> + std::marker::Send { std::future::pending() }
}
struct EngineMost<T>(T);
impl<T> pao_planner::Engine for EngineMost<T> where Self: std::marker::Send {
    fn price(self: &Self, function: pao_planner::Function) -> std::option::Option<f64> { panic!() }
    fn is_measured(self: &Self, function: pao_planner::Function) -> bool { panic!() }
    fn pilot_calls(self: &Self, function: pao_planner::Function) -> u64 { panic!() }
    fn call(self: &mut Self, function: pao_planner::Function, calls: &[pao_planner::Term]) -> impl std::future::Future<Output = std::result::Result<(), pao_planner::EngineError>> + std::marker::Send { std::future::pending() }
    fn compute(self: &mut Self, operation: u32, terms: &[pao_planner::Term]) -> impl std::future::Future<Output = std::result::Result<(), pao_planner::EngineError>> + std::marker::Send { std::future::pending() }
    fn bind(self: &mut Self, site: pao_planner::Site, terms: &[pao_planner::Term]) -> impl std::future::Future<Output = std::result::Result<(), pao_planner::EngineError>> + std::marker::Send { std::future::pending() }
}

fn EngineError(it: Vec<pao_planner::EngineError>) -> Vec<std::boxed::Box<dyn std::error::Error + std::marker::Send + std::marker::Sync>> { it }

fn Error(it: pao_planner::Error) { match it { pao_planner::Error::Engine(f0) => { let _: pao_planner::EngineError = f0; } pao_planner::Error::Storage(f0) => { let _: pao_planner::EngineError = f0; } pao_planner::Error::Failed(f0) => { let _: pao_planner::Term = f0; } pao_planner::Error::TooLarge => {} pao_planner::Error::NoProgress => {} _ => {} } }
fn Error_traits_0(it: pao_planner::Error) -> impl std::error::Error + std::fmt::Debug + std::fmt::Display + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Lineage(it: pao_planner::Lineage) { match it { pao_planner::Lineage { .. } => { } } }
fn Lineage_state() { let _: fn(&mut pao_planner::Lineage, pao_planner::Term) -> std::result::Result<pao_planner::State, pao_planner::Error> = <pao_planner::Lineage>::state; }
fn Lineage_new() { let _: fn(u64) -> std::result::Result<pao_planner::Lineage, pao_planner::Error> = <pao_planner::Lineage>::new; }
fn Lineage_with_storage(a0: u64, a1: impl pao_planner::Storage + 'static) -> std::result::Result<pao_planner::Lineage, pao_planner::Error> { <pao_planner::Lineage>::with_storage(a0, a1) }
fn Lineage_add_function() { let _: fn(&mut pao_planner::Lineage) -> (pao_planner::Function, pao_planner::Site,) = <pao_planner::Lineage>::add_function; }
fn Lineage_add_site() { let _: fn(&mut pao_planner::Lineage, pao_planner::Function) -> pao_planner::Site = <pao_planner::Lineage>::add_site; }
fn Lineage_function() { let _: fn(&pao_planner::Lineage, pao_planner::Site) -> pao_planner::Function = <pao_planner::Lineage>::function; }
fn Lineage_calls() { let _: fn(&pao_planner::Lineage, pao_planner::Function) -> u64 = <pao_planner::Lineage>::calls; }
fn Lineage_terms() { let _: fn(&pao_planner::Lineage) -> u64 = <pao_planner::Lineage>::terms; }
fn Lineage_value() { let _: fn(&mut pao_planner::Lineage, &[u8]) -> std::result::Result<pao_planner::Term, pao_planner::Error> = <pao_planner::Lineage>::value; }
fn Lineage_failure() { let _: fn(&mut pao_planner::Lineage, &[u8]) -> std::result::Result<pao_planner::Term, pao_planner::Error> = <pao_planner::Lineage>::failure; }
fn Lineage_call() { let _: fn(&mut pao_planner::Lineage, pao_planner::Site, &[pao_planner::Term], &[u8]) -> std::result::Result<pao_planner::Term, pao_planner::Error> = <pao_planner::Lineage>::call; }
fn Lineage_nested_call() { let _: fn(&mut pao_planner::Lineage, pao_planner::Site, &[pao_planner::Term], &[u8]) -> std::result::Result<pao_planner::Term, pao_planner::Error> = <pao_planner::Lineage>::nested_call; }
fn Lineage_computed() { let _: fn(&mut pao_planner::Lineage, u32, &[pao_planner::Term], &[u8]) -> std::result::Result<pao_planner::Term, pao_planner::Error> = <pao_planner::Lineage>::computed; }
fn Lineage_and() { let _: fn(&mut pao_planner::Lineage, &[pao_planner::Term]) -> std::result::Result<pao_planner::Term, pao_planner::Error> = <pao_planner::Lineage>::and; }
fn Lineage_or() { let _: fn(&mut pao_planner::Lineage, &[pao_planner::Term]) -> std::result::Result<pao_planner::Term, pao_planner::Error> = <pao_planner::Lineage>::or; }
fn Lineage_choose() { let _: fn(&mut pao_planner::Lineage, pao_planner::Term, pao_planner::Term, pao_planner::Term) -> std::result::Result<pao_planner::Term, pao_planner::Error> = <pao_planner::Lineage>::choose; }
fn Lineage_list() { let _: fn(&mut pao_planner::Lineage, &[pao_planner::Term]) -> std::result::Result<pao_planner::Term, pao_planner::Error> = <pao_planner::Lineage>::list; }
fn Lineage_at_least() { let _: fn(&mut pao_planner::Lineage, pao_planner::Term, u64) -> std::result::Result<pao_planner::Term, pao_planner::Error> = <pao_planner::Lineage>::at_least; }
fn Lineage_first() { let _: fn(&mut pao_planner::Lineage, pao_planner::Term, u64) -> std::result::Result<pao_planner::Term, pao_planner::Error> = <pao_planner::Lineage>::first; }
fn Lineage_fewer_before() { let _: fn(&mut pao_planner::Lineage, pao_planner::Term, u32, u64) -> std::result::Result<pao_planner::Term, pao_planner::Error> = <pao_planner::Lineage>::fewer_before; }
fn Lineage_known_before() { let _: fn(&mut pao_planner::Lineage, pao_planner::Term, u32) -> std::result::Result<pao_planner::Term, pao_planner::Error> = <pao_planner::Lineage>::known_before; }
fn Lineage_is_picked() { let _: fn(&mut pao_planner::Lineage, pao_planner::Term, u32, u64) -> std::result::Result<pao_planner::Term, pao_planner::Error> = <pao_planner::Lineage>::is_picked; }
fn Lineage_shared_call() { let _: fn(&mut pao_planner::Lineage, pao_planner::Term) -> std::result::Result<pao_planner::Term, pao_planner::Error> = <pao_planner::Lineage>::shared_call; }
fn Lineage_inputs() { let _: fn(&mut pao_planner::Lineage, pao_planner::Term, &mut std::vec::Vec<pao_planner::Term>) -> std::result::Result<(), pao_planner::Error> = <pao_planner::Lineage>::inputs; }
fn Lineage_bytes() { let _: fn(&mut pao_planner::Lineage, pao_planner::Term, &mut std::vec::Vec<u8>) -> std::result::Result<(), pao_planner::Error> = <pao_planner::Lineage>::bytes; }
fn Lineage_value_of() { let _: fn(&mut pao_planner::Lineage, pao_planner::Term, &mut std::vec::Vec<u8>) -> std::result::Result<pao_planner::State, pao_planner::Error> = <pao_planner::Lineage>::value_of; }
fn Lineage_settle() { let _: fn(&mut pao_planner::Lineage, pao_planner::Term, pao_planner::Term) -> std::result::Result<(), pao_planner::Error> = <pao_planner::Lineage>::settle; }
fn Lineage_answer() { let _: fn(&mut pao_planner::Lineage, pao_planner::Term, &[u8]) -> std::result::Result<(), pao_planner::Error> = <pao_planner::Lineage>::answer; }
fn Lineage_fail() { let _: fn(&mut pao_planner::Lineage, pao_planner::Term, &[u8]) -> std::result::Result<(), pao_planner::Error> = <pao_planner::Lineage>::fail; }
fn Lineage_shrink_to() { let _: fn(&mut pao_planner::Lineage, usize) -> std::result::Result<(), pao_planner::Error> = <pao_planner::Lineage>::shrink_to; }
fn Lineage_traits_0(it: pao_planner::Lineage) -> impl std::fmt::Debug + std::marker::Send + std::marker::Unpin { it }

const _: usize = pao_planner::PAGE_BYTES;

fn Storage_supertraits<T>(it: T) -> impl std::marker::Send where T: pao_planner::Storage { it }
fn Storage_reserve<T>() where T: pao_planner::Storage { let _: fn(&mut T, usize) -> bool = <T as pao_planner::Storage>::reserve; }
fn Storage_release<T>() where T: pao_planner::Storage { let _: fn(&mut T, usize) -> () = <T as pao_planner::Storage>::release; }
fn Storage_write<T>() where T: pao_planner::Storage { let _: fn(&mut T, u64, &[u8; 4096]) -> std::result::Result<(), pao_planner::EngineError> = <T as pao_planner::Storage>::write; }
fn Storage_read<T>() where T: pao_planner::Storage { let _: fn(&mut T, u64, &mut [u8; 4096]) -> std::result::Result<(), pao_planner::EngineError> = <T as pao_planner::Storage>::read; }
fn Storage_dyn(it: &dyn pao_planner::Storage<>) {  }
struct StorageLeast<T>(T);
impl<T> pao_planner::Storage for StorageLeast<T> where Self: std::marker::Send {
    fn reserve(self: &mut Self, bytes: usize) -> bool { panic!() }
    fn release(self: &mut Self, bytes: usize) -> () { panic!() }
    fn write(self: &mut Self, slot: u64, page: &[u8; 4096]) -> std::result::Result<(), pao_planner::EngineError> { panic!() }
    fn read(self: &mut Self, slot: u64, page: &mut [u8; 4096]) -> std::result::Result<(), pao_planner::EngineError> { panic!() }
}
struct StorageMost<T>(T);
impl<T> pao_planner::Storage for StorageMost<T> where Self: std::marker::Send {
    fn reserve(self: &mut Self, bytes: usize) -> bool { panic!() }
    fn release(self: &mut Self, bytes: usize) -> () { panic!() }
    fn write(self: &mut Self, slot: u64, page: &[u8; 4096]) -> std::result::Result<(), pao_planner::EngineError> { panic!() }
    fn read(self: &mut Self, slot: u64, page: &mut [u8; 4096]) -> std::result::Result<(), pao_planner::EngineError> { panic!() }
}

fn Planner(it: pao_planner::Planner) { match it { pao_planner::Planner { .. } => { } } }
fn Planner_new() { let _: fn(std::sync::Arc<std::sync::Mutex<pao_planner::Lineage>>, &pao_core::Settings) -> pao_planner::Planner = <pao_planner::Planner>::new; }
fn Planner_with_jobs() { let _: fn(pao_planner::Planner, u32) -> pao_planner::Planner = <pao_planner::Planner>::with_jobs; }
fn Planner_with_memory() { let _: fn(pao_planner::Planner, usize) -> pao_planner::Planner = <pao_planner::Planner>::with_memory; }
fn Planner_require() { let _: fn(&mut pao_planner::Planner, &[pao_planner::Term]) -> std::result::Result<(), pao_planner::Error> = <pao_planner::Planner>::require; }
fn Planner_disclaim() { let _: fn(&mut pao_planner::Planner) -> () = <pao_planner::Planner>::disclaim; }
fn Planner_prepare(a0: &mut pao_planner::Planner, a1: &mut (impl pao_planner::Engine + Send + Sync)) -> impl Future<Output = std::result::Result<pao_planner::Bill, pao_planner::Error>> + Send { <pao_planner::Planner>::prepare(a0, a1) }
fn Planner_forecast(a0: &mut pao_planner::Planner, a1: &mut (impl pao_planner::Engine + Send + Sync)) -> impl Future<Output = std::result::Result<pao_planner::Bill, pao_planner::Error>> + Send { <pao_planner::Planner>::forecast(a0, a1) }
fn Planner_run(a0: &mut pao_planner::Planner, a1: &mut (impl pao_planner::Engine + Send + Sync)) -> impl Future<Output = std::result::Result<(), pao_planner::Error>> + Send { <pao_planner::Planner>::run(a0, a1) }
fn Planner_certify(a0: &mut pao_planner::Planner, a1: &mut (impl pao_planner::Engine + Send + Sync)) -> impl Future<Output = std::result::Result<pao_planner::Bill, pao_planner::Error>> + Send { <pao_planner::Planner>::certify(a0, a1) }
fn Planner_traits_0(it: pao_planner::Planner) -> impl std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Function(it: pao_planner::Function) { match it { pao_planner::Function { .. } => { } } }
fn Function_index() { let _: fn(pao_planner::Function) -> usize = <pao_planner::Function>::index; }
fn Function_traits_0(it: pao_planner::Function) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::Ord + std::cmp::PartialEq + std::cmp::PartialOrd + std::fmt::Debug + std::hash::Hash + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Site(it: pao_planner::Site) { match it { pao_planner::Site { .. } => { } } }
fn Site_index() { let _: fn(pao_planner::Site) -> usize = <pao_planner::Site>::index; }
fn Site_traits_0(it: pao_planner::Site) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::Ord + std::cmp::PartialEq + std::cmp::PartialOrd + std::fmt::Debug + std::hash::Hash + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn State(it: pao_planner::State) { match it { pao_planner::State::Open => {} pao_planner::State::Null => {} pao_planner::State::True => {} pao_planner::State::False => {} pao_planner::State::Value => {} pao_planner::State::Failed => {} _ => {} } }
fn State_traits_0(it: pao_planner::State) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::convert::From<bool> + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Term(it: pao_planner::Term) { match it { pao_planner::Term { .. } => { } } }
fn Term_NULL() { let _: pao_planner::Term = <pao_planner::Term>::NULL; }
fn Term_TRUE() { let _: pao_planner::Term = <pao_planner::Term>::TRUE; }
fn Term_FALSE() { let _: pao_planner::Term = <pao_planner::Term>::FALSE; }
fn Term_is_true() { let _: fn(pao_planner::Term) -> pao_planner::Term = <pao_planner::Term>::is_true; }
fn Term_is_false() { let _: fn(pao_planner::Term) -> pao_planner::Term = <pao_planner::Term>::is_false; }
fn Term_is_not_true() { let _: fn(pao_planner::Term) -> pao_planner::Term = <pao_planner::Term>::is_not_true; }
fn Term_to_bits() { let _: fn(pao_planner::Term) -> u32 = <pao_planner::Term>::to_bits; }
fn Term_from_bits() { let _: fn(u32) -> pao_planner::Term = <pao_planner::Term>::from_bits; }
fn Term_traits_0(it: pao_planner::Term) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::Ord + std::cmp::PartialEq + std::cmp::PartialOrd + std::convert::From<bool> + std::convert::From<std::option::Option<bool>> + std::fmt::Debug + std::hash::Hash + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }
