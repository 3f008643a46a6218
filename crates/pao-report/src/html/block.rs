//! What a page is drawn from.

use maud::{Markup, html};
use pao_core::Outcome;
use pao_optimizer::{JoinOptimizer, MAX_STEPS, Plan};

use crate::certificate::Certificate;
use crate::layout::printable;

/// A query, or a part of one, that was optimized on its own.
#[derive(Debug, Clone)]
pub struct Block {
    pub(super) certificate: Certificate,
    pub(super) optimizer: JoinOptimizer,
    pub(super) outcome: Outcome<Plan>,
}

impl Block {
    /// A certificate, with what it was made from.
    pub fn new(certificate: Certificate, optimizer: JoinOptimizer, outcome: Outcome<Plan>) -> Self {
        Self { certificate, optimizer, outcome }
    }

    /// The plan, and what is proven of it.
    pub fn certificate(&self) -> &Certificate {
        &self.certificate
    }

    /// About the most steps of one optimizer call. Each costly predicate can double the search.
    pub(super) fn steps_of_a_call(&self) -> u64 {
        let predicates = self.optimizer.query().predicates();
        let costly = predicates.iter().filter(|predicate| predicate.cost() > 0.0).count() as u64;
        let steps = (self.optimizer.pairs() as u64 + costly).saturating_mul(1 << costly.min(63));
        steps.clamp(1, MAX_STEPS as u64)
    }
}

/// A user's text, isolated so that its writing direction cannot reorder what surrounds it.
pub(super) fn name(text: &str) -> Markup {
    html! { bdi { (printable(text)) } }
}
