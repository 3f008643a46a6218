// Release of 2026-12-24, as record.py found it. Do not edit.

fn Anytime(it: pao_core::Anytime) { match it { pao_core::Anytime { .. } => { } } }
fn Anytime_with_growth() { let _: fn(pao_core::Anytime, f64) -> pao_core::Anytime = <pao_core::Anytime>::with_growth; }
fn Anytime_with_min_batch() { let _: fn(pao_core::Anytime, u64) -> pao_core::Anytime = <pao_core::Anytime>::with_min_batch; }
fn Anytime_traits_0(it: pao_core::Anytime) -> impl std::clone::Clone + std::cmp::PartialEq + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }
fn Anytime_traits_1(it: pao_core::Method) -> impl std::convert::From<pao_core::Anytime> { it }

fn Cube(it: pao_core::Cube) { match it { pao_core::Cube { .. } => { } } }
fn Cube_new() { let _: fn(pao_core::Selectivities, pao_core::Selectivities) -> std::result::Result<pao_core::Cube, pao_core::Error> = <pao_core::Cube>::new; }
fn Cube_lower() { let _: for<'s> fn(&'s pao_core::Cube) -> &'s pao_core::Selectivities = <pao_core::Cube>::lower; }
fn Cube_upper() { let _: for<'s> fn(&'s pao_core::Cube) -> &'s pao_core::Selectivities = <pao_core::Cube>::upper; }
fn Cube_contains() { let _: fn(&pao_core::Cube, &pao_core::Selectivities) -> bool = <pao_core::Cube>::contains; }
fn Cube_traits_0(it: pao_core::Cube) -> impl std::clone::Clone + std::cmp::PartialEq + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn OptimizeError<E>(it: pao_core::OptimizeError<E>) { match it { pao_core::OptimizeError::Input(f0) => { let _: pao_core::Error = f0; } pao_core::OptimizeError::Sampler { source: f0, counts: f1, .. } => { let _: E = f0; let _: std::vec::Vec<pao_core::Counts> = f1; } pao_core::OptimizeError::Answer { source: f0, counts: f1, .. } => { let _: pao_core::Error = f0; let _: std::vec::Vec<pao_core::Counts> = f1; } _ => {} } }
fn OptimizeError_traits_0<E>(it: pao_core::OptimizeError<E>) -> impl std::marker::Send where E: std::marker::Send { it }
fn OptimizeError_traits_1<E>(it: pao_core::OptimizeError<E>) -> impl std::marker::Sync where E: std::marker::Sync { it }
fn OptimizeError_traits_2<E>(it: pao_core::OptimizeError<E>) -> impl std::marker::Unpin where E: std::marker::Unpin { it }
fn OptimizeError_traits_3<E>(it: pao_core::OptimizeError<E>) -> impl std::panic::UnwindSafe where E: std::panic::UnwindSafe { it }
fn OptimizeError_traits_4<E>(it: pao_core::OptimizeError<E>) -> impl std::panic::RefUnwindSafe where E: std::panic::RefUnwindSafe { it }
fn OptimizeError_traits_5<E>(it: pao_core::OptimizeError<E>) -> impl std::fmt::Debug where E: std::fmt::Debug { it }
fn OptimizeError_traits_6<E>(it: pao_core::OptimizeError<E>) -> impl std::error::Error where E: std::error::Error + 'static, pao_core::OptimizeError<E>: std::fmt::Debug + std::fmt::Display { it }
fn OptimizeError_traits_7<E>(it: pao_core::OptimizeError<E>) -> impl std::convert::From<pao_core::Error> + std::fmt::Display { it }

