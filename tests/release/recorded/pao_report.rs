// Release of 2026-12-24, as record.py found it. Do not edit.

fn notebook_Column(it: pao_report::notebook::Column) { match it { pao_report::notebook::Column { .. } => { } } }
fn notebook_Column_new(a0: impl std::convert::Into<std::string::String>, a1: impl std::convert::Into<std::string::String>, a2: bool) -> pao_report::notebook::Column { <pao_report::notebook::Column>::new(a0, a1, a2) }
fn notebook_Column_traits_0(it: pao_report::notebook::Column) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn notebook_rows() { let _: fn(&[pao_report::notebook::Column], &[std::vec::Vec<std::option::Option<std::string::String>>], &str) -> std::string::String = pao_report::notebook::rows; }

fn notebook_plan() { let _: fn(bool, &str, &str, bool) -> std::string::String = pao_report::notebook::plan; }

fn numbers_grouped() { let _: fn(u64) -> std::string::String = pao_report::numbers::grouped; }

fn numbers_counted() { let _: fn(u64, &str) -> std::string::String = pao_report::numbers::counted; }

fn numbers_amount() { let _: fn(f64) -> std::string::String = pao_report::numbers::amount; }

fn numbers_at_least() { let _: fn(f64) -> std::string::String = pao_report::numbers::at_least; }

fn numbers_at_most() { let _: fn(f64) -> std::string::String = pao_report::numbers::at_most; }

fn numbers_percent() { let _: fn(f64) -> std::string::String = pao_report::numbers::percent; }

fn Certificate(it: pao_report::Certificate) { match it { pao_report::Certificate { version: f0, alpha: f1, delta: f2, method: f3, cost_model: f4, plan_space: f5, seed: f6, simulated: f7, certified: f8, stop_reason: f9, plan: f10, cost: f11, unknowns: f12, proven_ratio: f13, confidence: f14, samples: f15, sampling_cost: f16, rounds: f17, optimizer_calls: f18, next_samples: f19, .. } => { let _: u64 = f0; let _: f64 = f1; let _: f64 = f2; let _: std::string::String = f3; let _: std::string::String = f4; let _: std::string::String = f5; let _: u64 = f6; let _: bool = f7; let _: bool = f8; let _: pao_core::StopReason = f9; let _: pao_optimizer::PlanNode = f10; let _: std::option::Option<f64> = f11; let _: std::vec::Vec<pao_report::Interval> = f12; let _: std::option::Option<f64> = f13; let _: f64 = f14; let _: u64 = f15; let _: std::option::Option<f64> = f16; let _: u64 = f17; let _: u64 = f18; let _: std::option::Option<serde_json::Map<std::string::String, serde_json::Value>> = f19; } } }
fn Certificate_VERSION() { let _: u64 = <pao_report::Certificate>::VERSION; }
fn Certificate_new() { let _: fn(&pao_optimizer::JoinOptimizer, &pao_core::Outcome<pao_optimizer::Plan>, &pao_core::Settings, pao_cost::Model, u64) -> pao_report::Certificate = <pao_report::Certificate>::new; }
fn Certificate_traits_0(it: pao_report::Certificate) -> impl serde::Serialize + std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }
fn Certificate_traits_1<'de>(it: pao_report::Certificate) -> impl serde::Deserialize<'de> { it }

fn Interval(it: pao_report::Interval) { match it { pao_report::Interval { name: f0, samples: f1, matches: f2, estimate: f3, lower: f4, upper: f5, .. } => { let _: std::string::String = f0; let _: u64 = f1; let _: u64 = f2; let _: f64 = f3; let _: f64 = f4; let _: f64 = f5; } } }
fn Interval_traits_0(it: pao_report::Interval) -> impl serde::Serialize + std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }
fn Interval_traits_1<'de>(it: pao_report::Interval) -> impl serde::Deserialize<'de> { it }

fn dot() { let _: fn(&pao_report::Certificate) -> std::string::String = pao_report::dot; }

fn guarantee() { let _: fn(&pao_report::Certificate) -> std::string::String = pao_report::guarantee; }

fn Block(it: pao_report::Block) { match it { pao_report::Block { .. } => { } } }
fn Block_new() { let _: fn(pao_report::Certificate, pao_optimizer::JoinOptimizer, pao_core::Outcome<pao_optimizer::Plan>) -> pao_report::Block = <pao_report::Block>::new; }
fn Block_certificate() { let _: for<'s> fn(&'s pao_report::Block) -> &'s pao_report::Certificate = <pao_report::Block>::certificate; }
fn Block_traits_0(it: pao_report::Block) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Page<'a>(it: pao_report::Page<'a>) { match it { pao_report::Page { .. } => { } } }
fn Page_new<'a>() { let _: fn(&'a str, &'a [pao_report::Block]) -> pao_report::Page<'a> = <pao_report::Page<'a>>::new; }
fn Page_with_sql<'a>() { let _: fn(pao_report::Page<'a>, &'a str) -> pao_report::Page<'a> = <pao_report::Page<'a>>::with_sql; }
fn Page_with_notes<'a>() { let _: fn(pao_report::Page<'a>, &'a [std::string::String]) -> pao_report::Page<'a> = <pao_report::Page<'a>>::with_notes; }
fn Page_html<'a>() { let _: fn(&pao_report::Page<'a>) -> std::string::String = <pao_report::Page<'a>>::html; }
fn Page_traits_0<'a>(it: pao_report::Page<'a>) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn operation() { let _: fn(&pao_optimizer::PlanNode) -> std::string::String = pao_report::operation; }

fn printable() { let _: fn(&str) -> std::string::String = pao_report::printable; }

fn steers() { let _: fn(char) -> bool = pao_report::steers; }

fn table<const N: usize>() { let _: fn(&[[std::string::String; N]]) -> std::string::String = pao_report::table; }

fn plan_and_samples() { let _: fn(&pao_report::Certificate) -> std::string::String = pao_report::plan_and_samples; }

fn text() { let _: fn(&pao_report::Certificate) -> std::string::String = pao_report::text; }
