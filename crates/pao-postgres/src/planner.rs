//! From the text of a query to the statement that follows pao's plans.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::Duration;

use pao_core::Settings;
use pao_cost::Model;

use crate::blocks;
use crate::catalog::Catalog;
use crate::client::ClientFunctions;
use crate::connect::Connection;
use crate::demand::{self, Purpose, Resolver};
use crate::error::{Error, Stop};
use crate::options::{Function, Options};
use crate::planned::Planned;
use crate::query::{self, Query};
use crate::rows::Rows;
use crate::session::Session;
use crate::syntax::Edit;

/// Plans and runs queries. The settings and limits hold for each block of joins by itself.
#[derive(Debug, Clone)]
pub struct Planner {
    options: Options,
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
        let (functions, parameters, client) = Default::default();
        Self {
            options: Options {
                settings,
                seed: 0,
                cost_model: Model::Hash,
                timeout,
                functions,
                parameters,
                client,
            },
        }
    }

    /// The same seed draws the same samples from the same stored rows.
    #[must_use]
    pub fn with_seed(mut self, seed: u64) -> Self {
        self.options.seed = seed;
        self
    }

    /// Chooses how joins are priced. The default is [`Model::Hash`].
    #[must_use]
    pub fn with_cost_model(mut self, model: Model) -> Self {
        self.options.cost_model = model;
        self
    }

    /// Limits each statement that counts or samples. The default is 30 seconds. Past it, planning
    /// goes on with what is known. The query itself runs without this limit.
    #[must_use]
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        self.options.timeout = timeout;
        self
    }

    /// Names a function, with or without its schema. It is then sampled, moved and memoized
    /// even if it is built in or `VOLATILE`.
    #[must_use]
    pub fn with_function(mut self, name: impl Into<String>, function: Function) -> Self {
        self.options.functions.push((name.into(), function));
        self
    }

    /// Gives `$1`, `$2` and so on these values, as they would be written in quotes. `None` is NULL.
    /// Without values a query can be planned, for any values, but not run.
    #[must_use]
    pub fn with_parameters(mut self, values: impl IntoIterator<Item = Option<String>>) -> Self {
        self.options.parameters = values.into_iter().collect();
        self
    }

    /// Lets queries call these functions of the client. Only the arguments of the calls that are
    /// made leave the server.
    #[must_use]
    pub fn with_client_functions(mut self, functions: Arc<dyn ClientFunctions>) -> Self {
        self.options.client = Some(Arc::new(AssertUnwindSafe(functions)));
        self
    }

    /// Measures and samples what the query needs, without running it.
    ///
    /// Any one query that only reads has a result: what cannot be planned stays as written, and
    /// the [notes](Planned::notes) say why. One that calls functions of the client has only a
    /// [forecast](Planned::calls), and needs [`Self::run`].
    pub async fn plan(&self, connection: &mut Connection, sql: &str) -> Result<Planned, Error> {
        let planned = async {
            let session = self.begin(connection).await?;
            let mut catalog = Catalog::new(&session, &self.options.functions).await?;
            if let Some((planned, _)) =
                self.with_client(&session, &mut catalog, sql, Purpose::Forecast).await?
            {
                return Ok(planned);
            }
            let (mut planned, query) = self.read(&session, &mut catalog, sql).await?;
            if let Some(query) = query {
                self.rewrite(&session, &mut catalog, &query, &mut planned).await?;
            }
            planned.count_planning_calls(session.calls());
            Ok(planned)
        };
        let planned: Result<_, Error> = planned.await;
        let ended = connection.end().await;
        planned.and_then(|planned| ended.map(|()| planned))
    }

    /// Plans a query and starts it, all on one snapshot.
    ///
    /// Where that pays, and always for functions of the client, it runs [by demand](Planned::calls).
    /// Otherwise it runs as the statement that [`Self::plan`] gives.
    pub async fn run<'a>(
        &self,
        connection: &'a mut Connection,
        sql: &str,
    ) -> Result<(Planned, Rows<'a>), Error> {
        let session = self.begin(connection).await?;
        let (mut planned, rewritten, original) = match self.statements(&session, sql).await {
            Ok(statements) => statements,
            Err(error) => {
                // The first error says more than one in ending the transaction would.
                let _ = connection.end().await;
                return Err(error);
            }
        };
        let rows = Rows::start(connection, rewritten.as_deref(), &original).await?;
        if rows.fell_back().is_some() {
            (planned.calls, planned.server_calls) = (None, None);
            planned.doubt("The run", "its calls were made twice");
        }
        Ok((planned, rows))
    }

    /// Makes any calls, and returns the statement to try and the one to fall back on.
    async fn statements(
        &self,
        session: &Session<'_>,
        sql: &str,
    ) -> Result<(Planned, Option<String>, String), Error> {
        let mut catalog = Catalog::new(session, &self.options.functions).await?;
        if let Some((planned, sql)) =
            self.with_client(session, &mut catalog, sql, Purpose::Run).await?
        {
            return Ok((planned, None, sql));
        }
        let (mut planned, query) = self.read(session, &mut catalog, sql).await?;
        let (_, mut original) =
            planned.runnable.clone().map_err(|why| Error::NotAQuery(why.into()))?;
        let mut rewritten = None;
        if let Some(query) = query {
            if query.has_made_calls() {
                original = query.statement.edited(&[]);
            }
            let resolver = &mut Resolver::new(session, None);
            match demand::answer(
                &self.options,
                resolver,
                &mut catalog,
                &query.statement,
                Purpose::Run,
            )
            .await
            {
                Ok(answered) => {
                    (planned.calls, planned.server_calls) =
                        (Some(answered.calls), answered.server_calls);
                    return Ok((planned, Some(answered.sql), original));
                }
                Err(Stop::Leave(reason)) => {
                    tracing::debug!(reason, "not running by demand");
                    session.plan_again().await?;
                    let edits = self.rewrite(session, &mut catalog, &query, &mut planned).await?;
                    rewritten = (!edits.is_empty()).then(|| query.statement.edited(&edits));
                }
                Err(Stop::Fatal(error)) if error.may_be_ours() => {
                    planned.unless_left::<()>(Err(Stop::because(
                        "in pao's order a row failed",
                        error,
                    )))?;
                }
                Err(Stop::Fatal(error)) => return Err(error),
            }
        }
        planned.count_planning_calls(session.calls());
        session.restart("").await?;
        Ok((planned, rewritten, original))
    }

    /// Answers a query if it calls functions of the client, and returns the statement to run.
    async fn with_client(
        &self,
        session: &Session<'_>,
        catalog: &mut Catalog,
        sql: &str,
        purpose: Purpose,
    ) -> Result<Option<(Planned, String)>, Error> {
        let Some(functions) = &self.options.client else { return Ok(None) };
        let resolver = &mut Resolver::new(session, Some(&*functions.0));
        let answered = async {
            let Some([own, described]) = demand::translate(resolver, catalog, sql).await? else {
                return Ok(None);
            };
            let read = query::read(&self.options, session, catalog, [&own, &described]).await;
            let (mut planned, query) = read.map_err(Stop::Fatal)?;
            planned.runnable.as_ref().map_err(|&why| Stop::Fatal(Error::NotAQuery(why.into())))?;
            let query = query.map_err(Stop::Leave)?.statement;
            let answered =
                demand::answer(&self.options, resolver, catalog, &query, purpose).await?;
            (planned.calls, planned.server_calls) = (Some(answered.calls), answered.server_calls);
            planned.original = sql.trim_ascii().into();
            planned.runnable = Err("a query that calls functions of the client needs Planner::run");
            Ok(Some((planned, answered.sql)))
        };
        answered.await.map_err(|stop| match stop {
            Stop::Leave(reason) => {
                Error::NotAQuery(format!("pao cannot make the calls of this query: {reason}"))
            }
            Stop::Fatal(error) => error,
        })
    }

    async fn begin<'a>(&self, connection: &'a mut Connection) -> Result<Session<'a>, Error> {
        self.options.settings.validate()?;
        connection.reset();
        Session::begin(connection, self.options.timeout).await
    }

    async fn read(
        &self,
        session: &Session<'_>,
        catalog: &mut Catalog,
        sql: &str,
    ) -> Result<(Planned, Option<Query>), Error> {
        let (mut planned, query) = query::read(&self.options, session, catalog, [sql; 2]).await?;
        let checked = match query {
            Ok(query) => query.check(session, catalog).await.map(|()| query),
            Err(reason) => Err(Stop::Leave(reason)),
        };
        let query = planned.unless_left(checked)?;
        Ok((planned, query))
    }

    /// Plans the blocks, and returns the edits of the statement.
    async fn rewrite(
        &self,
        session: &Session<'_>,
        catalog: &mut Catalog,
        query: &Query,
        planned: &mut Planned,
    ) -> Result<Vec<Edit>, Error> {
        let edits =
            blocks::plan(&self.options, session, catalog, &query.statement, planned).await?;
        let finished = query.finish(session, &edits, planned).await;
        if finished.is_err() {
            (planned.blocks, planned.notes) = Default::default();
        }
        Ok(planned.unless_left(finished)?.map_or(Vec::new(), |()| edits))
    }
}