fn Sampler_supertraits<T>(it: T) -> impl Sized where T: pao_core::Sampler { it }
fn Sampler_Error<T>(it: T::Error) -> impl std::error::Error + 'static where T: pao_core::Sampler { it }
fn Sampler_sample<T>() where T: pao_core::Sampler { let _: fn(&mut T, &[pao_core::Request]) -> std::result::Result<std::vec::Vec<u64>, <T as pao_core::Sampler>::Error> = <T as pao_core::Sampler>::sample; }
fn Sampler_can_sample<T>() where T: pao_core::Sampler { let _: fn(&T, usize) -> bool = <T as pao_core::Sampler>::can_sample; }
fn Sampler_dyn<Error>(it: &dyn pao_core::Sampler<Error = Error>) {  }
struct SamplerLeast<T, Error>(T, Error);
impl<T, Error> pao_core::Sampler for SamplerLeast<T, Error> where Self: Sized, Error: std::error::Error + 'static {
    type Error = Error;
    fn sample(self: &mut Self, batch: &[pao_core::Request]) -> std::result::Result<std::vec::Vec<u64>, <Self as pao_core::Sampler>::Error> { panic!() }
}
struct SamplerMost<T, Error>(T, Error);
impl<T, Error> pao_core::Sampler for SamplerMost<T, Error> where Self: Sized, Error: std::error::Error + 'static {
    type Error = Error;
    fn sample(self: &mut Self, batch: &[pao_core::Request]) -> std::result::Result<std::vec::Vec<u64>, <Self as pao_core::Sampler>::Error> { panic!() }
    fn can_sample(self: &Self, unknown: usize) -> bool { panic!() }
}

fn optimize<O, S>() where O: pao_core::Optimizer, S: pao_core::Sampler { let _: fn(O, std::vec::Vec<pao_core::Unknown>, pao_core::Settings, &mut S) -> std::result::Result<pao_core::Outcome<<O as pao_core::Optimizer>::Plan>, pao_core::OptimizeError<<S as pao_core::Sampler>::Error>> = pao_core::optimize; }

fn optimize_with<O, S>(a0: O, a1: std::vec::Vec<pao_core::Unknown>, a2: pao_core::Settings, a3: &mut S, a4: impl std::ops::FnMut(&pao_core::Round<<O as pao_core::Optimizer>::Plan>) -> ()) -> std::result::Result<pao_core::Outcome<<O as pao_core::Optimizer>::Plan>, pao_core::OptimizeError<<S as pao_core::Sampler>::Error>> where O: pao_core::Optimizer, S: pao_core::Sampler { pao_core::optimize_with(a0, a1, a2, a3, a4) }

