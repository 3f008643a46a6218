//! The calls of a query, and what is proven of their price.

use std::sync::Arc;

use pao_core::Counts;
use pao_planner::Doubt;

use crate::answers::Answers;
use crate::calls::Callee;
use crate::sync::lock;

/// The calls of a query in the order of their stages, and what is proven of their price.
///
/// The claim is about the calls themselves, samples included. It does not take their answers to be
/// independent, and it leaves out the work of reading and joining rows.
#[derive(Debug, Clone)]
pub struct Bill {
    stages: Vec<Stage>,
    proven_ratio: Option<f64>,
    doubt: Option<String>,
    is_paid: bool,
}

/// The calls of one function at one place in the query.
#[derive(Debug, Clone)]
pub struct Stage {
    label: String,
    price: Option<f64>,
    arguments: Option<u64>,
    calls: u64,
    expected: Option<f64>,
    pub(crate) selectivity: Counts,
}

/// What is known of a bill beside the planner's own account.
pub(crate) struct Account<'a> {
    pub(crate) answers: &'a Answers,
    pub(crate) callees: &'a [Arc<Callee>],
    pub(crate) alpha: f64,
    /// Why nothing can be claimed, if that is so.
    pub(crate) doubt: Option<String>,
    /// The bill before the run, if this is the one after it.
    pub(crate) before: Option<&'a Bill>,
    pub(crate) is_paid: bool,
}

impl Bill {
    /// The call sites, in the order in which they are asked.
    pub fn stages(&self) -> &[Stage] {
        &self.stages
    }

    /// With probability at least δ, the price of the calls is at most this × that of the best fixed
    /// order of their sites. `None` if nothing is proven.
    pub fn proven_ratio(&self) -> Option<f64> {
        self.proven_ratio
    }

    /// Whether [`Self::proven_ratio`] is at most α.
    pub fn certified(&self) -> bool {
        self.doubt.is_none()
    }

    /// Why it is not certified, as a clause that can follow "because".
    pub fn doubt(&self) -> Option<&str> {
        self.doubt.as_deref()
    }

    /// Whether all calls have been made. Until then the claim is about a run in this order.
    pub fn is_paid(&self) -> bool {
        self.is_paid
    }

    pub(crate) fn new(planned: &pao_planner::Bill, account: Account) -> Self {
        let Account { answers, callees, alpha, doubt, before, is_paid } = account;
        let price = |stage: &pao_planner::Stage| answers.called(stage.function()).callee.price();
        // Timing a function or tracing its failure makes calls that the planner has not asked for.
        let priced = |part: fn(&pao_planner::Stage) -> f64| -> f64 {
            planned.stages().iter().map(|stage| price(stage).unwrap_or(0.0) * part(stage)).sum()
        };
        let all: f64 = callees.iter().map(|c| c.price().unwrap_or(0.0) * c.calls() as f64).sum();
        let asked = priced(|stage| stage.calls() as f64);
        let extra = (all - asked) / (asked + priced(pao_planner::Stage::lower));
        let ratio = planned
            .proven_ratio()
            .map(|ratio| if extra > 1e-9 { ratio * (1.0 + extra) } else { ratio });
        let proven_ratio = ratio.filter(|ratio| ratio.is_finite() && doubt.is_none());
        let reason = match planned.doubt() {
            _ if proven_ratio.is_some_and(|ratio| ratio <= alpha) => None,
            Some(Doubt::NeedsRun) => {
                Some("only a run can tell where its searches end and which guards hold")
            }
            Some(Doubt::ManySites) => {
                Some("it has too many call sites to compare all their orders")
            }
            _ => Some("more samples would not pay for themselves"),
        };
        let stage = |stage: &pao_planner::Stage| {
            let label = answers.label(stage.site());
            let earlier =
                before.and_then(|bill| bill.stages.iter().find(|other| other.label == label));
            // The planner does not count where there is nothing to choose.
            let all = || {
                (planned.stages().len() == 1)
                    .then(|| lock(&answers.called(stage.function()).lengths).count())
            };
            Stage {
                price: price(stage),
                arguments: stage.arguments().or(earlier.and_then(Stage::arguments)).or_else(all),
                calls: stage.calls(),
                expected: match is_paid {
                    true => earlier.and_then(Stage::expected),
                    false => stage.arguments().map(|_| stage.calls() as f64 + stage.estimate()),
                },
                selectivity: stage.selectivity(),
                label,
            }
        };
        let stages = planned.stages().iter().filter(|stage| answers.is_in_query(stage.site()));
        Self {
            stages: stages.map(stage).collect(),
            proven_ratio,
            doubt: doubt.or(reason.map(String::from)),
            is_paid,
        }
    }
}

impl Stage {
    /// The call as it is written, as in `is_angry(r.text)`.
    pub fn label(&self) -> &str {
        &self.label
    }

    /// The price of a call in joined rows, if it was given or measured.
    pub fn price(&self) -> Option<f64> {
        self.price
    }

    /// The distinct arguments that it could be asked about, if they were counted.
    pub fn arguments(&self) -> Option<u64> {
        self.arguments
    }

    /// The calls made so far, samples included.
    pub fn calls(&self) -> u64 {
        self.calls
    }

    /// The calls that the samples led to expect in all.
    pub fn expected(&self) -> Option<f64> {
        self.expected
    }
}
