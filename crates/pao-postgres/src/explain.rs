//! The server's plans, as `EXPLAIN (VERBOSE, FORMAT JSON)` gives them.

use serde_json::Value;
use sqlparser::tokenizer::Token;

use crate::syntax::{Call, Source, Span};

/// The conditions that a node tests row by row, in the order of testing.
const FILTERS: &[&str] = &["Join Filter", "Filter"];

const JOIN_KEYS: &[&str] = &["Hash Cond", "Merge Cond"];

/// The other fields whose expressions are computed row by row.
const COMPUTED: &[&str] = &["Output", "Function Call", "Sampling Method"];

/// The conditions that an index answers, or that are tested once.
const LOOKED_UP: &[&str] = &["Index Cond", "Recheck Cond", "One-Time Filter"];

/// The nodes that only find and pair rows. They give the same rows whenever they run.
const RELATIONAL: &[&str] = &[
    "Seq Scan",
    "Index Scan",
    "Index Only Scan",
    "Bitmap Heap Scan",
    "Bitmap Index Scan",
    "BitmapAnd",
    "BitmapOr",
    "Values Scan",
    "Subquery Scan",
    "Result",
    "Append",
    "Merge Append",
    "Gather",
    "Gather Merge",
    "Nested Loop",
    "Hash Join",
    "Merge Join",
    "Hash",
    "Sort",
    "Materialize",
    "Memoize",
];

/// The nodes that put rows in an order.
const SORTING: &[&str] =
    &["Sort", "Incremental Sort", "Index Scan", "Index Only Scan", "Merge Append", "Gather Merge"];

/// Stands among the functions of a condition for a subquery that runs again for each row.
pub(crate) const SUBPLAN: &str = "SubPlan";

#[derive(Debug, Clone)]
pub(crate) struct Node {
    fields: serde_json::Map<String, Value>,
    children: Vec<Node>,
}

/// A condition as the server prints it, without the numbers that it gives to subqueries.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Wording {
    pub(crate) qualified: Vec<String>,
    /// Without the names of tables, which differ from plan to plan in views and partitions.
    pub(crate) bare: Vec<String>,
}

impl Wording {
    pub(crate) fn of(source: &Source, span: Span) -> Self {
        let is_number = |at: usize| {
            let label = source.name(at.wrapping_sub(1));
            matches!(source.token(at), Token::Placeholder(_))
                || matches!(label.as_deref(), Some("subplan" | "initplan"))
        };
        let is_table = |at: usize| {
            let is_schema = *source.token(at + 3) == Token::LParen;
            *source.token(at + 1) == Token::Period && !is_schema
        };
        let kept = span.filter(|&at| !is_number(at));
        let text = |at: usize| source.text(at..at + 1).to_owned();
        Self {
            qualified: kept.clone().map(text).collect(),
            bare: kept.filter(|&at| !is_table(at)).map(text).collect(),
        }
    }
}

impl Node {
    pub(crate) fn read(json: &[u8]) -> Result<Self, serde_json::Error> {
        let mut all: Value = serde_json::from_slice(json)?;
        Ok(Self::of(all.pointer_mut("/0/Plan").map(Value::take).unwrap_or_default()))
    }

    fn of(value: Value) -> Self {
        let mut fields =
            if let Value::Object(fields) = value { fields } else { Default::default() };
        let children = match fields.remove("Plans") {
            Some(Value::Array(children)) => children.into_iter().map(Self::of).collect(),
            _ => Vec::new(),
        };
        Self { fields, children }
    }

    pub(crate) fn text(&self, field: &str) -> &str {
        self.fields.get(field).and_then(Value::as_str).unwrap_or_default()
    }

    pub(crate) fn kind(&self) -> &str {
        self.text("Node Type")
    }

    pub(crate) fn cost(&self) -> f64 {
        self.fields.get("Total Cost").and_then(Value::as_f64).unwrap_or_default()
    }

    /// The price of its rows after the first.
    pub(crate) fn run_cost(&self) -> f64 {
        self.cost() - self.fields.get("Startup Cost").and_then(Value::as_f64).unwrap_or_default()
    }

    pub(crate) fn rows(&self) -> f64 {
        self.fields.get("Plan Rows").and_then(Value::as_f64).unwrap_or_default()
    }

    /// Whether this is a subquery of its parent, and not one of its inputs.
    pub(crate) fn is_subplan(&self) -> bool {
        matches!(self.text("Parent Relationship"), "InitPlan" | "SubPlan")
    }