fn Error(it: pao_core::Error) { match it { pao_core::Error::OutOfRange { name: f0, value: f1, expected: f2, .. } => { let _: &'static str = f0; let _: f64 = f1; let _: &'static str = f2; } pao_core::Error::Unknown { name: f0, problem: f1, .. } => { let _: std::string::String = f0; let _: std::string::String = f1; } pao_core::Error::TooManyUnknowns(f0) => { let _: usize = f0; } pao_core::Error::Length { what: f0, expected: f1, actual: f2, .. } => { let _: &'static str = f0; let _: usize = f1; let _: usize = f2; } pao_core::Error::NothingAsked => {} _ => {} } }
fn Error_traits_0(it: pao_core::Error) -> impl std::clone::Clone + std::cmp::PartialEq + std::error::Error + std::fmt::Debug + std::fmt::Display + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }
fn Error_traits_1<E>(it: pao_core::OptimizeError<E>) -> impl std::convert::From<pao_core::Error> { it }

fn confidence_box() { let _: fn(&[pao_core::Unknown], &[pao_core::Counts], pao_core::Delta) -> std::result::Result<pao_core::Cube, pao_core::Error> = pao_core::confidence_box; }

fn Alpha(it: pao_core::Alpha) { match it { pao_core::Alpha { .. } => { } } }
fn Alpha_new() { let _: fn(f64) -> std::result::Result<pao_core::Alpha, pao_core::Error> = <pao_core::Alpha>::new; }
fn Alpha_get() { let _: fn(pao_core::Alpha) -> f64 = <pao_core::Alpha>::get; }
fn Alpha_traits_0(it: pao_core::Alpha) -> impl std::clone::Clone + std::cmp::PartialEq + std::cmp::PartialOrd + std::default::Default + std::fmt::Debug + std::fmt::Display + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Delta(it: pao_core::Delta) { match it { pao_core::Delta { .. } => { } } }
fn Delta_new() { let _: fn(f64) -> std::result::Result<pao_core::Delta, pao_core::Error> = <pao_core::Delta>::new; }
fn Delta_get() { let _: fn(pao_core::Delta) -> f64 = <pao_core::Delta>::get; }
fn Delta_traits_0(it: pao_core::Delta) -> impl std::clone::Clone + std::cmp::PartialEq + std::cmp::PartialOrd + std::default::Default + std::fmt::Debug + std::fmt::Display + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Selectivities(it: Vec<pao_core::Selectivities>) -> Vec<nalgebra::DVector<f64>> { it }

fn Selectivity(it: pao_core::Selectivity) { match it { pao_core::Selectivity { .. } => { } } }
fn Selectivity_new() { let _: fn(f64) -> std::result::Result<pao_core::Selectivity, pao_core::Error> = <pao_core::Selectivity>::new; }
fn Selectivity_get() { let _: fn(pao_core::Selectivity) -> f64 = <pao_core::Selectivity>::get; }
fn Selectivity_traits_0(it: pao_core::Selectivity) -> impl std::clone::Clone + std::cmp::PartialEq + std::cmp::PartialOrd + std::fmt::Debug + std::fmt::Display + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn CostShape(it: pao_core::CostShape) { match it { pao_core::CostShape::Monotone => {} pao_core::CostShape::Multilinear => {} _ => {} } }
fn CostShape_traits_0(it: pao_core::CostShape) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Optimizer_supertraits<T>(it: T) -> impl Sized where T: pao_core::Optimizer { it }
fn Optimizer_Plan<T>(it: T::Plan) -> impl std::clone::Clone + std::cmp::PartialEq where T: pao_core::Optimizer { it }
fn Optimizer_best_plan<T>() where T: pao_core::Optimizer { let _: fn(&mut T, &pao_core::Selectivities) -> <T as pao_core::Optimizer>::Plan = <T as pao_core::Optimizer>::best_plan; }
fn Optimizer_cost<T>() where T: pao_core::Optimizer { let _: fn(&T, &<T as pao_core::Optimizer>::Plan, &pao_core::Selectivities) -> f64 = <T as pao_core::Optimizer>::cost; }
fn Optimizer_shape<T>() where T: pao_core::Optimizer { let _: fn(&T) -> pao_core::CostShape = <T as pao_core::Optimizer>::shape; }
fn Optimizer_best_costs<T>() where T: pao_core::Optimizer { let _: fn(&mut T, &[pao_core::Selectivities]) -> std::vec::Vec<f64> = <T as pao_core::Optimizer>::best_costs; }
fn Optimizer_cost_bound<T>() where T: pao_core::Optimizer { let _: fn(&T, &<T as pao_core::Optimizer>::Plan, &pao_core::Cube, &pao_core::Selectivities) -> f64 = <T as pao_core::Optimizer>::cost_bound; }
fn Optimizer_slope<T>() where T: pao_core::Optimizer { let _: fn(&T, &<T as pao_core::Optimizer>::Plan, &pao_core::Selectivities, &pao_core::Selectivities) -> f64 = <T as pao_core::Optimizer>::slope; }
fn Optimizer_dyn<Plan>(it: &dyn pao_core::Optimizer<Plan = Plan>) {  }
fn Optimizer_traits_0<'i, O>(it: &'i mut O) -> impl pao_core::Optimizer<Plan = <O as pao_core::Optimizer>::Plan> where O: pao_core::Optimizer + ?std::marker::Sized { it }
struct OptimizerLeast<T, Plan>(T, Plan);
impl<T, Plan> pao_core::Optimizer for OptimizerLeast<T, Plan> where Self: Sized, Plan: std::clone::Clone + std::cmp::PartialEq {
    type Plan = Plan;
    fn best_plan(self: &mut Self, at: &pao_core::Selectivities) -> <Self as pao_core::Optimizer>::Plan { panic!() }
    fn cost(self: &Self, plan: &<Self as pao_core::Optimizer>::Plan, at: &pao_core::Selectivities) -> f64 { panic!() }
}
struct OptimizerMost<T, Plan>(T, Plan);
impl<T, Plan> pao_core::Optimizer for OptimizerMost<T, Plan> where Self: Sized, Plan: std::clone::Clone + std::cmp::PartialEq {
    type Plan = Plan;
    fn best_plan(self: &mut Self, at: &pao_core::Selectivities) -> <Self as pao_core::Optimizer>::Plan { panic!() }
    fn cost(self: &Self, plan: &<Self as pao_core::Optimizer>::Plan, at: &pao_core::Selectivities) -> f64 { panic!() }
    fn shape(self: &Self) -> pao_core::CostShape { panic!() }
    fn best_costs(self: &mut Self, points: &[pao_core::Selectivities]) -> std::vec::Vec<f64> { panic!() }
    fn cost_bound(self: &Self, plan: &<Self as pao_core::Optimizer>::Plan, cube: &pao_core::Cube, at: &pao_core::Selectivities) -> f64 { panic!() }
    fn slope(self: &Self, plan: &<Self as pao_core::Optimizer>::Plan, at: &pao_core::Selectivities, direction: &pao_core::Selectivities) -> f64 { panic!() }
}

fn Assessment<P>(it: pao_core::Assessment<P>) { match it { pao_core::Assessment { .. } => { } } }
fn Assessment_plan<P>() { let _: for<'s> fn(&'s pao_core::Assessment<P>) -> &'s P = <pao_core::Assessment<P>>::plan; }
fn Assessment_cost<P>() { let _: fn(&pao_core::Assessment<P>) -> f64 = <pao_core::Assessment<P>>::cost; }
fn Assessment_cube<P>() { let _: for<'s> fn(&'s pao_core::Assessment<P>) -> &'s pao_core::Cube = <pao_core::Assessment<P>>::cube; }
fn Assessment_proven_ratio<P>() { let _: fn(&pao_core::Assessment<P>) -> std::option::Option<f64> = <pao_core::Assessment<P>>::proven_ratio; }
fn Assessment_confidence<P>() { let _: fn(&pao_core::Assessment<P>) -> f64 = <pao_core::Assessment<P>>::confidence; }
fn Assessment_traits_0<P>(it: pao_core::Assessment<P>) -> impl std::marker::Send where P: std::marker::Send { it }
fn Assessment_traits_1<P>(it: pao_core::Assessment<P>) -> impl std::marker::Sync where P: std::marker::Sync { it }
fn Assessment_traits_2<P>(it: pao_core::Assessment<P>) -> impl std::marker::Unpin where P: std::marker::Unpin { it }
fn Assessment_traits_3<P>(it: pao_core::Assessment<P>) -> impl std::panic::UnwindSafe where P: std::panic::UnwindSafe { it }
fn Assessment_traits_4<P>(it: pao_core::Assessment<P>) -> impl std::panic::RefUnwindSafe where P: std::panic::RefUnwindSafe { it }
fn Assessment_traits_5<P>(it: pao_core::Assessment<P>) -> impl std::fmt::Debug where P: std::fmt::Debug { it }
fn Assessment_traits_6<P>(it: pao_core::Assessment<P>) -> impl std::clone::Clone where P: std::clone::Clone { it }

fn Outcome<P>(it: pao_core::Outcome<P>) { match it { pao_core::Outcome { .. } => { } } }
fn Outcome_certified<P>() { let _: fn(&pao_core::Outcome<P>) -> bool = <pao_core::Outcome<P>>::certified; }
fn Outcome_stop_reason<P>() { let _: fn(&pao_core::Outcome<P>) -> pao_core::StopReason = <pao_core::Outcome<P>>::stop_reason; }
fn Outcome_plan<P>() { let _: for<'s> fn(&'s pao_core::Outcome<P>) -> &'s P = <pao_core::Outcome<P>>::plan; }
fn Outcome_cost<P>() { let _: fn(&pao_core::Outcome<P>) -> f64 = <pao_core::Outcome<P>>::cost; }
fn Outcome_cube<P>() { let _: for<'s> fn(&'s pao_core::Outcome<P>) -> &'s pao_core::Cube = <pao_core::Outcome<P>>::cube; }
fn Outcome_proven_ratio<P>() { let _: fn(&pao_core::Outcome<P>) -> std::option::Option<f64> = <pao_core::Outcome<P>>::proven_ratio; }
fn Outcome_confidence<P>() { let _: fn(&pao_core::Outcome<P>) -> f64 = <pao_core::Outcome<P>>::confidence; }
fn Outcome_unknowns<P>() { let _: for<'s> fn(&'s pao_core::Outcome<P>) -> &'s [pao_core::Unknown] = <pao_core::Outcome<P>>::unknowns; }
fn Outcome_counts<P>() { let _: for<'s> fn(&'s pao_core::Outcome<P>) -> &'s [pao_core::Counts] = <pao_core::Outcome<P>>::counts; }
fn Outcome_estimates<P>() { let _: fn(&pao_core::Outcome<P>) -> pao_core::Selectivities = <pao_core::Outcome<P>>::estimates; }
fn Outcome_samples<P>() { let _: fn(&pao_core::Outcome<P>) -> u64 = <pao_core::Outcome<P>>::samples; }
fn Outcome_sampling_cost<P>() { let _: fn(&pao_core::Outcome<P>) -> f64 = <pao_core::Outcome<P>>::sampling_cost; }
fn Outcome_rounds<P>() { let _: fn(&pao_core::Outcome<P>) -> u64 = <pao_core::Outcome<P>>::rounds; }
fn Outcome_optimizer_calls<P>() { let _: fn(&pao_core::Outcome<P>) -> u64 = <pao_core::Outcome<P>>::optimizer_calls; }
fn Outcome_history<P>() { let _: for<'s> fn(&'s pao_core::Outcome<P>) -> &'s [pao_core::Round<P>] = <pao_core::Outcome<P>>::history; }
fn Outcome_next_samples<P>() { let _: for<'s> fn(&'s pao_core::Outcome<P>) -> &'s [pao_core::Request] = <pao_core::Outcome<P>>::next_samples; }
fn Outcome_traits_0<P>(it: pao_core::Outcome<P>) -> impl std::marker::Send where P: std::marker::Send { it }
fn Outcome_traits_1<P>(it: pao_core::Outcome<P>) -> impl std::marker::Sync where P: std::marker::Sync { it }
fn Outcome_traits_2<P>(it: pao_core::Outcome<P>) -> impl std::marker::Unpin where P: std::marker::Unpin { it }
fn Outcome_traits_3<P>(it: pao_core::Outcome<P>) -> impl std::panic::UnwindSafe where P: std::panic::UnwindSafe { it }
fn Outcome_traits_4<P>(it: pao_core::Outcome<P>) -> impl std::panic::RefUnwindSafe where P: std::panic::RefUnwindSafe { it }
fn Outcome_traits_5<P>(it: pao_core::Outcome<P>) -> impl std::fmt::Debug where P: std::fmt::Debug { it }
fn Outcome_traits_6<P>(it: pao_core::Outcome<P>) -> impl std::clone::Clone where P: std::clone::Clone { it }

fn Round<P>(it: pao_core::Round<P>) { match it { pao_core::Round { .. } => { } } }
fn Round_number<P>() { let _: fn(&pao_core::Round<P>) -> u64 = <pao_core::Round<P>>::number; }
fn Round_counts<P>() { let _: for<'s> fn(&'s pao_core::Round<P>) -> &'s [pao_core::Counts] = <pao_core::Round<P>>::counts; }
fn Round_samples<P>() { let _: fn(&pao_core::Round<P>) -> u64 = <pao_core::Round<P>>::samples; }
fn Round_optimizer_calls<P>() { let _: fn(&pao_core::Round<P>) -> u64 = <pao_core::Round<P>>::optimizer_calls; }
fn Round_assessment<P>() { let _: for<'s> fn(&'s pao_core::Round<P>) -> std::option::Option<&'s pao_core::Assessment<P>> = <pao_core::Round<P>>::assessment; }
fn Round_traits_0<P>(it: pao_core::Round<P>) -> impl std::marker::Send where P: std::marker::Send { it }
fn Round_traits_1<P>(it: pao_core::Round<P>) -> impl std::marker::Sync where P: std::marker::Sync { it }
fn Round_traits_2<P>(it: pao_core::Round<P>) -> impl std::marker::Unpin where P: std::marker::Unpin { it }
fn Round_traits_3<P>(it: pao_core::Round<P>) -> impl std::panic::UnwindSafe where P: std::panic::UnwindSafe { it }
fn Round_traits_4<P>(it: pao_core::Round<P>) -> impl std::panic::RefUnwindSafe where P: std::panic::RefUnwindSafe { it }
fn Round_traits_5<P>(it: pao_core::Round<P>) -> impl std::fmt::Debug where P: std::fmt::Debug { it }
fn Round_traits_6<P>(it: pao_core::Round<P>) -> impl std::clone::Clone where P: std::clone::Clone { it }

fn StopReason(it: pao_core::StopReason) { match it { pao_core::StopReason::Certified => {} pao_core::StopReason::MaxSamples => {} pao_core::StopReason::MaxRounds => {} pao_core::StopReason::MaxOptimizerCalls => {} pao_core::StopReason::NeedsSamples => {} pao_core::StopReason::NotWorthIt => {} pao_core::StopReason::CostFloor => {} _ => {} } }
fn StopReason_traits_0(it: pao_core::StopReason) -> impl serde::Serialize + std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }
fn StopReason_traits_1<'de>(it: pao_core::StopReason) -> impl serde::Deserialize<'de> { it }

fn CubeSearch(it: pao_core::CubeSearch) { match it { pao_core::CubeSearch::Slope => {} pao_core::CubeSearch::FixedRatio(f0) => { let _: f64 = f0; } _ => {} } }
fn CubeSearch_traits_0(it: pao_core::CubeSearch) -> impl std::clone::Clone + std::cmp::PartialEq + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Initialization(it: pao_core::Initialization) { match it { pao_core::Initialization::Fixed(f0) => { let _: u64 = f0; } pao_core::Initialization::FirstMatch(f0) => { let _: u64 = f0; } _ => {} } }
fn Initialization_traits_0(it: pao_core::Initialization) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Paper(it: pao_core::Paper) { match it { pao_core::Paper { .. } => { } } }
fn Paper_with_cube_search() { let _: fn(pao_core::Paper, pao_core::CubeSearch) -> pao_core::Paper = <pao_core::Paper>::with_cube_search; }
fn Paper_with_sampling() { let _: fn(pao_core::Paper, pao_core::Sampling) -> pao_core::Paper = <pao_core::Paper>::with_sampling; }
fn Paper_with_initialization() { let _: fn(pao_core::Paper, pao_core::Initialization) -> pao_core::Paper = <pao_core::Paper>::with_initialization; }
fn Paper_with_cube_budget() { let _: fn(pao_core::Paper, u64) -> pao_core::Paper = <pao_core::Paper>::with_cube_budget; }
fn Paper_with_batch() { let _: fn(pao_core::Paper, u64) -> pao_core::Paper = <pao_core::Paper>::with_batch; }
fn Paper_traits_0(it: pao_core::Paper) -> impl std::clone::Clone + std::cmp::PartialEq + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }
fn Paper_traits_1(it: pao_core::Method) -> impl std::convert::From<pao_core::Paper> { it }

