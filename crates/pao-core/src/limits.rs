//! Fitting the next batch of samples into the limits of a run.

use crate::unknown::Evidence;
use crate::{Request, Settings, StopReason};

/// The part of `batch` that the limits allow, or the limit that allows none of it.
pub(crate) fn fit(
    mut batch: Vec<Request>,
    settings: &Settings,
    evidence: &Evidence,
    rounds: u64,
    plan_cost: Option<f64>,
) -> Result<Vec<Request>, StopReason> {
    if batch.is_empty() {
        let at_limit = evidence.counts.iter().any(|c| c.samples == crate::MAX_COUNT);
        return Err(if at_limit { StopReason::MaxSamples } else { StopReason::NotWorthIt });
    }
    if rounds >= settings.max_rounds {
        return Err(StopReason::MaxRounds);
    }
    let new: u64 = evidence.iter().map(|(u, c)| c.samples - u.observed().samples).sum();
    shrink(&mut batch, settings.max_samples - new);
    if batch.is_empty() {
        return Err(StopReason::MaxSamples);
    }
    if let (Some(share), Some(plan_cost)) = (settings.max_sampling_share, plan_cost) {
        afford(&mut batch, evidence, share * plan_cost - evidence.cost());
        if batch.is_empty() {
            return Err(StopReason::NotWorthIt);
        }
    }
    Ok(batch)
}

/// Scales the batch down to exactly `allowed` samples, if it has more.
fn shrink(batch: &mut Vec<Request>, mut allowed: u64) {
    let mut total: u64 = batch.iter().map(Request::samples).sum();
    if total <= allowed {
        return;
    }
    batch.retain_mut(|request| {
        let share = u128::from(request.samples()) * u128::from(allowed);
        let kept = share.div_ceil(u128::from(total)) as u64;
        total -= request.samples();
        allowed -= kept;
        *request = Request::new(request.unknown(), kept, request.taken());
        kept > 0
    });
}

/// Scales the batch down until it costs at most `allowed`.
fn afford(batch: &mut Vec<Request>, evidence: &Evidence, allowed: f64) {
    let price = |r: &Request| evidence.unknowns[r.unknown()].sample_cost() * r.samples() as f64;
    let total: f64 = batch.iter().map(price).sum();
    if total > allowed {
        let scale = allowed.max(0.0) / total;
        batch.retain_mut(|request| {
            let kept = (request.samples() as f64 * scale) as u64;
            *request = Request::new(request.unknown(), kept, request.taken());
            kept > 0
        });
    }
}