    /// Its inputs and its subqueries.
    pub(crate) fn children(&self) -> &[Node] {
        &self.children
    }

    pub(crate) fn inputs(&self) -> impl Iterator<Item = &Node> {
        self.children.iter().filter(|child| !child.is_subplan())
    }

    pub(crate) fn is_join(&self) -> bool {
        self.fields.contains_key("Join Type")
    }

    /// Whether it reads all of its input before it gives a row.
    pub(crate) fn reads_all_first(&self) -> bool {
        matches!(self.kind(), "Sort" | "Hash")
            || matches!(self.text("Strategy"), "Plain" | "Hashed")
    }

    /// This node and all below it.
    pub(crate) fn all(&self) -> Vec<&Node> {
        let mut nodes = vec![self];
        let mut next = 0;
        while let Some(&node) = nodes.get(next) {
            nodes.extend(&node.children);
            next += 1;
        }
        nodes
    }

    pub(crate) fn filters(&self) -> impl Iterator<Item = Source> {
        self.expressions(FILTERS)
    }

    /// The conditions that a foreign scan leaves to the other server.
    pub(crate) fn remote_filter(&self) -> Option<Source> {
        Source::new(self.text("Remote SQL").split_once(" WHERE ")?.1).ok()
    }

    /// The calls in the filters of the whole plan.
    pub(crate) fn filter_calls(&self) -> Vec<Call> {
        self.calls(FILTERS)
    }

    /// The calls in the filters and join keys of the whole plan.
    pub(crate) fn condition_calls(&self) -> Vec<Call> {
        [self.calls(FILTERS), self.calls(JOIN_KEYS)].concat()
    }

    /// The calls that the whole plan makes row by row.
    pub(crate) fn row_calls(&self) -> Vec<Call> {
        [self.condition_calls(), self.calls(COMPUTED)].concat()
    }

    pub(crate) fn lookup_calls(&self) -> Vec<Call> {
        self.calls(LOOKED_UP)
    }

    /// Whether it finds its rows in an index, by the columns of a table that `outer` reads.
    pub(crate) fn looks_up_rows_of(&self, outer: &Node) -> bool {
        let tables: Vec<_> = outer.all().into_iter().map(|node| node.text("Alias")).collect();
        self.all().into_iter().flat_map(|node| node.expressions(LOOKED_UP)).any(|source| {
            let qualifiers = source.all().filter(|&at| *source.token(at + 1) == Token::Period);
            qualifiers.filter_map(|at| source.name(at)).any(|name| tables.contains(&name.as_str()))
        })
    }

    /// Whether the workers of a parallel plan share out its rows.
    pub(crate) fn is_shared(&self) -> bool {
        self.all().iter().any(|node| node.fields.get("Parallel Aware") == Some(&Value::Bool(true)))
    }

    /// Whether some node tests a condition that calls one of `functions` before one that calls
    /// nothing opaque.
    pub(crate) fn tests_early(
        &self,
        functions: &[String],
        is_opaque: impl Fn(&Call) -> bool,
    ) -> bool {
        self.all().into_iter().any(|node| {
            let tests = |filter: Source| -> Vec<_> {
                let test = |span: Span| {
                    let names = functions_in(&filter, span.clone());
                    let is_expensive = names.iter().any(|name| name == SUBPLAN)
                        || filter.calls(span).iter().any(&is_opaque);
                    (names.iter().any(|name| functions.contains(name)), is_expensive)
                };
                filter.conjuncts(filter.all()).into_iter().map(test).collect()
            };
            let mut later = node.filters().flat_map(tests).skip_while(|&(is_own, _)| !is_own);
            later.any(|(_, is_expensive)| !is_expensive)
        })
    }

    /// What the subqueries cost that its filters run again for each row.
    pub(crate) fn subplan_cost(&self) -> f64 {
        let is_repeated =
            |filter: Source| functions_in(&filter, filter.all()).contains(&SUBPLAN.into());
        let own = self.children.iter().filter(|child| child.text("Parent Relationship") == SUBPLAN);
        let own = if self.filters().any(is_repeated) { own.map(Self::cost).sum() } else { 0.0 };
        self.inputs().map(Self::subplan_cost).fold(own, f64::max)
    }

