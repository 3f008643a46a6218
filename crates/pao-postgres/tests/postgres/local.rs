//! Functions of the client that count their calls, with twins on the server as the oracle.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use futures::future::BoxFuture;
use pao_postgres::{
    Argument, ClientError, ClientFunction, ClientFunctions, Planner, Resolved, Returns,
};
use serde_json::Value;

/// The same functions on the server. Those on `txt` go by the number in it.
pub(crate) const ON_SERVER: &str = "
    CREATE FUNCTION draw(json) RETURNS int LANGUAGE sql STABLE
        AS 'SELECT get_byte(sha256(textsend($1::text)), 0)';
    CALL define('most', 'anyelement', 'draw(json_build_array($1)) % 5 <> 0', 100, 'STABLE STRICT');
    CALL define('half', 'anyelement', 'draw(json_build_array($1)) < 128', 100, 'STABLE STRICT');
    CALL define('unsure', 'anyelement', 'nullif(draw(json_build_array($1)) % 4, 0) > 1', 100, 'STABLE STRICT');
    CALL define('pair', 'text, text', 'draw(json_build_array($1, $2)) % 3 <> 0', 100, 'STABLE STRICT');
    CREATE FUNCTION score(anyelement) RETURNS int8 LANGUAGE plpgsql STABLE STRICT
        AS 'BEGIN RETURN draw(json_build_array($1)) % 6; END';
    CREATE FUNCTION number(text) RETURNS int8 LANGUAGE plpgsql STABLE STRICT
        AS 'BEGIN RETURN substr($1, 5); END';
    CALL define('even', 'text', 'number($1) % 2 = 0', 100, 'STABLE STRICT');
    CALL define('common', 'text', 'number($1) % 100 <> 7', 100, 'STABLE STRICT');
    CALL define('rare', 'text', 'number($1) % 100 = 1', 100, 'STABLE STRICT');
    CALL define('is_number', 'text', '$1 ~ ''^[0-9]+$''', 100, 'STABLE STRICT');
    CREATE FUNCTION inverse(int8) RETURNS int8 LANGUAGE plpgsql STABLE STRICT
        AS 'BEGIN RETURN 100 / $1; END'";

const NAMES: &[&str] = &[
    "most",
    "half",
    "unsure",
    "pair",
    "score",
    "number",
    "even",
    "common",
    "rare",
    "is_number",
    "inverse",
];

type Answers = BTreeMap<(String, String), Result<Option<String>, String>>;

#[derive(Debug, Clone)]
pub(crate) struct Local(Arc<Mutex<Answers>>);

#[derive(Debug)]
struct Named(String, Local);

impl Local {
    pub(crate) fn new() -> Self {
        Self(Arc::default())
    }

    pub(crate) fn planner(&self) -> Planner {
        Planner::default().with_client_functions(Arc::new(self.clone()))
    }

    /// The arguments of each call so far.
    pub(crate) fn calls(&self) -> Vec<String> {
        self.0.lock().unwrap().keys().map(|(_, arguments)| arguments.clone()).collect()
    }
}

impl ClientFunctions for Local {
    fn has(&self, name: &str) -> bool {
        NAMES.contains(&name)
    }

    fn resolve(&self, name: &str, arguments: &[Argument]) -> Result<Resolved, String> {
        if arguments.iter().any(|argument| argument.constant().is_some()) {
            return Err(format!("{name} takes no constants"));
        }
        Ok(Resolved::Function(Arc::new(Named(name.into(), self.clone()))))
    }
}

impl ClientFunction for Named {
    fn returns(&self) -> Returns {
        match &*self.0 {
            "score" | "number" | "inverse" => Returns::BigInt,
            _ => Returns::Boolean,
        }
    }

    fn stated_price(&self) -> Option<f64> {
        Some(1e5)
    }

    fn measured_price(&self) -> f64 {
        1e5
    }

    fn call<'a>(
        &'a self,
        calls: &'a [String],
    ) -> BoxFuture<'a, Result<Vec<Option<String>>, ClientError>> {
        let mut known = self.1.0.lock().unwrap();
        let call = |json: &String| {
            let key = (self.0.clone(), json.clone());
            Ok(known.entry(key).or_insert_with(|| answer(&self.0, json)).clone()?)
        };
        Box::pin(std::future::ready(calls.iter().map(call).collect()))
    }

    fn is_fatal(&self, _: &ClientError) -> bool {
        false
    }
}

fn answer(name: &str, json: &str) -> Result<Option<String>, String> {
    let draw = ring::digest::digest(&ring::digest::SHA256, json.as_bytes()).as_ref()[0];
    let first = json.parse::<Value>().unwrap()[0].take();
    let number = || first.as_str().unwrap()[4..].parse::<i64>().unwrap();
    let truth = match name {
        "score" => return Ok(Some((draw % 6).to_string())),
        "number" => return Ok(Some(number().to_string())),
        "inverse" => {
            let inverse =
                100_i64.checked_div(first.as_i64().unwrap()).ok_or("there is no inverse of 0")?;
            return Ok(Some(inverse.to_string()));
        }
        "unsure" if draw.is_multiple_of(4) => return Ok(None),
        "unsure" => draw % 4 > 1,
        "most" => !draw.is_multiple_of(5),
        "half" => draw < 128,
        "pair" => !draw.is_multiple_of(3),
        "even" => number() % 2 == 0,
        "common" => number() % 100 != 7,
        "rare" => number() % 100 == 1,
        _ => first.as_str().unwrap().parse::<u64>().is_ok(),
    };
    Ok(Some(truth.to_string()))
}
