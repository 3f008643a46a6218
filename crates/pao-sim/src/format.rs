//! The JSON of a query file. The comments on the fields become its schema.

use pao_optimizer::nearest_name;
use schemars::JsonSchema;
use serde::de::{Unexpected, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use crate::Error;

pub(crate) const VERSION: u64 = 1;

/// Tables and predicates, for `pao-cli optimize`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `tables` and `predicates`")]
#[schemars(title = "pao query file")]
pub(crate) struct Document {
    /// Where editors find this schema. It is not read.
    #[serde(rename = "$schema", skip_serializing_if = "Option::is_none")]
    pub(crate) schema: Option<String>,
    /// The format version.
    #[schemars(range(min = 1, max = 1))]
    pub(crate) version: Option<Count>,
    /// The inputs of the query.
    #[schemars(length(min = 1, max = pao_optimizer::MAX_TABLES))]
    pub(crate) tables: Vec<TableEntry>,
    /// Its joins and filters.
    #[serde(default)]
    #[schemars(length(max = pao_optimizer::MAX_PREDICATES))]
    pub(crate) predicates: Vec<PredicateEntry>,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `name` and `rows`")]
#[schemars(rename = "Table")]
pub(crate) struct TableEntry {
    /// Distinct among the tables.
    #[schemars(length(min = 1))]
    pub(crate) name: String,
    /// The number of rows.
    #[schemars(range(min = 0))]
    pub(crate) rows: f64,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `name` and `tables`")]
#[schemars(rename = "Predicate")]
pub(crate) struct PredicateEntry {
    /// Distinct among the predicates.
    #[schemars(length(min = 1))]
    pub(crate) name: String,
    /// The tables that it needs.
    #[schemars(length(min = 1))]
    pub(crate) tables: Vec<String>,
    /// The share of rows that it keeps. Without this it is unknown, and gets sampled.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0, max = 1))]
    pub(crate) selectivity: Option<f64>,
    /// The price of one evaluation, in joined rows. The default is 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0))]
    pub(crate) cost: Option<f64>,
    /// The price of one sample. The default is `cost`, or 1 where that is 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0))]
    pub(crate) sample_cost: Option<f64>,
    /// Samples are drawn without replacement from this many items.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) population: Option<Count>,
    /// Every sample taken so far.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) observed: Option<Observed>,
    /// A true selectivity, which only the simulator reads.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0, max = 1))]
    pub(crate) simulate: Option<f64>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `samples` and `matches`")]
pub(crate) struct Observed {
    /// The samples taken.
    pub(crate) samples: Count,
    /// Those that matched.
    pub(crate) matches: Count,
}

// Data tools write whole numbers as `116.0` or `1e6` too.
#[derive(Debug, Clone, Copy, Serialize, JsonSchema)]
#[schemars(inline)]
pub(crate) struct Count(pub(crate) u64);

impl<'de> Deserialize<'de> for Count {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_u64(WholeNumber)
    }
}

struct WholeNumber;

impl Visitor<'_> for WholeNumber {
    type Value = Count;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a whole number of at least 0")
    }

    fn visit_u64<E>(self, value: u64) -> Result<Count, E> {
        Ok(Count(value))
    }

    fn visit_f64<E: serde::de::Error>(self, value: f64) -> Result<Count, E> {
        if value >= 0.0 && value.fract() == 0.0 && value < u64::MAX as f64 {
            Ok(Count(value as u64))
        } else {
            Err(E::invalid_value(Unexpected::Float(value), &self))
        }
    }
}

impl Document {
    pub(crate) fn parse(text: &str) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct Versioned {
            version: Count,
        }
        let text = text.trim_start_matches('\u{feff}');
        // A newer file may have fields unknown here, and its version is the better complaint.
        if let Ok(Versioned { version: Count(version) }) = serde_json::from_str(text)
            && version != VERSION
        {
            return Err(Error::Version(version));
        }
        let mut json = serde_json::Deserializer::from_str(text);
        let document = serde_path_to_error::deserialize(&mut json).map_err(|error| {
            let has_path = error.inner().is_data() && error.path().iter().next().is_some();
            located(text, error.inner(), has_path.then(|| error.path().to_string()))
        })?;
        json.end().map_err(|error| located(text, &error, None))?;
        Ok(document)
    }
}

fn located(text: &str, error: &serde_json::Error, path: Option<String>) -> Error {
    let (line, column) = (error.line().max(1), error.column().max(1));
    let message = error.to_string();
    let message = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
    let mut problem = message.replace("expected f64", "expected a number");
    problem = problem.replace("expected a sequence", "expected a list");
    if let Some((typed, known)) = problem.split_once("`, expected ")
        && let Some(typed) = typed.strip_prefix("unknown field `")
        && let Some(near) = nearest_name(typed, known.split('`').skip(1).step_by(2))
    {
        problem = format!("unknown field `{typed}`; did you mean `{near}`?");
    }
    if text.trim().is_empty() {
        problem = "the file is empty".into();
    } else if error.is_syntax() {
        let found = text.lines().nth(line - 1).and_then(|line| line.get(column - 1..));
        problem += match found.and_then(|rest| rest.chars().next()) {
            Some('/' | '#') => "; JSON has no comments",
            Some('\'' | '“' | '”' | '„' | '‘' | '’') => {
                "; JSON takes only straight double quotes"
            }
            Some('\u{a0}' | '\u{202f}' | '\u{200b}') => "; there is a no-break or invisible space",
            _ => "",
        };
    }
    let problem = path.map_or_else(String::new, |path| path + ": ") + &problem;
    Error::Format { line, column, problem }
}