    /// How many processes share the calls of these functions.
    pub(crate) fn processes(&self, functions: &[String]) -> f64 {
        let workers = self.fields.get("Workers Planned").and_then(Value::as_f64);
        let calls = |input: &Node| input.row_calls().iter().any(|c| functions.contains(&c.name));
        match workers {
            Some(workers) if self.inputs().any(calls) => workers + 1.0,
            _ => self.children.iter().map(|child| child.processes(functions)).fold(1.0, f64::max),
        }
    }

    /// Whether it reads one table, so that the order of its conditions is theirs alone to decide.
    pub(crate) fn is_one_scan(&self) -> bool {
        self.is_repeatable() && !self.all().iter().any(|node| node.is_join() || node.is_subplan())
    }

    /// Whether reading it twice in one statement is sure to give the same rows.
    pub(crate) fn is_repeatable(&self) -> bool {
        self.all().iter().all(|node| RELATIONAL.contains(&node.kind()))
    }

    /// Like [`Self::is_repeatable`], but it may also drop duplicates, count, and find extremes.
    pub(crate) fn gives_the_same_rows(&self) -> bool {
        let is_exact = |call: &Call| ["count", "min", "max"].contains(&call.name.as_str());
        self.all().iter().all(|node| match node.kind() {
            "Aggregate" => node
                .expressions(&["Output", "Filter"])
                .all(|e| e.calls(e.all()).iter().all(is_exact)),
            kind => RELATIONAL.contains(&kind) || ["Incremental Sort", "CTE Scan"].contains(&kind),
        })
    }

    /// Whether the rows that drive it are put in an order on their way up.
    pub(crate) fn is_sorted(&self) -> bool {
        let (nodes, mut next) = (self.all(), Some(self));
        // Names of `WITH` tables can repeat, so the way down is not sure to end by itself.
        for _ in 0..nodes.len() {
            let Some(node) = next else { break };
            if SORTING.contains(&node.kind()) {
                return true;
            }
            let table = format!("CTE {}", node.text("CTE Name"));
            let stored = nodes.iter().copied().find(|node| node.text("Subplan Name") == table);
            next = stored.or(node.inputs().next());
        }
        next.is_some()
    }

    /// Whether it computes a value that may raise an error, and that the server would otherwise
    /// put off until all conditions of the query around it have passed.
    pub(crate) fn computes_late(&self) -> bool {
        let is_passed_up = |value: &str| {
            let inner = value.strip_prefix('(').and_then(|value| value.strip_suffix(')'));
            self.inputs()
                .flat_map(|input| input.texts("Output"))
                .any(|v| v == value || Some(v) == inner)
        };
        let is_safe = |value: &str| Source::new(value).is_ok_and(|s| !s.may_fail(s.all()));
        RELATIONAL.contains(&self.kind())
            && (self.texts("Output").any(|value| !is_safe(value) && !is_passed_up(value))
                || self.inputs().any(Self::computes_late))
    }

    fn texts(&self, field: &str) -> impl Iterator<Item = &str> {
        let values = match self.fields.get(field) {
            Some(Value::Array(values)) => values.as_slice(),
            value => value.map_or(&[][..], std::slice::from_ref),
        };
        values.iter().filter_map(Value::as_str)
    }

    fn expressions(&self, fields: &[&str]) -> impl Iterator<Item = Source> {
        fields.iter().flat_map(|field| self.texts(field)).filter_map(|text| Source::new(text).ok())
    }

    fn calls(&self, fields: &[&str]) -> Vec<Call> {
        let mut calls = Vec::new();
        for node in self.all() {
            calls.extend(node.expressions(fields).flat_map(|source| source.calls(source.all())));
            calls.extend(fields.iter().flat_map(|field| node.texts(field)).flat_map(operators));
        }
        calls
    }
}

/// The functions that a condition of a plan calls, with [`SUBPLAN`].
pub(crate) fn functions_in(filter: &Source, span: Span) -> Vec<String> {
    let has = |word: &str| span.clone().any(|at| filter.is_word(at, &[word]));
    let subplan = (has(SUBPLAN) && !has("hashed")).then(|| SUBPLAN.to_owned());
    filter.calls(span).into_iter().map(|call| call.name).chain(subplan).collect()
}

/// The operators of an expression as the server prints it. Each calls a function too.
fn operators(expression: &str) -> impl Iterator<Item = Call> {
    let is_operator =
        |word: &&str| !word.is_empty() && word.chars().all(|c| "+-*/<>=~!@#%^&|`?".contains(c));
    let words = expression.split([' ', '.', '(', ')']).filter(is_operator);
    words.map(|word| Call { schema: None, name: word.into(), arguments: Vec::new(), span: 0..0 })
}
