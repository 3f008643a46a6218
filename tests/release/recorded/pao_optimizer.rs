// Release of 2026-12-24, as record.py found it. Do not edit.

fn Error(it: pao_optimizer::Error) { match it { pao_optimizer::Error::NoTables => {} pao_optimizer::Error::Table { name: f0, problem: f1, .. } => { let _: std::string::String = f0; let _: std::string::String = f1; } pao_optimizer::Error::Predicate { name: f0, problem: f1, .. } => { let _: std::string::String = f0; let _: std::string::String = f1; } pao_optimizer::Error::TooMany { what: f0, count: f1, limit: f2, .. } => { let _: &'static str = f0; let _: usize = f1; let _: usize = f2; } pao_optimizer::Error::TooManySteps { tables: f0, costly: f1, .. } => { let _: usize = f0; let _: usize = f1; } pao_optimizer::Error::NotAPlan(f0) => { let _: std::string::String = f0; } _ => {} } }
fn Error_is_past_limit() { let _: fn(&pao_optimizer::Error) -> bool = <pao_optimizer::Error>::is_past_limit; }
fn Error_traits_0(it: pao_optimizer::Error) -> impl std::clone::Clone + std::cmp::PartialEq + std::error::Error + std::fmt::Debug + std::fmt::Display + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Op(it: pao_optimizer::Op) { match it { pao_optimizer::Op::Scan { table: f0, predicates: f1 } => { let _: std::string::String = f0; let _: std::vec::Vec<std::string::String> = f1; } pao_optimizer::Op::Join { build: f0, probe: f1, predicates: f2 } => { let _: std::boxed::Box<pao_optimizer::PlanNode> = f0; let _: std::boxed::Box<pao_optimizer::PlanNode> = f1; let _: std::vec::Vec<std::string::String> = f2; } pao_optimizer::Op::Filter { predicate: f0, input: f1 } => { let _: std::string::String = f0; let _: std::boxed::Box<pao_optimizer::PlanNode> = f1; } } }
fn Op_traits_0(it: pao_optimizer::Op) -> impl serde::Serialize + std::clone::Clone + std::cmp::PartialEq + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }
fn Op_traits_1<'de>(it: pao_optimizer::Op) -> impl serde::Deserialize<'de> { it }

fn PlanNode(it: pao_optimizer::PlanNode) { match it { pao_optimizer::PlanNode { .. } => { } } }
fn PlanNode_new() { let _: fn(pao_optimizer::Op) -> pao_optimizer::PlanNode = <pao_optimizer::PlanNode>::new; }
fn PlanNode_op() { let _: for<'s> fn(&'s pao_optimizer::PlanNode) -> &'s pao_optimizer::Op = <pao_optimizer::PlanNode>::op; }
fn PlanNode_rows() { let _: fn(&pao_optimizer::PlanNode) -> f64 = <pao_optimizer::PlanNode>::rows; }
fn PlanNode_cost() { let _: fn(&pao_optimizer::PlanNode) -> f64 = <pao_optimizer::PlanNode>::cost; }
fn PlanNode_inputs() { let _: for<'s> fn(&'s pao_optimizer::PlanNode) -> std::vec::Vec<&'s pao_optimizer::PlanNode> = <pao_optimizer::PlanNode>::inputs; }
fn PlanNode_traits_0(it: pao_optimizer::PlanNode) -> impl serde::Serialize + std::clone::Clone + std::cmp::PartialEq + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }
fn PlanNode_traits_1<'de>(it: pao_optimizer::PlanNode) -> impl serde::Deserialize<'de> { it }

fn nearest_name<'a>(a0: &str, a1: impl std::iter::IntoIterator<Item = &'a str>) -> std::option::Option<&'a str> { pao_optimizer::nearest_name(a0, a1) }

