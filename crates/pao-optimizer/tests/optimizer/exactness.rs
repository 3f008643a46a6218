use pao_core::{Cube, Optimizer};
use pao_cost::{CostModel, Join, Model};
use pao_optimizer::{JoinOptimizer, PlanSpace};

use crate::brute_force::BruteForce;
use crate::queries::{point, random, rng};

#[derive(Debug, Clone, Copy)]
pub(crate) struct SortMerge;

impl CostModel for SortMerge {
    fn join_cost(&self, join: Join) -> f64 {
        let sort = |rows: f64| rows * (rows + 2.0).log2();
        1.5 * sort(join.build()) + sort(join.probe()) + join.output()
    }
}

fn assert_close(a: f64, b: f64, seed: u64) {
    assert!((a - b).abs() <= 1e-12 * a.max(b), "seed {seed}: {a} is not {b}");
}

fn equals_brute_force(model: impl CostModel + Copy + 'static) {
    for seed in 0..300 {
        let rng = &mut rng(seed);
        let query = &random(rng);
        for &space in PlanSpace::ALL {
            let mut optimizer = JoinOptimizer::new(query.clone(), model, space).unwrap();
            let points: Vec<_> = (0..6).map(|_| point(query, rng)).collect();
            let at = &points[0];
            let optimum = BruteForce { query, model: &model, space, at: at.as_slice() }.optimum();
            let plan = optimizer.best_plan(at);
            assert_close(optimizer.cost(&plan, at), optimum, seed);
            let tree = optimizer.explain(&plan, at);
            assert_close(tree.cost(), optimum, seed);
            let read_back = optimizer.plan_of(&tree).unwrap();
            for (at, batched) in points.iter().zip(optimizer.best_costs(&points)) {
                let best = optimizer.best_plan(at);
                assert_close(optimizer.cost(&best, at), batched, seed);
                assert_close(optimizer.cost(&read_back, at), optimizer.cost(&plan, at), seed);
            }
        }
    }
}

#[test]
fn the_search_equals_brute_force_under_every_built_in_model() {
    Model::ALL.iter().copied().for_each(equals_brute_force);
}

#[test]
fn the_search_equals_brute_force_under_a_users_model() {
    equals_brute_force(SortMerge);
}

#[test]
fn costs_are_monotone_and_their_bound_is_linear_and_above_them() {
    for seed in 0..1000 {
        let rng = &mut rng(seed);
        let query = random(rng);
        let (a, b) = (point(&query, rng), point(&query, rng));
        let (low, high) = (a.inf(&b), a.sup(&b));
        let cube = Cube::new(low.clone(), high.clone()).unwrap();
        for &model in Model::ALL {
            let mut optimizer = JoinOptimizer::new(query.clone(), model, PlanSpace::Bushy).unwrap();
            let plan = optimizer.best_plan(&a);
            assert!(optimizer.cost(&plan, &low) <= optimizer.cost(&plan, &high), "{seed}");
            let optima = optimizer.best_costs(&[low.clone(), high.clone()]);
            assert!(optima[0] <= optima[1], "{seed}");
            assert!(optimizer.cost(&plan, &b) <= optimizer.cost_bound(&plan, &cube, &b), "{seed}");
            for i in 0..a.len() {
                let [bottom, middle, top] = [low[i], low[i].midpoint(high[i]), high[i]].map(|s| {
                    let mut at = b.clone();
                    at[i] = s;
                    optimizer.cost_bound(&plan, &cube, &at)
                });
                assert_close(middle, bottom.midpoint(top), seed);
            }
        }
    }
}
