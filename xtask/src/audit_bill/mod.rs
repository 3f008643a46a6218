//! `cargo xtask audit-bill`: how often a bill exceeds its proven ratio, in seeded runs whose best
//! fixed order is found by brute force.

mod families;
mod flights;
mod table;
#[allow(dead_code, unused_imports, reason = "the planner's tests use the rest")]
#[path = "../../../crates/pao-planner/tests/planner/vectors/mod.rs"]
mod vectors;

use std::path::PathBuf;

use anyhow::{Result, ensure};
use pao_core::{Alpha, Delta, Settings};
use pao_planner::{Bill, Lineage};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use crate::stats::{geometric_mean, median, quantile};
use families::{FAMILIES, Family};
use flights::Flights;
use vectors::Run;

const JOBS: u32 = 32;
/// A ratio that is above its bound by this share is rounding.
const ROUNDING: f64 = 1e-9;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Runs in each family. Those on large tables get a tenth
    #[arg(long, default_value_t = 170, value_parser = clap::value_parser!(u64).range(1..))]
    runs: u64,
    /// Run only the families whose names hold this text
    #[arg(long, value_name = "TEXT", default_value = "")]
    family: String,
    /// The folder for fetched data
    #[arg(long, value_name = "FOLDER", default_value = "target/workload")]
    data: PathBuf,
}

/// How one run went.
struct Verdict {
    /// The bill over that of the best fixed order.
    ratio: f64,
    is_promised: bool,
    is_certified: bool,
    /// The bill is above the ratio proven before the run, or after it.
    is_exceeded: bool,
    /// The round trips beyond those that full batches would take.
    extra_trips: f64,
    nanos_per_term: f64,
}

pub(crate) fn run(args: &Args) -> Result<()> {
    let families = || FAMILIES.iter().filter(|family| family.name.contains(&args.family));
    ensure!(families().next().is_some(), "no family has {:?} in its name", args.family);
    let flights = match families().any(|family| family.is_real) {
        true => Flights::fetch(&std::path::absolute(&args.data)?)?,
        false => Flights::default(),
    };
    let settings = Settings::new(Alpha::default(), Delta::default());
    let (alpha, delta) = (settings.alpha().get(), settings.delta().get());
    println!("alpha {alpha}, delta {delta}, {JOBS} jobs. Trips and times are medians.\n");
    println!(
        "| family | runs | ratio exceeded | bill over best | worst | certified before | after | \
         extra round trips | CPU ns a term |\n|---|--:|--:|--:|--:|--:|--:|--:|--:|"
    );
    let mut faults = Vec::new();
    for family in families() {
        let runs = if family.is_large { args.runs.div_ceil(10) } else { args.runs };
        let all = audit(family, &flights, &settings, runs)?;
        let share =
            |is: fn(&Verdict) -> bool| all.iter().filter(|v| is(v)).count() as f64 / runs as f64;
        println!(
            "| {} | {runs} | {} | {:.3} | {:.2} | {:.0}% | {:.0}% | {:.0} | {:.0} |",
            family.name,
            all.iter().filter(|v| v.is_exceeded).count(),
            geometric_mean(all.iter().map(|v| v.ratio)),
            quantile(all.iter().map(|v| v.ratio), 1.0),
            100.0 * share(|v| v.is_promised),
            100.0 * share(|v| v.is_certified),
            median(all.iter().map(|v| v.extra_trips)),
            median(all.iter().map(|v| v.nanos_per_term)),
        );
        faults.extend((share(|v| v.is_exceeded) > 1.0 - delta).then_some(family.name));
    }
    ensure!(faults.is_empty(), "the guarantee failed in: {}", faults.join("; "));
    Ok(())
}

fn audit(
    family: &Family,
    flights: &Flights,
    settings: &Settings,
    runs: u64,
) -> Result<Vec<Verdict>> {
    let one = |seed: u64| {
        let query = (family.query)(&mut ChaCha8Rng::seed_from_u64(seed), flights);
        let mut run = Run::new(&query, Lineage::new(seed)?, settings)
            .with(|planner| planner.with_jobs(JOBS).with_memory(family.memory));
        let start = cpu_nanos();
        let bills = [run.prepare()?, run.finish()?];
        let nanos = cpu_nanos() - start;
        let (engine, best) = (&run.engine, query.best_price());
        let ratio = if engine.paid() == best { 1.0 } else { engine.paid() / best };
        let is_exceeded = |bill: &Bill| bill.proven_ratio().is_some_and(|r| ratio > r + ROUNDING);
        let terms = engine.lineage.lock().map_or(1, |lineage| lineage.terms());
        Ok(Verdict {
            ratio,
            is_promised: bills[0].certified(),
            is_certified: bills[1].certified(),
            is_exceeded: bills.iter().any(is_exceeded),
            extra_trips: (engine.trips(JOBS as usize) - engine.calls.len().div_ceil(JOBS as usize))
                as f64,
            nanos_per_term: nanos / terms as f64,
        })
    };
    (0..runs).into_par_iter().map(one).collect()
}

/// The CPU time of this thread, which other work on the machine does not add to. NaN outside Linux.
fn cpu_nanos() -> f64 {
    let text = std::fs::read_to_string("/proc/thread-self/schedstat").unwrap_or_default();
    text.split(' ').next().and_then(|nanos| nanos.parse().ok()).unwrap_or(f64::NAN)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_made_families_pass_a_quick_audit() {
        for family in FAMILIES.iter().filter(|family| !family.is_real && !family.is_large) {
            let all = audit(family, &Flights::default(), &Settings::default(), 8).unwrap();
            assert!(all.iter().all(|verdict| !verdict.is_exceeded), "{}", family.name);
            assert!(all.iter().any(|verdict| verdict.is_certified), "{}", family.name);
            assert!(geometric_mean(all.iter().map(|v| v.ratio)) < 1.1, "{}", family.name);
        }
    }
}
