use pao_core::{Optimizer, Paper, Selectivities, Settings};
use pao_cost::Model;
use pao_optimizer::{Error, JoinOptimizer, PlanSpace, Predicate, Query, Table};

use crate::queries::shaped;

fn bushy(query: Query) -> Result<JoinOptimizer, Error> {
    JoinOptimizer::new(query, Model::Cout, PlanSpace::Bushy)
}

#[test]
fn the_pairs_are_as_many_as_the_formulas_say() {
    for n in 3..=11_usize {
        let pairs =
            |linked: &dyn Fn(usize, usize) -> bool| bushy(shaped(n, 0, linked)).unwrap().pairs();
        assert_eq!(pairs(&|a, b| b == a + 1), (n.pow(3) - n) / 6);
        assert_eq!(pairs(&|a, b| b == a + 1 || b - a == n - 1), n * (n - 1).pow(2) / 2);
        assert_eq!(pairs(&|a, _| a == 0), (n - 1) << (n - 2));
        assert_eq!(pairs(&|_, b| b == n - 1), (n - 1) << (n - 2));
        let clique = (3_usize.pow(n as u32) + 1 - (2 << n)) / 2;
        assert_eq!(pairs(&|_, _| true), clique);
        assert_eq!(pairs(&|_, _| false), clique);
    }
}

#[test]
fn the_stated_sizes_are_admitted() {
    let none = Selectivities::zeros(0);
    let cost = |query| {
        let mut optimizer = bushy(query).unwrap();
        let plan = optimizer.best_plan(&none);
        optimizer.cost(&plan, &none)
    };
    // Each key join keeps a million rows, though the tables multiply to more than a float holds.
    assert!((cost(shaped(64, 0, |a, b| b == a + 1)) / 63e6 - 1.0).abs() < 1e-9);
    assert!((cost(shaped(20, 0, |a, _| a == 0)) / 19e6 - 1.0).abs() < 1e-9);
    assert!(cost(shaped(15, 0, |_, _| true)) < 1.1e6);
    assert!(cost(shaped(12, 8, |a, _| a == 0)) < 1.1e7);
}

#[test]
fn larger_searches_are_refused_by_name() {
    for query in [
        shaped(21, 0, |a, _| a == 0),
        shaped(64, 0, |a, _| a == 0),
        shaped(16, 0, |_, _| true),
        shaped(64, 0, |_, _| false),
        shaped(1, 20, |_, _| false),
        shaped(2, 900, |_, _| true),
    ] {
        let error = bushy(query).unwrap_err();
        assert!(error.is_past_limit() && error.to_string().contains("8388608 steps"), "{error}");
    }
    let tables = |n| (0..n).map(|t| Table::new(format!("t{t}"), 1.0)).collect();
    let unknown = |n| (0..n).map(|p| Predicate::new(format!("p{p}"), ["t0"])).collect();
    assert!(Query::new(tables(64), unknown(64)).is_ok());
    for (query, expected) in [
        (Query::new(tables(65), vec![]), "65 tables are past the limit of 64"),
        (Query::new(tables(1), unknown(65)), "65 unknown predicates are past the limit of 64"),
        (Query::new(tables(1), unknown(1025)), "1025 predicates are past the limit of 1024"),
    ] {
        assert_eq!(query.unwrap_err().to_string(), expected);
    }
}

#[test]
fn a_cost_that_overflows_is_never_certified() {
    let tables = ["a", "b"].map(|name| Table::new(name, 1e200)).to_vec();
    let optimizer = bushy(Query::new(tables, vec![]).unwrap()).unwrap();
    for settings in both_methods() {
        let outcome = pao_core::Run::new(optimizer.clone(), vec![], settings).unwrap().finish();
        assert!(!outcome.certified() && outcome.proven_ratio().is_none());
    }
}

#[test]
fn an_optimum_lost_to_underflow_is_never_certified() {
    let tables =
        [("hub", 1.0), ("a", 1e300), ("b", 1e-40)].map(|(name, rows)| Table::new(name, rows));
    let joins = ["a", "b"].map(|table| Predicate::new(table, ["hub", table]).with_selectivity(1.0));
    let filters = (0..22).map(|i| Predicate::new(i.to_string(), ["a"]));
    let query = Query::new(tables.to_vec(), joins.into_iter().chain(filters).collect()).unwrap();
    let all = pao_core::Counts::new(pao_core::MAX_COUNT, 1);
    let unknown = pao_core::Unknown::new("p").with_population(all.samples()).with_observed(all);
    let optimizer = JoinOptimizer::new(query, Model::CoutIntermediate, PlanSpace::Bushy).unwrap();
    for settings in both_methods() {
        let run = pao_core::Run::new(optimizer.clone(), vec![unknown.clone(); 22], settings);
        assert!(!run.unwrap().finish().certified());
    }
}

fn both_methods() -> [Settings; 2] {
    [Settings::default(), Settings::default().with_method(Paper::default())]
}
