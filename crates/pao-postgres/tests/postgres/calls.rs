//! Plans are judged by the server's own count of calls.

use pao_core::{Settings, StopReason};
use pao_postgres::{Function, Planner};

const SHOP: &str = "
    CREATE TABLE reviews AS SELECT id, id % 400 AS movie, id % 100 AS kind FROM generate_series(1, 20000) id;
    CREATE TABLE movies AS SELECT id, 'movie ' || id AS title FROM generate_series(0, 399) id;
    ALTER TABLE reviews ADD PRIMARY KEY (id);
    ALTER TABLE movies ADD PRIMARY KEY (id);
    CALL define('common', 'int', 'hashint4($1) % 100 <> 0');
    CALL define('rare', 'int', 'hashint4($1 + 7) % 100 = 0');
    CALL define('early', 'int', '$1 <= 200');
    CALL define('late', 'int', '$1 > 200')";

#[tokio::test]
async fn the_rare_filter_runs_first_and_samples_are_a_small_share() {
    let db = database!(SHOP);
    let trial = db.trial("SELECT id FROM reviews WHERE common(id) AND rare(id)").await;
    assert!(trial.planned.certified());
    assert!(trial.planned.sql().ends_with("WHERE CASE WHEN rare(id) THEN common(id) END"));
    let matches = db.rows("SELECT FROM reviews WHERE rare(id)").await.len() as i64 - 1;
    assert_eq!(trial.total(), 20_000 + matches + trial.samples());
    assert!((1..=1010).contains(&trial.samples()), "{}", trial.samples());
}

#[tokio::test]
async fn a_plan_that_is_good_enough_is_left_alone() {
    let db = database!(SHOP);
    let sql = "select id from reviews /* mine */ where rare(id) and common(id)";
    let trial = db.trial(&format!("{sql};\n")).await;
    trial.assert_note("the server's own plan is good enough");
    assert!(trial.planned.certified());
    assert_eq!(trial.planned.sql(), sql);
}

#[tokio::test]
async fn a_plan_that_calls_early_or_repeatedly_is_never_good_enough() {
    let db = database!(&format!(
        "{SHOP}; CREATE VIEW titled AS SELECT r.id, title FROM reviews r JOIN movies m ON m.id = r.movie;
         CREATE VIEW kinds AS SELECT DISTINCT kind FROM reviews"
    ));
    let planner = Planner::default().with_function("early", Function::new().with_cost(0.0));
    for (rest, calls) in [
        (
            "reviews r WHERE common(id) AND movie IN (SELECT id FROM movies WHERE title = 'movie 7')",
            50,
        ),
        ("reviews r WHERE common(id) AND NOT EXISTS (SELECT FROM movies WHERE id + 1 = movie)", 50),
        (
            "reviews r LEFT JOIN movies m ON m.id + 1 = movie WHERE common(r.id) AND m.id IS NULL",
            50,
        ),
        ("titled WHERE common(id) AND title = 'movie 7'", 50),
        ("kinds WHERE common(kind)", 100),
        ("reviews WHERE common(id) AND early(id + 0 + 0)", 200),
        // The server expects one movie, and so would read the reviews again for each.
        (
            "movies m, reviews r WHERE m.id % 100 = 0 AND m.id % 50 = 0 AND r.id + 0 <= 300 AND common(r.id)",
            300,
        ),
    ] {
        let trial = db.trial_with(&planner, &format!("SELECT count(*) FROM {rest}")).await;
        assert_eq!(trial.calls["common"] - trial.samples(), calls, "{}", trial.planned.sql());
        trial.assert_rewritten();
    }
}

#[tokio::test]
async fn a_function_waits_for_a_join_that_keeps_few_rows() {
    let db = database!(SHOP);
    let sql = "SELECT r.id, title FROM reviews r JOIN movies m ON m.id = r.movie\n\
               WHERE m.title = 'movie 7' AND common(r.id)";
    let trial = db.trial(sql).await;
    assert_eq!(trial.total(), 50);
    insta::assert_snapshot!(trial.planned.sql());
}

#[tokio::test]
async fn a_function_runs_before_a_join_that_multiplies_rows() {
    let db = database!(SHOP);
    let sql =
        "SELECT r.id FROM reviews r, movies m WHERE r.movie = m.id AND common(r.id) AND rare(m.id)";
    let trial = db.trial(sql).await;
    let reviews = db.rows("SELECT FROM reviews WHERE rare(movie)").await.len() as i64 - 1;
    assert_eq!(trial.total(), 400 + reviews + trial.samples());
    assert!(reviews > 0 && trial.samples() < 400, "{:?}", trial.calls);
    insta::assert_snapshot!(trial.planned.sql());
}

#[tokio::test]
async fn each_distinct_argument_takes_one_call() {
    let db = database!(SHOP);
    for (condition, calls) in
        [("common(kind)", 100), ("NOT common(id % 7)", 7), ("rare(kind) = (id > 5)", 20_000)]
    {
        let trial = db.trial(&format!("SELECT id FROM reviews\nWHERE {condition}")).await;
        assert_eq!(trial.total(), calls, "{}", trial.planned.sql());
    }
    insta::assert_snapshot!(
        db.plan("SELECT id FROM reviews WHERE common(kind)").await.unwrap().sql()
    );
}

#[tokio::test]
async fn a_statement_remembers_wherever_its_certificate_counts_on_it() {
    let db = database!(SHOP);
    // A tenth of the rows repeat an argument, which at this price is not worth a sort.
    let planner = Planner::default().with_function("common", Function::new().with_cost(25.0));
    let trial = db.trial_with(&planner, "SELECT id FROM reviews WHERE common(id % 18000)").await;
    let block = &trial.planned.blocks()[0];
    let plan = block.optimizer().explain(block.outcome().plan(), block.outcome().cube().upper());
    assert_eq!((trial.total(), plan.cost()), (20_000, 25.0 * 20_000.0));

    // Nor would it be after a join that repeats a tenth, but there the model counts on it.
    let setup =
        "CREATE TABLE likes AS SELECT n % 20000 + 1 AS review FROM generate_series(1, 22000) n;
                 ANALYZE likes";
    db.admin.batch_execute(setup).await.unwrap();
    let sql = "SELECT id FROM reviews, likes WHERE id = review AND common(id)";
    assert_eq!(db.trial_with(&planner, sql).await.total(), 20_000);
}

#[tokio::test]
async fn an_early_function_is_spared_the_rows_without_partners() {
    let db = database!(SHOP);
    let sql = "SELECT r.id FROM movies m JOIN reviews r ON r.movie = m.id WHERE r.kind < 50 AND common(m.id)";
    assert_eq!(db.trial(sql).await.total(), 200);
}

#[tokio::test]
async fn samples_are_uniform_over_the_survivors_of_cheap_filters() {
    let db = database!(SHOP);
    // The table is stored in the order of id, so its first blocks say the opposite.
    for (filter, share) in [("true", 0.01), ("id <= 2000", 0.1)] {
        let mut estimates = Vec::new();
        for seed in 0..10 {
            let sql = format!("SELECT id FROM reviews WHERE {filter} AND late(id) AND early(id)");
            let planned = Planner::default()
                .with_seed(seed)
                .plan(&mut db.connect().await, &sql)
                .await
                .unwrap();
            let outcome = planned.blocks()[0].outcome();
            assert!(outcome.cube().upper()[1] >= share, "{:?}", outcome.cube());
            estimates.push(outcome.counts()[1]);
        }
        let [matches, samples] = [pao_core::Counts::matches, pao_core::Counts::samples]
            .map(|count| estimates.iter().copied().map(count).sum::<u64>() as f64);
        assert!(
            (matches - share * samples).abs() < 4.0 * (share * samples).sqrt() + 1.0,
            "{estimates:?}"
        );
    }
}

#[tokio::test]
async fn a_seed_replays_its_samples() {
    let db = database!(&format!("{SHOP}; CALL define('half', 'int', 'hashint4($1) > 0')"));
    let mut counts = Vec::new();
    for seed in [1, 1, 2, 3, 4] {
        let sql = "SELECT id FROM reviews WHERE common(id) AND half(id)";
        let planned =
            Planner::default().with_seed(seed).plan(&mut db.connect().await, sql).await.unwrap();
        counts.push(
            planned.blocks()[0]
                .outcome()
                .history()
                .iter()
                .map(|r| r.counts().to_vec())
                .collect::<Vec<_>>(),
        );
    }
    assert_eq!(counts[0], counts[1]);
    assert!(counts[2..].iter().any(|other| *other != counts[0]));
}

