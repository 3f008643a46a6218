//! Forms of SQL that DataFusion 55 gets wrong, turned into forms that it gets right.
//!
//! [`PASSES`] lists them in the order in which a query meets them. Each file names the fault that
//! it works around, and the test `dialect` shows that DataFusion still has it.

mod case;
mod decorrelate;
mod fallible;
mod filters;
mod in_lists;
mod join_keys;
mod keys;
mod lambdas;
mod optimizer;
mod orders;
mod overflow;
mod padded;
mod physical_filters;
mod scalars;
mod sets;

use datafusion::common::Result;
use datafusion::execution::SessionState;
use datafusion::logical_expr::LogicalPlan;

pub(crate) use fallible::{a_filter_may_fail, may_fail};
pub(crate) use keys::Unkeyed;
use optimizer::{Guard, PhysicalRule, Rule};
pub(crate) use overflow::check_expr;

type Rewrite = fn(LogicalPlan) -> Result<LogicalPlan>;

/// What a pass does, and when.
enum Step {
    BeforeAnalyzer(Rewrite),
    AfterAnalyzer(Rewrite),
    /// Takes the place of some of the optimizer's rules.
    InOptimizer(Guard),
    AfterOptimizer(Rewrite),
    BeforePhysical(Rewrite),
    /// Takes the place of some of the physical optimizer's rules.
    Physical(fn(PhysicalRule) -> PhysicalRule),
}

/// A name appears twice if its pass has two steps, such as hiding something and bringing it back.
const PASSES: &[(&str, Step)] = &[
    ("sets", Step::BeforeAnalyzer(sets::count_copies)),
    ("scalars", Step::BeforeAnalyzer(scalars::allow_null)),
    ("decorrelate", Step::BeforeAnalyzer(decorrelate::into_joins)),
    ("keys", Step::BeforeAnalyzer(keys::hide)),
    ("case", Step::AfterAnalyzer(case::protect)),
    ("in_lists", Step::AfterAnalyzer(in_lists::separate)),
    ("join_keys", Step::InOptimizer(join_keys::guard)),
    ("filters", Step::InOptimizer(filters::guard)),
    ("overflow", Step::InOptimizer(overflow::guard)),
    ("join_keys", Step::AfterOptimizer(join_keys::extract)),
    ("case", Step::AfterOptimizer(case::restore)),
    ("orders", Step::AfterOptimizer(orders::drop_repeats)),
    ("keys", Step::BeforePhysical(keys::reveal)),
    ("overflow", Step::BeforePhysical(overflow::check)),
    ("padded", Step::Physical(padded::guard)),
    ("physical_filters", Step::Physical(physical_filters::guard)),
    ("lambdas", Step::Physical(lambdas::guard)),
];

/// Runs the session's analyzer, with the passes before and after it.
pub(crate) fn analyze(state: &SessionState, plan: LogicalPlan) -> Result<LogicalPlan> {
    let plan = run(plan, |step| if let Step::BeforeAnalyzer(f) = step { Some(*f) } else { None })?;
    let plan = state.analyzer().execute_and_check(plan, state.config_options(), |_, _| {})?;
    run(plan, |step| if let Step::AfterAnalyzer(f) = step { Some(*f) } else { None })
}

/// Runs the session's optimizer under guard on an [analyzed](analyze) plan, and the passes after it.
pub(crate) fn optimize(state: &SessionState, plan: LogicalPlan) -> Result<LogicalPlan> {
    let guarded = |rules: Vec<Rule>, (_, step): &(_, Step)| match step {
        Step::InOptimizer(guard) => guard(rules),
        _ => rules,
    };
    let rules = PASSES.iter().fold(state.optimizers().to_vec(), guarded);
    let plan = optimizer::run(rules, plan, state)?;
    run(plan, |step| if let Step::AfterOptimizer(f) = step { Some(*f) } else { None })
}

/// Readies a plan, or a part of one, for physical planning. A second call changes nothing.
pub(crate) fn finish(plan: LogicalPlan) -> Result<LogicalPlan> {
    run(plan, |step| if let Step::BeforePhysical(f) = step { Some(*f) } else { None })
}

/// The session's physical optimizer rules, under guard.
pub(crate) fn physical_rules(state: &SessionState) -> Vec<PhysicalRule> {
    let guarded = |rule: PhysicalRule, (_, step): &(_, Step)| match step {
        Step::Physical(guard) => guard(rule),
        _ => rule,
    };
    let rules = state.physical_optimizers().iter().cloned();
    rules.map(|rule| PASSES.iter().fold(rule, guarded)).collect()
}

fn run(mut plan: LogicalPlan, select: fn(&Step) -> Option<Rewrite>) -> Result<LogicalPlan> {
    for (name, step) in PASSES {
        if let Some(rewrite) = select(step) {
            plan = rewrite(plan)?;
            tracing::trace!("after the workaround {name}:\n{}", plan.display_indent());
        }
    }
    Ok(plan)
}
