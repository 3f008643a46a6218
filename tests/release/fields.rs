//! The JSON fields that `pao-cli` reads and writes, with their types.

#[path = "../../crates/pao-postgres/tests/postgres/server.rs"]
mod server;
#[path = "../../crates/pao-functions/tests/calls/stand_in.rs"]
mod stand_in;

use std::fs;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

use self::server::Server;
use self::stand_in::{Reply, StandIn};
use crate::{Facts, assert_kept, lost};

/// Fields whose texts programs compare.
const NAMES: &[&str] = &["cost_model", "method", "plan_space"];

/// A working folder.
struct Folder(TempDir);

impl Folder {
    fn with(files: &[(&str, &str)]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
        Self(folder)
    }

    fn printed(&self, arguments: &str) -> Vec<u8> {
        let output = Command::new(env!("CARGO_BIN_EXE_pao-cli"))
            .args(shlex::split(arguments).unwrap())
            .current_dir(self.0.path())
            .env_clear()
            .env("PATH", "/usr/bin:/bin")
            .output()
            .unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(matches!(output.status.code(), Some(0 | 3)), "{arguments}: {errors}");
        output.stdout
    }

    fn json(&self, arguments: &str) -> Value {
        serde_json::from_slice(&self.printed(arguments)).unwrap()
    }
}

/// The fields of a document. A field that is null may later have a value.
fn fields(path: &str, value: &Value) -> Facts {
    let kind = match value {
        Value::Null => "present",
        Value::Bool(_) => "a boolean",
        Value::Number(number) if number.is_f64() => "a number",
        Value::Number(_) => "an integer",
        Value::String(_) => "a text",
        Value::Array(_) => "a list",
        Value::Object(_) => "an object",
    };
    let mut all = Facts::from([format!("{path}: is present"), format!("{path}: is {kind}")]);
    // The fields of a plan's node do not depend on its place, which a better plan may change.
    let path = value["op"].as_str().map_or(path.into(), |op| format!("plan node {op}"));
    for (name, value) in value.as_object().into_iter().flatten() {
        all.extend(fields(&format!("{path}.{name}"), value));
        if NAMES.contains(&name.as_str()) {
            all.insert(format!("{path}.{name}: may be {value}"));
        }
    }
    for value in value.as_array().into_iter().flatten() {
        all.extend(fields(&format!("{path}[]"), value));
    }
    all
}

/// What the part `node` of a JSON Schema accepts.
fn accepted(path: &str, node: &Value, schema: &Value) -> Facts {
    let list = |value: &Value| value.as_array().cloned().unwrap_or_else(|| vec![value.clone()]);
    let kinds = list(&node["type"]).into_iter().filter(Value::is_string);
    let mut all: Facts = kinds.map(|kind| format!("{path}: may be of type {kind}")).collect();
    let target = node["$ref"].as_str().and_then(|target| schema.pointer(&target[1..]));
    for choice in node["anyOf"].as_array().into_iter().flatten().chain(target) {
        all.extend(accepted(path, choice, schema));
    }
    if let Some(items) = node.get("items") {
        all.extend(accepted(&format!("{path}[]"), items, schema));
    }
    if let Some(properties) = node["properties"].as_object() {
        all.insert(format!("{path}: needs only {}", node["required"]));
        for (name, node) in properties {
            all.extend(accepted(&format!("{path}.{name}"), node, schema));
        }
    }
    all
}