#[tokio::test]
async fn sampling_stops_at_its_share_and_says_so() {
    let db = database!(SHOP);
    let settings = Settings::new(pao_core::Alpha::new(1.0001).unwrap(), pao_core::Delta::default());
    let sql = "SELECT id FROM reviews WHERE id <= 1000 AND common(id) AND common(id + 5000)";
    let trial = db.trial_with(&Planner::new(settings), sql).await;
    assert_eq!(trial.planned.blocks()[0].outcome().stop_reason(), StopReason::NotWorthIt);
    assert!(!trial.planned.certified());
    assert!((1..=160).contains(&trial.samples()), "{}", trial.samples());
}

#[tokio::test]
async fn indexes_are_still_used_on_both_sides_of_a_pin() {
    let db = database!(&format!("{SHOP}; CREATE INDEX by_movie ON reviews (movie)"));
    let sql = "SELECT r.id FROM reviews r, movies m WHERE m.id = r.movie AND m.title = 'movie 7' AND common(r.kind)";
    let trial = db.trial(sql).await;
    assert_eq!(trial.total(), 1);
    let plan = format!("{:?}", db.rows(&format!("EXPLAIN {}", trial.planned.sql())).await);
    assert!(plan.contains("by_movie") && !plan.contains("Seq Scan on reviews"), "{plan}");
}

#[tokio::test]
async fn blocks_in_with_tables_and_subqueries_are_planned() {
    let db = database!(SHOP);
    let trial = db
        .trial(
            "WITH few AS (SELECT * FROM reviews WHERE id < 9000), kept AS (SELECT id FROM few WHERE common(kind))
             SELECT count(*) FROM kept UNION ALL SELECT max(id) FROM (SELECT id FROM few WHERE rare(movie)) AS s",
        )
        .await;
    assert_eq!(trial.planned.blocks().len(), 2, "{:#?}", trial.planned.notes());
    assert_eq!(trial.calls, [("common".into(), 100), ("rare".into(), 400)].into());
}

#[tokio::test]
async fn the_user_can_name_more_functions_or_fewer() {
    let db =
        database!(&format!("{SHOP}; CALL define('moody', 'int', '$1 < 50', marks => 'VOLATILE')"));
    let sql = "SELECT id FROM reviews WHERE moody(kind) AND common(movie)";
    let trial = db.trial(sql).await;
    trial.assert_note("moody is VOLATILE");
    assert_eq!((trial.calls["moody"], trial.planned.sql()), (20_000, sql));

    let trial = db
        .trial_with(&Planner::default().with_function("public.MOODY", Function::new()), sql)
        .await;
    assert!(trial.total() <= 525, "{:?}", trial.calls);
    trial.assert_note("moody is VOLATILE, but was named");

    let sql = "SELECT id FROM reviews WHERE md5(kind::text) < '8' AND common(movie)";
    let planner = (Planner::default().with_function("md5", Function::new().with_cost(1e4)))
        .with_function("common", Function::new().with_cost(0.0));
    let planned = db.trial_with(&planner, sql).await.planned;
    assert_eq!(planned.blocks().len(), 1, "{:#?}", planned.notes());
    let unknowns: Vec<_> =
        planned.blocks()[0].outcome().unknowns().iter().map(|u| u.name()).collect();
    assert_eq!(unknowns, ["md5(kind::text) < '8'"]);
}

#[tokio::test]
async fn a_price_comes_from_cost_unless_it_is_given_or_measured() {
    let db = database!(&format!(
        "{SHOP}; CALL define('slow', 'int', 'pg_sleep(0.01) IS NOT NULL', 100)"
    ));
    let price = async |planner: Planner, function: &str| {
        let sql = format!("SELECT FROM reviews WHERE {function}(id)");
        let planned = planner.plan(&mut db.connect().await, &sql).await.unwrap();
        planned.blocks()[0].optimizer().query().predicates()[0].cost()
    };
    assert_eq!(price(Planner::default(), "rare").await, 2500.0);
    assert_eq!(
        price(Planner::default().with_function("slow", Function::new().with_cost(7.0)), "slow")
            .await,
        7.0
    );
    // A busy machine only makes it slower.
    assert!(price(Planner::default(), "slow").await >= 65_536.0);
}