fn JoinOptimizer(it: pao_optimizer::JoinOptimizer) { match it { pao_optimizer::JoinOptimizer { .. } => { } } }
fn JoinOptimizer_explain() { let _: fn(&pao_optimizer::JoinOptimizer, &pao_optimizer::Plan, &pao_core::Selectivities) -> pao_optimizer::PlanNode = <pao_optimizer::JoinOptimizer>::explain; }
fn JoinOptimizer_plan_of() { let _: fn(&pao_optimizer::JoinOptimizer, &pao_optimizer::PlanNode) -> std::result::Result<pao_optimizer::Plan, pao_optimizer::Error> = <pao_optimizer::JoinOptimizer>::plan_of; }
fn JoinOptimizer_new(a0: pao_optimizer::Query, a1: impl pao_cost::CostModel + 'static, a2: pao_optimizer::PlanSpace) -> std::result::Result<pao_optimizer::JoinOptimizer, pao_optimizer::Error> { <pao_optimizer::JoinOptimizer>::new(a0, a1, a2) }
fn JoinOptimizer_query() { let _: for<'s> fn(&'s pao_optimizer::JoinOptimizer) -> &'s pao_optimizer::Query = <pao_optimizer::JoinOptimizer>::query; }
fn JoinOptimizer_plan_space() { let _: fn(&pao_optimizer::JoinOptimizer) -> pao_optimizer::PlanSpace = <pao_optimizer::JoinOptimizer>::plan_space; }
fn JoinOptimizer_pairs() { let _: fn(&pao_optimizer::JoinOptimizer) -> usize = <pao_optimizer::JoinOptimizer>::pairs; }
fn JoinOptimizer_traits_0(it: pao_optimizer::JoinOptimizer) -> impl pao_core::Optimizer<Plan = pao_optimizer::Plan> + std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn PlanSpace(it: pao_optimizer::PlanSpace) { match it { pao_optimizer::PlanSpace::Bushy => {} pao_optimizer::PlanSpace::LeftDeep => {} _ => {} } }
fn PlanSpace_ALL() { let _: &[pao_optimizer::PlanSpace] = <pao_optimizer::PlanSpace>::ALL; }
fn PlanSpace_name() { let _: fn(pao_optimizer::PlanSpace) -> &'static str = <pao_optimizer::PlanSpace>::name; }
fn PlanSpace_from_name() { let _: fn(&str) -> std::option::Option<pao_optimizer::PlanSpace> = <pao_optimizer::PlanSpace>::from_name; }
fn PlanSpace_traits_0(it: pao_optimizer::PlanSpace) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::default::Default + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Plan(it: pao_optimizer::Plan) { match it { pao_optimizer::Plan { .. } => { } } }
fn Plan_traits_0(it: pao_optimizer::Plan) -> impl std::clone::Clone + std::cmp::PartialEq + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

const _: usize = pao_optimizer::MAX_PREDICATES;

const _: usize = pao_optimizer::MAX_TABLES;

fn Predicate(it: pao_optimizer::Predicate) { match it { pao_optimizer::Predicate { .. } => { } } }
fn Predicate_new(a0: impl std::convert::Into<std::string::String>, a1: impl std::iter::IntoIterator<Item = impl std::convert::Into<std::string::String>>) -> pao_optimizer::Predicate { <pao_optimizer::Predicate>::new(a0, a1) }
fn Predicate_with_selectivity() { let _: fn(pao_optimizer::Predicate, f64) -> pao_optimizer::Predicate = <pao_optimizer::Predicate>::with_selectivity; }
fn Predicate_with_cost() { let _: fn(pao_optimizer::Predicate, f64) -> pao_optimizer::Predicate = <pao_optimizer::Predicate>::with_cost; }
fn Predicate_with_distinct_arguments() { let _: fn(pao_optimizer::Predicate, f64) -> pao_optimizer::Predicate = <pao_optimizer::Predicate>::with_distinct_arguments; }
fn Predicate_with_arguments_thinned_by(a0: pao_optimizer::Predicate, a1: impl std::iter::IntoIterator<Item = impl std::convert::Into<std::string::String>>) -> pao_optimizer::Predicate { <pao_optimizer::Predicate>::with_arguments_thinned_by(a0, a1) }
fn Predicate_with_class() { let _: fn(pao_optimizer::Predicate, usize) -> pao_optimizer::Predicate = <pao_optimizer::Predicate>::with_class; }
fn Predicate_name() { let _: for<'s> fn(&'s pao_optimizer::Predicate) -> &'s str = <pao_optimizer::Predicate>::name; }
fn Predicate_tables() { let _: for<'s> fn(&'s pao_optimizer::Predicate) -> &'s [std::string::String] = <pao_optimizer::Predicate>::tables; }
fn Predicate_selectivity() { let _: fn(&pao_optimizer::Predicate) -> std::option::Option<f64> = <pao_optimizer::Predicate>::selectivity; }
fn Predicate_cost() { let _: fn(&pao_optimizer::Predicate) -> f64 = <pao_optimizer::Predicate>::cost; }
fn Predicate_distinct_arguments() { let _: fn(&pao_optimizer::Predicate) -> std::option::Option<f64> = <pao_optimizer::Predicate>::distinct_arguments; }
fn Predicate_arguments_thinned_by() { let _: for<'s> fn(&'s pao_optimizer::Predicate) -> &'s [std::string::String] = <pao_optimizer::Predicate>::arguments_thinned_by; }
fn Predicate_class() { let _: fn(&pao_optimizer::Predicate) -> std::option::Option<usize> = <pao_optimizer::Predicate>::class; }
fn Predicate_traits_0(it: pao_optimizer::Predicate) -> impl std::clone::Clone + std::cmp::PartialEq + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Query(it: pao_optimizer::Query) { match it { pao_optimizer::Query { .. } => { } } }
fn Query_new() { let _: fn(std::vec::Vec<pao_optimizer::Table>, std::vec::Vec<pao_optimizer::Predicate>) -> std::result::Result<pao_optimizer::Query, pao_optimizer::Error> = <pao_optimizer::Query>::new; }
fn Query_tables() { let _: for<'s> fn(&'s pao_optimizer::Query) -> &'s [pao_optimizer::Table] = <pao_optimizer::Query>::tables; }
fn Query_predicates() { let _: for<'s> fn(&'s pao_optimizer::Query) -> &'s [pao_optimizer::Predicate] = <pao_optimizer::Query>::predicates; }
fn Query_unknowns<'s>(a0: &'s pao_optimizer::Query) -> impl std::iter::Iterator<Item = &'s pao_optimizer::Predicate> { <pao_optimizer::Query>::unknowns(a0) }
fn Query_traits_0(it: pao_optimizer::Query) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Table(it: pao_optimizer::Table) { match it { pao_optimizer::Table { .. } => { } } }
fn Table_new(a0: impl std::convert::Into<std::string::String>, a1: f64) -> pao_optimizer::Table { <pao_optimizer::Table>::new(a0, a1) }
fn Table_name() { let _: for<'s> fn(&'s pao_optimizer::Table) -> &'s str = <pao_optimizer::Table>::name; }
fn Table_rows() { let _: fn(&pao_optimizer::Table) -> f64 = <pao_optimizer::Table>::rows; }
fn Table_traits_0(it: pao_optimizer::Table) -> impl std::clone::Clone + std::cmp::PartialEq + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

const _: usize = pao_optimizer::MAX_STEPS;