fn Sampling(it: pao_core::Sampling) { match it { pao_core::Sampling::Uniform => {} pao_core::Sampling::Exponential(f0) => { let _: f64 = f0; } pao_core::Sampling::Adaptive(f0) => { let _: u64 = f0; } _ => {} } }
fn Sampling_traits_0(it: pao_core::Sampling) -> impl std::clone::Clone + std::cmp::PartialEq + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn hoeffding_confidence() { let _: fn(&[pao_core::Unknown], &[pao_core::Counts], &pao_core::Cube) -> std::result::Result<f64, pao_core::Error> = pao_core::hoeffding_confidence; }

fn sample_bound() { let _: fn(pao_core::Alpha, pao_core::Delta, usize, pao_core::Selectivity) -> std::result::Result<f64, pao_core::Error> = pao_core::sample_bound; }

const _: usize = pao_core::MAX_EXACT_UNKNOWNS;

fn worst_ratio<O>() where O: pao_core::Optimizer { let _: fn(O, &<O as pao_core::Optimizer>::Plan, &pao_core::Cube) -> std::option::Option<f64> = pao_core::worst_ratio; }

fn Run<O>(it: pao_core::Run<O>) where O: pao_core::Optimizer { match it { pao_core::Run { .. } => { } } }
fn Run_new<O>() where O: pao_core::Optimizer { let _: fn(O, std::vec::Vec<pao_core::Unknown>, pao_core::Settings) -> std::result::Result<pao_core::Run<O>, pao_core::Error> = <pao_core::Run<O>>::new; }
fn Run_ask<O>() where O: pao_core::Optimizer { let _: for<'s> fn(&'s pao_core::Run<O>) -> std::option::Option<&'s [pao_core::Request]> = <pao_core::Run<O>>::ask; }
fn Run_tell<O>() where O: pao_core::Optimizer { let _: fn(&mut pao_core::Run<O>, &[u64]) -> std::result::Result<(), pao_core::Error> = <pao_core::Run<O>>::tell; }
fn Run_counts<O>() where O: pao_core::Optimizer { let _: for<'s> fn(&'s pao_core::Run<O>) -> &'s [pao_core::Counts] = <pao_core::Run<O>>::counts; }
fn Run_history<O>() where O: pao_core::Optimizer { let _: for<'s> fn(&'s pao_core::Run<O>) -> &'s [pao_core::Round<<O as pao_core::Optimizer>::Plan>] = <pao_core::Run<O>>::history; }
fn Run_give_up<O>() where O: pao_core::Optimizer { let _: fn(pao_core::Run<O>) -> pao_core::Outcome<<O as pao_core::Optimizer>::Plan> = <pao_core::Run<O>>::give_up; }
fn Run_finish<O>() where O: pao_core::Optimizer { let _: fn(pao_core::Run<O>) -> pao_core::Outcome<<O as pao_core::Optimizer>::Plan> = <pao_core::Run<O>>::finish; }
fn Run_traits_0<O>(it: pao_core::Run<O>) -> impl std::marker::Send where O: std::marker::Send, <O as pao_core::Optimizer>::Plan: std::marker::Send + std::marker::Sync, O: pao_core::Optimizer { it }
fn Run_traits_1<O>(it: pao_core::Run<O>) -> impl std::marker::Sync where O: std::marker::Sync, <O as pao_core::Optimizer>::Plan: std::marker::Sync + std::marker::Send, O: pao_core::Optimizer { it }
fn Run_traits_2<O>(it: pao_core::Run<O>) -> impl std::marker::Unpin where O: std::marker::Unpin, <O as pao_core::Optimizer>::Plan: std::marker::Unpin, O: pao_core::Optimizer { it }
fn Run_traits_3<O>(it: pao_core::Run<O>) -> impl std::panic::UnwindSafe where O: std::panic::UnwindSafe, <O as pao_core::Optimizer>::Plan: std::panic::UnwindSafe + std::panic::RefUnwindSafe, O: pao_core::Optimizer { it }
fn Run_traits_4<O>(it: pao_core::Run<O>) -> impl std::panic::RefUnwindSafe where O: std::panic::RefUnwindSafe, <O as pao_core::Optimizer>::Plan: std::panic::RefUnwindSafe, O: pao_core::Optimizer { it }

