// Release of 2026-12-24, as record.py found it. Do not edit.

fn gradient(a0: impl std::ops::FnMut(&[f64]) -> f64, a1: &[f64]) -> std::vec::Vec<f64> { pao_cost::gradient(a0, a1) }

fn CostModel_supertraits<T>(it: T) -> impl std::fmt::Debug + std::marker::Send + std::marker::Sync where T: pao_cost::CostModel { it }
fn CostModel_join_cost<T>() where T: pao_cost::CostModel { let _: fn(&T, pao_cost::Join) -> f64 = <T as pao_cost::CostModel>::join_cost; }
fn CostModel_weights<T>() where T: pao_cost::CostModel { let _: fn(&T) -> std::option::Option<pao_cost::Weights> = <T as pao_cost::CostModel>::weights; }
fn CostModel_dyn(it: &dyn pao_cost::CostModel<>) {  }
struct CostModelLeast<T>(T);
impl<T> pao_cost::CostModel for CostModelLeast<T> where Self: std::fmt::Debug + std::marker::Send + std::marker::Sync {
    fn join_cost(self: &Self, join: pao_cost::Join) -> f64 { panic!() }
}
struct CostModelMost<T>(T);
impl<T> pao_cost::CostModel for CostModelMost<T> where Self: std::fmt::Debug + std::marker::Send + std::marker::Sync {
    fn join_cost(self: &Self, join: pao_cost::Join) -> f64 { panic!() }
    fn weights(self: &Self) -> std::option::Option<pao_cost::Weights> { panic!() }
}

fn Join(it: pao_cost::Join) { match it { pao_cost::Join { .. } => { } } }
fn Join_new() { let _: fn(f64, f64, f64) -> pao_cost::Join = <pao_cost::Join>::new; }
fn Join_with_last() { let _: fn(pao_cost::Join, bool) -> pao_cost::Join = <pao_cost::Join>::with_last; }
fn Join_build() { let _: fn(pao_cost::Join) -> f64 = <pao_cost::Join>::build; }
fn Join_probe() { let _: fn(pao_cost::Join) -> f64 = <pao_cost::Join>::probe; }
fn Join_output() { let _: fn(pao_cost::Join) -> f64 = <pao_cost::Join>::output; }
fn Join_is_last() { let _: fn(pao_cost::Join) -> bool = <pao_cost::Join>::is_last; }
fn Join_traits_0(it: pao_cost::Join) -> impl std::clone::Clone + std::cmp::PartialEq + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Model(it: pao_cost::Model) { match it { pao_cost::Model::Cout => {} pao_cost::Model::CoutIntermediate => {} pao_cost::Model::Hash => {} _ => {} } }
fn Model_ALL() { let _: &[pao_cost::Model] = <pao_cost::Model>::ALL; }
fn Model_name() { let _: fn(pao_cost::Model) -> &'static str = <pao_cost::Model>::name; }
fn Model_from_name() { let _: fn(&str) -> std::option::Option<pao_cost::Model> = <pao_cost::Model>::from_name; }
fn Model_traits_0(it: pao_cost::Model) -> impl pao_cost::CostModel + std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Weights(it: pao_cost::Weights) { match it { pao_cost::Weights { .. } => { } } }
fn Weights_new() { let _: fn(f64, f64, f64, f64) -> std::option::Option<pao_cost::Weights> = <pao_cost::Weights>::new; }
fn Weights_build() { let _: fn(pao_cost::Weights) -> f64 = <pao_cost::Weights>::build; }
fn Weights_probe() { let _: fn(pao_cost::Weights) -> f64 = <pao_cost::Weights>::probe; }
fn Weights_output() { let _: fn(pao_cost::Weights, bool) -> f64 = <pao_cost::Weights>::output; }
fn Weights_traits_0(it: pao_cost::Weights) -> impl pao_cost::CostModel + std::clone::Clone + std::cmp::PartialEq + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }
