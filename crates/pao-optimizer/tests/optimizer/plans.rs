use pao_core::{Optimizer, Selectivities};
use pao_cost::Model;
use pao_optimizer::{JoinOptimizer, Op, PlanNode, PlanSpace, Predicate, Query, Table};

fn shop(model: Model) -> JoinOptimizer {
    let tables = [("orders", 100_000.0), ("customers", 5000.0), ("items", 400_000.0)];
    let predicates = vec![
        Predicate::new("placed_by", ["orders", "customers"]).with_selectivity(2e-4),
        Predicate::new("part_of", ["items", "orders"]).with_selectivity(1e-5),
        Predicate::new("in_oslo", ["customers"]).with_selectivity(0.02),
        Predicate::new("is_fraud", ["orders"]).with_cost(50.0),
    ];
    let query = Query::new(tables.map(|(name, rows)| Table::new(name, rows)).to_vec(), predicates);
    JoinOptimizer::new(query.unwrap(), model, PlanSpace::Bushy).unwrap()
}

#[test]
fn a_filter_sits_above_the_join_that_shrinks_and_below_the_one_that_multiplies() {
    let mut optimizer = shop(Model::Hash);
    let at = Selectivities::from_vec(vec![0.25]);
    let plan = optimizer.best_plan(&at);
    let tree = optimizer.explain(&plan, &at);
    insta::assert_snapshot!(serde_json::to_string_pretty(&tree).unwrap());
    let text = serde_json::to_string(&tree).unwrap();
    assert_eq!(serde_json::from_str::<PlanNode>(&text).unwrap(), tree);
}

#[test]
fn trees_outside_the_plan_space_are_refused() {
    let scan = |table: &str| PlanNode::new(Op::Scan { table: table.into(), predicates: vec![] });
    let join = |a, b| {
        PlanNode::new(Op::Join { build: Box::new(a), probe: Box::new(b), predicates: vec![] })
    };
    let filter = |name: &str, input| {
        PlanNode::new(Op::Filter { predicate: name.into(), input: Box::new(input) })
    };
    let whole = || join(join(scan("orders"), scan("customers")), scan("items"));
    assert!(shop(Model::Cout).plan_of(&filter("is_fraud", whole())).is_ok());
    for (tree, expected) in [
        (whole(), "\"is_fraud\" is never applied"),
        (filter("is_fraud", filter("is_fraud", whole())), "applied twice"),
        (filter("in_oslo", whole()), "no costly predicate"),
        (filter("is_fraud", scan("items")), "before its tables"),
        (filter("is_fraud", scan("orders")), "\"customers\" is never read"),
        (join(whole(), scan("items")), "read twice"),
        (join(scan("customers"), scan("items")), "no bushy plan joins"),
        (scan("shops"), "no table \"shops\""),
    ] {
        let error = shop(Model::Cout).plan_of(&tree).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn a_class_of_equal_columns_counts_a_spanning_tree() {
    let tables =
        [("a", 10.0), ("b", 100.0), ("c", 1000.0)].map(|(name, rows)| Table::new(name, rows));
    let equalities = [("a", "b", 0.01), ("b", "c", 0.001), ("a", "c", 0.001)].map(|(x, y, s)| {
        Predicate::new(format!("{x}={y}"), [x, y]).with_selectivity(s).with_class(0)
    });
    let query = Query::new(tables.to_vec(), equalities.to_vec()).unwrap();
    let mut optimizer = JoinOptimizer::new(query, Model::Cout, PlanSpace::Bushy).unwrap();
    let none = Selectivities::zeros(0);
    let plan = optimizer.best_plan(&none);
    let tree = optimizer.explain(&plan, &none);
    assert_eq!(tree.rows(), 10.0);
    assert!(matches!(tree.op(), Op::Join { predicates, .. } if predicates.len() == 2));
}

#[test]
fn a_vector_of_the_wrong_length_has_no_cost() {
    let mut optimizer = shop(Model::Cout);
    let wrong = Selectivities::zeros(0);
    let plan = optimizer.best_plan(&wrong);
    assert!(optimizer.cost(&plan, &wrong).is_nan() && optimizer.best_costs(&[wrong])[0].is_nan());
}