/// The schema of query files, a sampler's request, and a result for each reason to stop. `change`
/// may edit each document first.
fn of_query_files(change: impl Fn(&mut Value)) -> Facts {
    let query = json!({
        "tables": [{"name": "a", "rows": 1e6}, {"name": "b", "rows": 1000}],
        "predicates": [
            {"name": "ab", "tables": ["a", "b"], "selectivity": 0.001},
            {"name": "known", "tables": ["b"], "selectivity": 0.5},
            {"name": "p", "tables": ["a"], "cost": 100, "simulate": 0.7},
            {"name": "q", "tables": ["a"], "cost": 100, "simulate": 0.2},
        ],
    });
    let query = query.to_string();
    let unsampled = query.replace(r#","simulate":0.7"#, "");
    let sampler = r#"while read -r line; do
        echo "$line" > request.json; echo '{"matches": {"p": 1, "q": 0}}'; done"#;
    let folder =
        Folder::with(&[("q.json", &query), ("unsampled.json", &unsampled), ("sampler", sampler)]);
    let changed = |mut document: Value| {
        change(&mut document);
        document
    };

    let schema = changed(folder.json("schema"));
    let mut all = accepted("query file", &schema, &schema);
    for arguments in [
        "q.json",
        "q.json --method paper --cost-model hash --plan-space left-deep",
        "q.json --max-samples 1 --cost-model cout-intermediate",
        "q.json --max-rounds 1 --sampler 'sh sampler'",
        "q.json --max-optimizer-calls 2",
        "q.json --max-sampling-share 1e-9",
        "q.json --cost-floor 1e18",
        "unsampled.json",
    ] {
        let result = changed(folder.json(&format!("optimize --format json {arguments}")));
        all.extend(fields("result", &result));
        all.insert(format!("result.stop_reason: may be {}", result["stop_reason"]));
    }
    let request = fs::read(folder.0.path().join("request.json")).unwrap();
    all.extend(fields("sampler request", &changed(serde_json::from_slice(&request).unwrap())));
    all
}

#[test]
fn the_program_keeps_the_released_fields_of_query_files_and_results() {
    assert_kept("results.txt", &of_query_files(|_| {}));
}

#[test]
fn the_program_keeps_the_released_fields_of_sql_results() {
    let rows: String = (0..400).map(|n| format!("{n},{}\n", n % 20)).collect();
    let sql = "SELECT a.id, b.k FROM t a JOIN t b ON a.k = b.id
        WHERE ai_filter('Divisible?', a.id, 2) AND ai_filter('Divisible?', a.id, 5)";
    let folder = Folder::with(&[("t.csv", &format!("id,k\n{rows}")), ("q.sql", sql)]);
    let service = StandIn::start(|request| {
        let [number, divisor] = [0, 1].map(|index| request.argument(index).as_u64().unwrap());
        Reply::answer(number % divisor == 0)
    });
    let flags = format!(
        "q.sql --format json --table t=t.csv --no-cache --function-cost ai_filter=1000000 \
         --llm-url {} --llm-model stand-in --llm-input-price 1 --llm-output-price 2",
        service.url()
    );
    let mut all = fields("SQL result", &folder.json(&format!("optimize {flags}")));
    all.extend(fields("SQL rows", &folder.json(&format!("run {flags}"))));
    // Whether a node of this plan has free predicates is the planner's choice.
    all.retain(|fact| !fact.contains("predicates[]"));
    assert_kept("sql.txt", &all);
}

#[test]
fn the_program_keeps_the_released_fields_of_the_summary() {
    let query = r#"run 'SELECT f(value) FROM range(9)' --summary s.json
        --function 'f=sh -c "while read -r line; do echo true; done"'"#;
    let (folder, mut all) = (Folder::with(&[]), Facts::new());
    for (name, flags) in [("summary", ""), ("summary at a cap", "--max-calls 3")] {
        folder.printed(&format!("{query} {flags}"));
        let summary = fs::read(folder.0.path().join("s.json")).unwrap();
        all.extend(fields(name, &serde_json::from_slice(&summary).unwrap()));
    }
    assert_kept("summary.txt", &all);
}

#[test]
fn the_program_keeps_the_released_fields_of_postgres_results() {
    let Some(server) = Server::for_tests() else { return };
    let setup = "CREATE TABLE t AS SELECT n AS id, n % 20 AS k FROM generate_series(1, 4000) n;
        CREATE FUNCTION most(n int) RETURNS boolean LANGUAGE plpgsql STABLE COST 40000
            AS 'BEGIN RETURN n % 10 > 0; END';
        CREATE FUNCTION rare(n int) RETURNS boolean LANGUAGE plpgsql STABLE COST 50000
            AS 'BEGIN RETURN n % 50 = 1; END';
        ANALYZE t";
    assert!(server.psql("postgres").args(["-c", setup]).status().unwrap().success());
    let folder = Folder::with(&[("q.sql", "SELECT id FROM t WHERE most(id) AND rare(id)")]);
    let connection = server.connection("postgres");
    let result = folder.json(&format!("optimize q.sql --format json --postgres '{connection}'"));
    assert_kept("postgres.txt", &fields("PostgreSQL result", &result));
}

#[test]
fn a_field_that_is_gone_or_changed_is_found_and_a_new_one_is_accepted() {
    let lost_by = |parent: &str, name: &str, new: Option<Value>| {
        let change = |document: &mut Value| {
            if let Some(Value::Object(object)) = document.pointer_mut(parent) {
                object.remove(name);
                object.extend(new.clone().map(|new| (name.into(), new)));
            }
        };
        lost("results.txt", &of_query_files(change))
    };
    let rounds = ["result.rounds: is an integer", "result.rounds: is present"];
    assert_eq!(lost_by("", "rounds", None), rounds);
    assert_eq!(lost_by("", "rounds", Some(json!("3"))), rounds[..1]);
    assert_eq!(lost_by("", "method", Some(json!("paper"))), [r#"result.method: may be "anytime""#]);
    assert_eq!(
        lost_by("/$defs/Table/properties", "rows", None),
        [r#"query file.tables[].rows: may be of type "number""#]
    );
    assert_eq!(
        lost_by("/$defs/Table", "required", Some(json!(["name", "rows", "width"]))),
        [r#"query file.tables[]: needs only ["name","rows"]"#]
    );
    assert_eq!(lost_by("", "seconds", Some(json!(0.5))), [""; 0]);
}