fn Method(it: pao_core::Method) { match it { pao_core::Method::Anytime(f0) => { let _: pao_core::Anytime = f0; } pao_core::Method::Paper(f0) => { let _: pao_core::Paper = f0; } _ => {} } }
fn Method_name() { let _: fn(&pao_core::Method) -> &'static str = <pao_core::Method>::name; }
fn Method_traits_0(it: pao_core::Method) -> impl std::clone::Clone + std::cmp::PartialEq + std::convert::From<pao_core::Anytime> + std::convert::From<pao_core::Paper> + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Settings(it: pao_core::Settings) { match it { pao_core::Settings { .. } => { } } }
fn Settings_new() { let _: fn(pao_core::Alpha, pao_core::Delta) -> pao_core::Settings = <pao_core::Settings>::new; }
fn Settings_with_method(a0: pao_core::Settings, a1: impl std::convert::Into<pao_core::Method>) -> pao_core::Settings { <pao_core::Settings>::with_method(a0, a1) }
fn Settings_with_max_samples() { let _: fn(pao_core::Settings, u64) -> pao_core::Settings = <pao_core::Settings>::with_max_samples; }
fn Settings_with_max_rounds() { let _: fn(pao_core::Settings, u64) -> pao_core::Settings = <pao_core::Settings>::with_max_rounds; }
fn Settings_with_max_optimizer_calls() { let _: fn(pao_core::Settings, u64) -> pao_core::Settings = <pao_core::Settings>::with_max_optimizer_calls; }
fn Settings_with_max_sampling_share() { let _: fn(pao_core::Settings, f64) -> pao_core::Settings = <pao_core::Settings>::with_max_sampling_share; }
fn Settings_with_cost_floor() { let _: fn(pao_core::Settings, f64) -> pao_core::Settings = <pao_core::Settings>::with_cost_floor; }
fn Settings_alpha() { let _: fn(&pao_core::Settings) -> pao_core::Alpha = <pao_core::Settings>::alpha; }
fn Settings_delta() { let _: fn(&pao_core::Settings) -> pao_core::Delta = <pao_core::Settings>::delta; }
fn Settings_method() { let _: for<'s> fn(&'s pao_core::Settings) -> &'s pao_core::Method = <pao_core::Settings>::method; }
fn Settings_max_samples() { let _: fn(&pao_core::Settings) -> u64 = <pao_core::Settings>::max_samples; }
fn Settings_max_rounds() { let _: fn(&pao_core::Settings) -> u64 = <pao_core::Settings>::max_rounds; }
fn Settings_max_sampling_share() { let _: fn(&pao_core::Settings) -> std::option::Option<f64> = <pao_core::Settings>::max_sampling_share; }
fn Settings_validate() { let _: fn(&pao_core::Settings) -> std::result::Result<(), pao_core::Error> = <pao_core::Settings>::validate; }
fn Settings_traits_0(it: pao_core::Settings) -> impl std::clone::Clone + std::cmp::PartialEq + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Counts(it: pao_core::Counts) { match it { pao_core::Counts { .. } => { } } }
fn Counts_new() { let _: fn(u64, u64) -> pao_core::Counts = <pao_core::Counts>::new; }
fn Counts_samples() { let _: fn(pao_core::Counts) -> u64 = <pao_core::Counts>::samples; }
fn Counts_matches() { let _: fn(pao_core::Counts) -> u64 = <pao_core::Counts>::matches; }
fn Counts_estimate() { let _: fn(pao_core::Counts) -> f64 = <pao_core::Counts>::estimate; }
fn Counts_traits_0(it: pao_core::Counts) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::default::Default + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

const _: u64 = pao_core::MAX_COUNT;

const _: usize = pao_core::MAX_UNKNOWNS;

fn Request(it: pao_core::Request) { match it { pao_core::Request { .. } => { } } }
fn Request_new() { let _: fn(usize, u64, pao_core::Counts) -> pao_core::Request = <pao_core::Request>::new; }
fn Request_unknown() { let _: fn(&pao_core::Request) -> usize = <pao_core::Request>::unknown; }
fn Request_samples() { let _: fn(&pao_core::Request) -> u64 = <pao_core::Request>::samples; }
fn Request_taken() { let _: fn(&pao_core::Request) -> pao_core::Counts = <pao_core::Request>::taken; }
fn Request_traits_0(it: pao_core::Request) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn Unknown(it: pao_core::Unknown) { match it { pao_core::Unknown { .. } => { } } }
fn Unknown_new(a0: impl std::convert::Into<std::string::String>) -> pao_core::Unknown { <pao_core::Unknown>::new(a0) }
fn Unknown_with_sample_cost() { let _: fn(pao_core::Unknown, f64) -> pao_core::Unknown = <pao_core::Unknown>::with_sample_cost; }
fn Unknown_with_population() { let _: fn(pao_core::Unknown, u64) -> pao_core::Unknown = <pao_core::Unknown>::with_population; }
fn Unknown_with_observed() { let _: fn(pao_core::Unknown, pao_core::Counts) -> pao_core::Unknown = <pao_core::Unknown>::with_observed; }
fn Unknown_name() { let _: for<'s> fn(&'s pao_core::Unknown) -> &'s str = <pao_core::Unknown>::name; }
fn Unknown_sample_cost() { let _: fn(&pao_core::Unknown) -> f64 = <pao_core::Unknown>::sample_cost; }
fn Unknown_population() { let _: fn(&pao_core::Unknown) -> std::option::Option<u64> = <pao_core::Unknown>::population; }
fn Unknown_observed() { let _: fn(&pao_core::Unknown) -> pao_core::Counts = <pao_core::Unknown>::observed; }
fn Unknown_validate() { let _: fn(&pao_core::Unknown) -> std::result::Result<(), pao_core::Error> = <pao_core::Unknown>::validate; }
fn Unknown_traits_0(it: pao_core::Unknown) -> impl std::clone::Clone + std::cmp::PartialEq + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }
