//! From the text of a query to the statement that follows pao's plans.

use std::collections::BTreeSet;
use std::time::Duration;

use pao_core::Settings;
use pao_cost::Model;
use tokio_postgres::error::SqlState;

use crate::attempt::Attempt;
use crate::catalog::Catalog;
use crate::error::Stop;
use crate::session::Session;
use crate::syntax::{Call, From, Select, Source, Statement};
use crate::{Column, Connection, Error, Planned};

/// Plans queries. The settings and limits hold for each block of joins by itself.
#[derive(Debug, Clone)]
pub struct Planner {
    pub(crate) settings: Settings,
    pub(crate) seed: u64,
    pub(crate) cost_model: Model,
    timeout: Duration,
    functions: Vec<(String, Function)>,
}

/// What the user knows of a function.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Function {
    pub(crate) cost: Option<f64>,
}

impl Function {
    /// A function that is priced by its `COST`.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the price of one call, in joined rows. At 0 the function is not opaque: like an
    /// operator, it is never sampled and may be called on any row.
    #[must_use]
    pub fn with_cost(mut self, cost: f64) -> Self {
        self.cost = Some(cost);
        self
    }
}

impl Default for Planner {
    fn default() -> Self {
        Self::new(Settings::default())
    }
}

impl Planner {
    /// The [sampling share](Settings::with_max_sampling_share) is taken of the plan's function
    /// cost alone, and is 5% unless the settings name one.
    pub fn new(settings: Settings) -> Self {
        let timeout = Duration::from_secs(30);
        Self { settings, seed: 0, cost_model: Model::Hash, timeout, functions: Vec::new() }
    }

    /// The same seed draws the same samples from the same stored rows.
    #[must_use]
    pub fn with_seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Chooses how joins are priced. The default is [`Model::Hash`].
    #[must_use]
    pub fn with_cost_model(mut self, model: Model) -> Self {
        self.cost_model = model;
        self
    }

    /// Limits each statement that counts or samples. The default is 30 seconds. Past it, planning
    /// goes on with what is known. The query itself runs without this limit.
    #[must_use]
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout;
        self
    }

    /// Names a function, with or without its schema. It is then sampled, moved and remembered
    /// even if it is built in or `VOLATILE`.
    #[must_use]
    pub fn with_function(mut self, name: impl Into<String>, function: Function) -> Self {
        self.functions.push((name.into(), function));
        self
    }

    /// Measures and samples what the query needs, without running it.
    ///
    /// Any one query that only reads has a result: what cannot be planned stays as written, and
    /// the [notes](Planned::notes) say why.
    pub async fn plan(&self, connection: &mut Connection, sql: &str) -> Result<Planned, Error> {
        self.settings.validate()?;
        connection.reset();
        let planned = self.plan_in(&Session::begin(connection, self.timeout).await?, sql).await;
        let ended = connection.end().await;
        planned.and_then(|planned| ended.map(|()| planned))
    }

    async fn plan_in(&self, session: &Session<'_>, sql: &str) -> Result<Planned, Error> {
        let columns = admit(session, sql).await?;
        let mut catalog = Catalog::new(session, &self.functions).await?;
        let mut planned = Planned::unchanged(sql, columns);
        let parsed = match Statement::parse(sql) {
            _ if session.version < 120_000 => Err("rewriting needs PostgreSQL 12 or later".into()),
            _ if !session.has_standard_strings && sql.contains('\\') => {
                Err("it has a backslash, and standard_conforming_strings is off".into())
            }
            parsed => parsed,
        };
        let statement = match parsed {
            Ok(statement) => statement,
            Err(reason) => {
                planned.leave("The query", &reason);
                return Ok(planned);
            }
        };
        let source = &statement.source;
        let mut calls = source.calls(statement.span.clone());
        catalog.load(session, &calls).await?;
        calls.retain(|call| catalog.is_of_interest(call));

        let (mut edits, mut seen) = (Vec::new(), BTreeSet::new());
        for &start in &statement.selects {
            let name = match statement.selects.len() {
                1 => "The query".to_owned(),
                _ => format!("The SELECT at {}", source.place(start)),
            };
            let own_calls = |span: std::ops::Range<usize>| {
                let nested = source.subqueries(span.clone());
                let starts = calls.iter().map(|call| call.span.start);
                starts.filter(move |at| span.contains(at) && !nested.iter().any(|n| n.contains(at)))
            };
            let select = match Select::read(source, start) {
                Ok(select) => select,
                Err(error) => {
                    if own_calls(start..source.closing(start)).next().is_some() {
                        seen.extend(own_calls(start..source.closing(start)));
                        planned.leave(&name, &format!("pao cannot take it apart ({error})"));
                    }
                    continue;
                }
            };
            let conditions =
                select.from.iter().flat_map(From::conditions).chain(select.filter.clone());
            let in_conditions: Vec<_> = conditions.flat_map(own_calls).collect();
            if in_conditions.is_empty() {
                continue;
            }
            seen.extend(in_conditions);
            let (planner, statement, select) = (self, &statement, &select);
            let attempt =
                Attempt { planner, session, statement, select, name: &name, planned: &mut planned };
            match attempt.run(&mut catalog, &mut edits).await {
                Ok(()) => {}
                Err(Stop::Leave(reason)) => planned.leave(&name, &reason),
                Err(Stop::Fatal(error)) => return Err(error),
            }
        }
        let (planned_calls, others): (Vec<_>, Vec<_>) =
            calls.into_iter().partition(|call| seen.contains(&call.span.start));
        match account(session, &mut catalog, sql, [&planned_calls, &others], &mut planned).await {
            Ok(()) => {}
            Err(Stop::Leave(reason)) => planned.leave("The rest of the query", &reason),
            Err(Stop::Fatal(error)) => return Err(error),
        }
        planned.original = statement.edited(&[]);
        planned.rewritten = (!edits.is_empty()).then(|| statement.edited(&edits));
        Ok(planned)
    }
}

/// Says what becomes of the calls that are in no block's conditions. The server's plan shows which
/// of them are conditions all the same, also in views, policies, operators and inlined functions.
async fn account(
    session: &Session<'_>,
    catalog: &mut Catalog,
    sql: &str,
    [in_blocks, elsewhere]: [&[Call]; 2],
    planned: &mut Planned,
) -> Result<(), Stop> {
    let names = |calls: &[Call]| calls.iter().map(|c| c.name.clone()).collect::<BTreeSet<_>>();
    let mut tested = session.explain(sql).await?.condition_calls();
    catalog.load(session, &tested).await?;
    tested.retain(|call| catalog.is_of_interest(call));
    let unplanned = &names(&tested) - &names(in_blocks);
    for name in &unplanned {
        let reason =
            "pao plans only the calls written in a WHERE clause or an inner join's condition";
        planned.leave(&format!("A condition that calls {name}"), reason);
    }
    for name in names(elsewhere).difference(&unplanned) {
        planned.notes.push(format!(
            "A call of {name} is not in a WHERE clause or an inner join's condition, and stays where it is."
        ));
    }
    if planned.notes.is_empty() {
        planned
            .notes
            .push("No condition calls an opaque function, so there is nothing to plan.".into());
    }
    Ok(())
}

/// Has the server confirm that `sql` is one valid query that only reads, and that the user may
/// run it. Returns its columns.
async fn admit(session: &Session<'_>, sql: &str) -> Result<Vec<Column>, Error> {
    use sqlparser::tokenizer::Token::SemiColon;

    let refusal = |reason: &str| Error::NotAQuery(reason.into());
    if sql.contains('\0') {
        return Err(refusal("the query has a NUL character in it"));
    }
    if Source::new(sql).is_ok_and(|source| source.all().all(|at| *source.token(at) == SemiColon)) {
        return Err(refusal("there is no query in the text"));
    }
    let described = session.describe(sql).await.map_err(|error| match error.report() {
        Some(report)
            if *report.code() == SqlState::SYNTAX_ERROR
                && report.routine() == Some("exec_parse_message") =>
        {
            refusal("the text has several statements, and pao takes one query")
        }
        _ => error.in_text(sql),
    })?;
    if !described.params().is_empty() {
        return Err(refusal("the query has parameters such as $1; put values in their place"));
    }
    // A cursor takes no statement that writes, not even inside WITH.
    match session.describe(&format!("DECLARE pao CURSOR FOR {sql}")).await {
        Err(Error::Failed(report)) if !report.is_trouble_of_the_server() => {
            return Err(refusal("pao runs only queries that read (SELECT, VALUES or TABLE)"));
        }
        other => other?,
    };
    let plan = session.query(&format!("EXPLAIN (COSTS OFF) {sql}")).await?;
    let mut lines = plan.iter().filter_map(|row| row.try_get::<_, &str>(0).ok());
    if lines.any(|line| line.trim_start_matches([' ', '-', '>']) == "LockRows") {
        return Err(refusal("FOR UPDATE and FOR SHARE lock rows, and pao only reads"));
    }
    Ok(described.columns().iter().map(Column::of).collect())
}
