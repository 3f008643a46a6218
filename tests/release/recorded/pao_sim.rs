// Release of 2026-12-24, as record.py found it. Do not edit.

fn Error(it: pao_sim::Error) { match it { pao_sim::Error::Format { line: f0, column: f1, problem: f2, .. } => { let _: usize = f0; let _: usize = f1; let _: std::string::String = f2; } pao_sim::Error::Version(f0) => { let _: u64 = f0; } pao_sim::Error::Query(f0) => { let _: pao_optimizer::Error = f0; } pao_sim::Error::Unknown(f0) => { let _: pao_core::Error = f0; } pao_sim::Error::Predicate { name: f0, problem: f1, .. } => { let _: std::string::String = f0; let _: std::string::String = f1; } pao_sim::Error::Size(f0) => { let _: std::string::String = f0; } _ => {} } }
fn Error_traits_0(it: pao_sim::Error) -> impl std::clone::Clone + std::cmp::PartialEq + std::convert::From<pao_core::Error> + std::convert::From<pao_optimizer::Error> + std::error::Error + std::fmt::Debug + std::fmt::Display + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn QueryFile(it: pao_sim::QueryFile) { match it { pao_sim::QueryFile { .. } => { } } }
fn QueryFile_parse() { let _: fn(&str) -> std::result::Result<pao_sim::QueryFile, pao_sim::Error> = <pao_sim::QueryFile>::parse; }
fn QueryFile_schema() { let _: fn() -> std::string::String = <pao_sim::QueryFile>::schema; }
fn QueryFile_to_json() { let _: fn(&pao_sim::QueryFile) -> std::string::String = <pao_sim::QueryFile>::to_json; }
fn QueryFile_query() { let _: for<'s> fn(&'s pao_sim::QueryFile) -> &'s pao_optimizer::Query = <pao_sim::QueryFile>::query; }
fn QueryFile_unknowns() { let _: fn(&pao_sim::QueryFile) -> std::vec::Vec<pao_core::Unknown> = <pao_sim::QueryFile>::unknowns; }
fn QueryFile_simulator() { let _: fn(&pao_sim::QueryFile, u64) -> pao_sim::Simulator = <pao_sim::QueryFile>::simulator; }
fn QueryFile_paper_batch() { let _: fn(&pao_sim::QueryFile) -> u64 = <pao_sim::QueryFile>::paper_batch; }
fn QueryFile_overruled<'s>(a0: &'s pao_sim::QueryFile) -> impl std::iter::Iterator<Item = &'s str> { <pao_sim::QueryFile>::overruled(a0) }
fn QueryFile_traits_0(it: pao_sim::QueryFile) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Shape(it: pao_sim::Shape) { match it { pao_sim::Shape::Chain => {} pao_sim::Shape::Star => {} pao_sim::Shape::Cycle => {} pao_sim::Shape::Clique => {} _ => {} } }
fn Shape_ALL() { let _: &[pao_sim::Shape] = <pao_sim::Shape>::ALL; }
fn Shape_name() { let _: fn(pao_sim::Shape) -> &'static str = <pao_sim::Shape>::name; }
fn Shape_from_name() { let _: fn(&str) -> std::option::Option<pao_sim::Shape> = <pao_sim::Shape>::from_name; }
fn Shape_traits_0(it: pao_sim::Shape) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn generate() { let _: fn(pao_sim::Shape, usize, usize, u64) -> std::result::Result<pao_sim::QueryFile, pao_sim::Error> = pao_sim::generate; }

fn Simulator(it: pao_sim::Simulator) { match it { pao_sim::Simulator { .. } => { } } }
fn Simulator_new(a0: impl std::iter::IntoIterator<Item = (pao_core::Unknown, pao_core::Selectivity,)>, a1: u64) -> pao_sim::Simulator { <pao_sim::Simulator>::new(a0, a1) }
fn Simulator_truth() { let _: fn(&pao_sim::Simulator) -> std::option::Option<pao_core::Selectivities> = <pao_sim::Simulator>::truth; }
fn Simulator_traits_0(it: pao_sim::Simulator) -> impl pao_core::Sampler<Error = pao_sim::Error> + std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }
