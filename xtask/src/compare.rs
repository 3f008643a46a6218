//! `cargo xtask compare`: the default method against the paper's, on the paper's hardest setting.

use anyhow::Result;
use indicatif::HumanCount;
use pao_core::{Anytime, Method, Sampling};
use pao_cost::Model;
use pao_sim::{Shape, generate};
use rayon::prelude::*;

use crate::stats::{median, quantile};
use crate::trial::{Trial, goal, paper};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The number of queries
    #[arg(long, default_value_t = 25)]
    queries: u64,
    /// The seed of the first query
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

struct Measured {
    samples: f64,
    rounds: f64,
    calls: f64,
    true_ratio: f64,
    certified: bool,
}

pub(crate) fn run(args: &Args) -> Result<()> {
    println!(
        "Medians over {} chains of 10 tables, 8 unknown joins, alpha 3, delta 0.9.\n",
        args.queries
    );
    println!(
        "| cost model | method | samples | times fewer | rounds | optimizer calls | certified | worst true ratio |"
    );
    println!("|---|---|--:|--:|--:|--:|--:|--:|");
    for model in [Model::Cout, Model::CoutIntermediate] {
        let mut baseline = None;
        for (name, method) in [
            ("paper (slope, uniform)", Method::from(paper(Sampling::Uniform))),
            ("anytime", Anytime::default().into()),
            ("anytime, `--growth 4`", Anytime::default().with_growth(4.0).into()),
        ] {
            let runs = measure(args, model, method)?;
            let middle = |field: fn(&Measured) -> f64| median(runs.iter().map(field));
            let samples = middle(|run| run.samples);
            println!(
                "| `{}` | {name} | {} | {} | {} | {} | {} | {:.2} |",
                model.name(),
                HumanCount(samples as u64),
                HumanCount((*baseline.get_or_insert(samples) / samples) as u64),
                middle(|run| run.rounds),
                middle(|run| run.calls),
                runs.iter().filter(|run| run.certified).count(),
                quantile(runs.iter().map(|run| run.true_ratio), 1.0),
            );
        }
    }
    Ok(())
}

fn measure(args: &Args, model: Model, method: Method) -> Result<Vec<Measured>> {
    let settings = goal(3.0, 0.9)?.with_method(method);
    let one = |query: u64| {
        let seed = args.seed.wrapping_add(query);
        let mut trial = Trial::new(generate(Shape::Chain, 10, 8, seed)?, model)?;
        let outcome = trial.run(&settings, seed)?;
        Ok(Measured {
            samples: outcome.samples() as f64,
            rounds: outcome.rounds() as f64,
            calls: outcome.optimizer_calls() as f64,
            true_ratio: trial.true_ratio(outcome.plan()),
            certified: outcome.certified(),
        })
    };
    (0..args.queries).into_par_iter().map(one).collect()
}
