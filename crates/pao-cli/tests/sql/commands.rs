//! A query on the command line, `DESCRIBE` and `EXPLAIN`.

use crate::Folder;

#[test]
fn a_query_may_stand_in_the_place_of_its_file() {
    let folder = Folder::new();
    let run =
        |sql: &str| folder.pao(&format!("run \"{sql}\" --table people=people.csv --format csv"));
    assert_eq!(run("FROM people SELECT id WHERE year(born) = 2020").done(), "id\n1\n");
    assert_eq!(run("(select 1 as a)").done(), "a\n1\n");
    run("DROP TABLE people").fails(2, "only queries");
    run("select one.sql").fails(2, "cannot read select one.sql");
    folder.write("select 2", "SELECT 3 AS a");
    assert_eq!(run("select 2").done(), "a\n3\n");
}

#[test]
fn describe_lists_the_columns() {
    let described = Folder::new().csv("DESCRIBE people", "");
    let starts: Vec<_> = described.lines().map(|line| line.split(",YES").next().unwrap()).collect();
    let header = "column_name,column_type,null,key,default,extra";
    assert_eq!(starts, [header, "id,BIGINT", "name,VARCHAR", "unit price,DOUBLE", "born,DATE"]);
}

#[test]
fn explain_prints_what_optimize_prints() {
    let folder = Folder::new();
    let sql = "SELECT a.name FROM people a JOIN people b USING (id)";
    for flags in ["", "--format json"] {
        let plan =
            folder.pao(&format!("optimize '{sql}' --table people=people.csv {flags}")).done();
        assert!(plan.to_lowercase().contains("join"), "{plan}");
        assert_eq!(folder.run(format!("explain {sql}"), flags).done(), plan);
    }
    folder.run("EXPLAIN SELECT 1", "--output out.csv").fails(2, "no rows for --output");
}

#[cfg(unix)]
#[test]
fn a_nested_argument_keeps_nan_and_keys_that_are_numbers() {
    let folder = Folder::new();
    let echo =
        "import json, sys\nfor line in sys.stdin: print(json.dumps(line.strip()), flush=True)";
    folder.write("echo.py", echo);
    let sql = "SELECT echo(['NaN'::DOUBLE, '-inf'::DOUBLE, NULL, 1.5], MAP {1: {'x': 'inf'::FLOAT}}) AS e";
    let row = folder.run(sql, "--function 'echo:text=python3 echo.py' --no-cache --format jsonl");
    let row: serde_json::Value = serde_json::from_str(&row.done()).unwrap();
    assert_eq!(row["e"], r#"[["NaN","-Infinity",null,1.5],{"1":{"x":"Infinity"}}]"#);
}
