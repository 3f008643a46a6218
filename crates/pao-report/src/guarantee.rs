//! What was proven, in plain sentences.

use pao_core::StopReason;

use crate::certificate::Certificate;
use crate::numbers::{at_most, percent};

/// The verdict and what it rests on, one sentence a line.
pub fn guarantee(result: &Certificate) -> String {
    let is_certain =
        result.unknowns.iter().all(|u| u.samples == 0 && (u.lower, u.upper) == (0.0, 1.0));
    let condition = match &*result.method {
        _ if result.unknowns.is_empty() => "as every selectivity is known".into(),
        _ if is_certain => "whatever the unknown selectivities are".into(),
        "paper" => format!("with nominal probability {}", percent(result.confidence)),
        _ => format!("with probability at least {}", percent(result.confidence)),
    };
    let claim = result.proven_ratio.map(|ratio| {
        // Rounding up must not make a certified ratio look larger than alpha.
        let shown = Some(at_most(ratio)).filter(|shown| {
            ratio > result.alpha || shown.parse().is_ok_and(|shown: f64| shown <= result.alpha)
        });
        let shown = shown.unwrap_or_else(|| result.alpha.to_string());
        format!("{condition}, this plan costs at most {shown} × the optimum")
    });
    let asked = format!("alpha {}, delta {}", result.alpha, result.delta);
    let mut lines = match claim {
        Some(claim) if result.certified => vec![format!("Certified ({asked}): {claim}.")],
        claim => vec![
            format!("Not certified ({asked}): {}.", why_not(result)),
            claim.map_or(
                "No bound on this plan's ratio to the optimum is proven yet.".into(),
                |claim| format!("Proven so far: {claim}."),
            ),
        ],
    };
    if result.simulated {
        lines.push("The samples were simulated, so this says nothing about real data.".into());
    }
    if result.method == "paper" && !is_certain {
        let reason = "the paper's method ignores that it stops when the samples look good";
        lines.push(format!("The probability is nominal: {reason}."));
    }
    lines.push(format!(
        "It holds among {} plans under the {} cost model, given right row counts, uniform samples \
         and independent predicates.",
        result.plan_space, result.cost_model
    ));
    lines.join("\n")
}

fn why_not(result: &Certificate) -> &'static str {
    let could_go_on = result.next_samples.as_ref().is_some_and(|next| !next.is_empty());
    match result.stop_reason {
        _ if result.cost.is_none() => "the plan's cost is too large to compute",
        StopReason::MaxSamples => "the limit on samples (--max-samples) was reached",
        StopReason::MaxRounds => "the limit on rounds (--max-rounds) was reached",
        StopReason::MaxOptimizerCalls => {
            "the limit on optimizer calls (--max-optimizer-calls) was reached"
        }
        StopReason::NeedsSamples => "more samples are needed",
        StopReason::NotWorthIt if could_go_on => "more samples would not pay for themselves",
        StopReason::NotWorthIt => "more samples could not help",
        StopReason::CostFloor => "the plan confidently costs no more than --cost-floor",
        _ => "the run stopped early",
    }
}
