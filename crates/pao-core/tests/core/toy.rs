//! An optimizer that is a list of cost functions, and a sampler without noise.

use pao_core::{
    Alpha, Anytime, CostShape, CubeSearch, Delta, Initialization, Method, Optimizer, Outcome,
    Paper, Run, Sampling, Selectivities, Settings, Unknown,
};

#[derive(Clone, Copy)]
pub(crate) struct Toy(pub(crate) &'static [fn(&Selectivities) -> f64], pub(crate) CostShape);

/// Two equally expensive filters, in either order.
pub(crate) const FILTERS: Toy =
    Toy(&[|s| 1e4 * (0.01 + s[0]), |s| 1e4 * (0.01 + s[1])], CostShape::Multilinear);

impl Optimizer for Toy {
    type Plan = usize;

    fn best_plan(&mut self, at: &Selectivities) -> usize {
        (0..self.0.len()).min_by(|&a, &b| self.0[a](at).total_cmp(&self.0[b](at))).unwrap()
    }

    fn cost(&self, plan: &usize, at: &Selectivities) -> f64 {
        self.0[*plan](at)
    }

    fn shape(&self) -> CostShape {
        self.1
    }
}

pub(crate) fn unknowns(count: usize) -> Vec<Unknown> {
    (0..count).map(|i| Unknown::new(format!("p{i}"))).collect()
}

pub(crate) fn goal(alpha: f64) -> Settings {
    Settings::new(Alpha::new(alpha).unwrap(), Delta::new(0.9).unwrap())
}

pub(crate) fn every_method() -> Vec<Method> {
    let mut methods = vec![Anytime::default().into(), Anytime::default().with_growth(4.0).into()];
    for search in [CubeSearch::Slope, CubeSearch::FixedRatio(0.01)] {
        for sampling in [Sampling::Uniform, Sampling::Exponential(0.5), Sampling::Adaptive(100)] {
            for start in [Initialization::Fixed(20), Initialization::FirstMatch(5000)] {
                let paper = Paper::default().with_cube_search(search).with_sampling(sampling);
                methods.push(paper.with_initialization(start).into());
            }
        }
    }
    methods
}

/// The matches so far are always the nearest whole number to their expectation.
pub(crate) fn run(
    toy: Toy,
    unknowns: Vec<Unknown>,
    truth: &[f64],
    settings: Settings,
) -> Outcome<usize> {
    let mut run = Run::new(toy, unknowns, settings).unwrap();
    while let Some(batch) = run.ask() {
        let count = |ask: &pao_core::Request| {
            let all = (ask.taken().samples() + ask.samples()) as f64 * truth[ask.unknown()];
            all.round() as u64 - ask.taken().matches()
        };
        let matches: Vec<u64> = batch.iter().map(count).collect();
        run.tell(&matches).unwrap();
    }
    run.finish()
}
