//! Plugs someone else's optimizer into pao-core: one that orders the stages of a pipeline.

use pao_core::{CostShape, Optimizer, Run, Selectivities, Settings, Unknown};
use rand::{RngExt, SeedableRng};

/// The price of each stage for one item. A stage passes on only the items that it keeps.
struct Pipeline(Vec<f64>);

impl Optimizer for Pipeline {
    type Plan = Vec<usize>;

    fn best_plan(&mut self, at: &Selectivities) -> Vec<usize> {
        // Sorting by the price of dropping one item is optimal.
        let rank = |stage: usize| self.0[stage] / (1.0 - at[stage]);
        let mut order: Vec<usize> = (0..self.0.len()).collect();
        order.sort_by(|&a, &b| rank(a).total_cmp(&rank(b)));
        order
    }

    fn cost(&self, order: &Vec<usize>, at: &Selectivities) -> f64 {
        order.iter().rev().fold(0.0, |rest, &stage| self.0[stage] + at[stage] * rest)
    }

    // No selectivity appears twice in a product. Without this promise it takes more samples.
    fn shape(&self) -> CostShape {
        CostShape::Multilinear
    }
}

fn main() -> Result<(), pao_core::Error> {
    // Name, price, and the share kept, which the run never sees.
    let stages = [("is_english", 1.0, 0.9), ("is_spam", 4.0, 0.02), ("has_face", 5.0, 0.3)];
    let unknowns = stages.map(|(name, price, _)| Unknown::new(name).with_sample_cost(price));
    let pipeline = Pipeline(stages.map(|stage| stage.1).to_vec());
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(0);

    let mut run = Run::new(pipeline, unknowns.to_vec(), Settings::default())?;
    while let Some(batch) = run.ask() {
        let evaluate = |ask: &pao_core::Request| {
            (0..ask.samples()).filter(|_| rng.random_bool(stages[ask.unknown()].2)).count() as u64
        };
        let matches: Vec<u64> = batch.iter().map(evaluate).collect();
        run.tell(&matches)?;
    }
    let outcome = run.finish();
    let order: Vec<&str> = outcome.plan().iter().map(|&stage| stages[stage].0).collect();
    println!("{order:?}, certified: {}, after {} samples", outcome.certified(), outcome.samples());
    Ok(())
}
