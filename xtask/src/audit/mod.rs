//! `cargo xtask audit`: how often the guarantee fails, in seeded runs whose truth is known.

mod families;

use anyhow::{Result, ensure};
use indicatif::ProgressBar;
use pao_core::{Anytime, Cube, Method, Outcome, Paper, Selectivities, Settings};
use pao_optimizer::Plan;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use crate::stats::{median, wilson};
use crate::trial::{Trial, goal, ratio_at};
use families::{ALPHA, FAMILIES, Family};

const DELTA: f64 = 0.9;
/// A ratio that is above its bound by this share is rounding.
const ROUNDING: f64 = 1e-10;
/// Points inside each box at which the proven ratio is checked, besides its corners.
const INNER_POINTS: u64 = 32;
const MAX_CORNERS: u64 = 256;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Runs of each method in each family
    #[arg(long, default_value_t = 2000, value_parser = clap::value_parser!(u64).range(1..))]
    runs: u64,
    /// Narrow the intervals to those for delta 0.01, to see the audit fail
    #[arg(long)]
    narrow: bool,
}

/// What went wrong in one run.
struct Verdict {
    certified: bool,
    samples: u64,
    /// Certified, and beyond α at the truth.
    bad_plan: bool,
    /// The final box does not hold the truth.
    missed: bool,
    /// The box of some round did not.
    ever_missed: bool,
    /// Some point of the final box exceeds the proven ratio.
    false_ratio: bool,
}

pub(crate) fn run(args: &Args) -> Result<()> {
    println!("{} runs a row; alpha {ALPHA}, delta {DELTA}; 95% Wilson intervals.\n", args.runs);
    println!(
        "| family | method | certified | median samples | plan beyond alpha | truth outside the \
         final box | outside in any round | ratio exceeded |\n|---|---|--:|--:|--:|--:|--:|--:|"
    );
    let mut faults = Vec::new();
    for family in FAMILIES {
        for method in [Method::from(Anytime::default()), Paper::default().with_batch(20).into()] {
            let verdicts = audit(family, &method, args)?;
            let count =
                |failed: fn(&Verdict) -> bool| verdicts.iter().filter(|v| failed(v)).count();
            let rate = |failed| {
                let (low, high) = wilson(count(failed), verdicts.len());
                let share = count(failed) as f64 / verdicts.len() as f64;
                format!("{:.1}% ({:.1}–{:.1})", 100.0 * share, 100.0 * low, 100.0 * high)
            };
            let is_default = matches!(method, Method::Anytime(_));
            println!(
                "| {} | {} | {} | {:.0} | {} | {} | {} | {} |",
                family.name,
                method.name(),
                count(|v| v.certified),
                median(verdicts.iter().map(|v| v.samples as f64)),
                rate(|v| v.bad_plan),
                rate(|v| v.missed),
                // The paper claims no confidence for the cubes of earlier rounds.
                if is_default { rate(|v| v.ever_missed) } else { "–".into() },
                count(|v| v.false_ratio),
            );
            if count(|v| v.false_ratio) > 0 || (is_default && !keeps_the_promise(&verdicts)) {
                faults.push(format!("{} ({})", family.name, method.name()));
            }
        }
    }
    ensure!(faults.is_empty(), "the guarantee failed in: {}", faults.join("; "));
    Ok(())
}

fn keeps_the_promise(verdicts: &[Verdict]) -> bool {
    let failures = verdicts.iter().filter(|v| v.bad_plan || v.ever_missed).count();
    failures as f64 <= (1.0 - DELTA) * verdicts.len() as f64
}

fn audit(family: &Family, method: &Method, args: &Args) -> Result<Vec<Verdict>> {
    let settings = goal(ALPHA, if args.narrow { 0.01 } else { DELTA })?.with_method(method.clone());
    let progress = ProgressBar::new(args.runs);
    let one = |seed: u64| {
        progress.inc(1);
        let mut trial = (family.query)(seed)?;
        let outcome = (family.drive)(&mut trial, &settings, seed)?;
        Ok(judge(&mut trial, &outcome, &settings, seed))
    };
    (0..args.runs).into_par_iter().map(one).collect()
}

fn judge(trial: &mut Trial, outcome: &Outcome<Plan>, settings: &Settings, seed: u64) -> Verdict {
    let misses = |cube: &Cube| !cube.contains(&trial.truth);
    let mut cubes = outcome.history().iter().filter_map(|round| Some(round.assessment()?.cube()));
    // A run of the paper's method that was cut short claims less than delta for its cube.
    let missed = outcome.confidence() >= settings.delta().get() && misses(outcome.cube());
    let ever_missed = cubes.any(misses);
    let beyond = |ratio: f64, bound: f64| ratio.is_nan() || ratio > bound * (1.0 + ROUNDING);
    let false_ratio = outcome.proven_ratio().is_some_and(|proven| {
        points(outcome.cube(), seed)
            .any(|at| beyond(ratio_at(&mut trial.optimizer, outcome.plan(), &at), proven))
    });
    Verdict {
        certified: outcome.certified(),
        samples: outcome.samples(),
        bad_plan: outcome.certified()
            && beyond(trial.true_ratio(outcome.plan()), settings.alpha().get()),
        missed,
        ever_missed,
        false_ratio,
    }
}

/// Every corner of the box (or random ones, if they are too many), then random points inside it.
fn points(cube: &Cube, seed: u64) -> impl Iterator<Item = Selectivities> {
    let (lower, upper) = (cube.lower(), cube.upper());
    let (all, mut rng) = (1_u64 << lower.len(), ChaCha8Rng::seed_from_u64(seed));
    let corners = all.min(MAX_CORNERS);
    (0..corners + INNER_POINTS).map(move |point| {
        let corner = if all > corners { rng.random() } else { point };
        Selectivities::from_fn(lower.len(), |i, _| match corner >> i & 1 {
            _ if point >= corners => rng.random_range(lower[i]..=upper[i]),
            0 => lower[i],
            _ => upper[i],
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The families in which the default method breaks its promise.
    fn quick_audit(narrow: bool) -> Vec<&'static str> {
        let fails = |family: &&Family| {
            let verdicts =
                audit(family, &Anytime::default().into(), &Args { runs: 100, narrow }).unwrap();
            assert!(verdicts.iter().any(|verdict| verdict.samples > 0), "{}", family.name);
            !keeps_the_promise(&verdicts) || verdicts.iter().any(|verdict| verdict.false_ratio)
        };
        FAMILIES.iter().filter(fails).map(|family| family.name).collect()
    }

    #[test]
    fn the_default_method_passes_a_quick_audit() {
        assert_eq!(quick_audit(false), [""; 0]);
    }

    #[test]
    fn the_quick_audit_fails_when_the_intervals_are_narrowed() {
        assert!(quick_audit(true).contains(&"one unknown, just past alpha"));
    }
}
