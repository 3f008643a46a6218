//! One HTTP request to a chat service.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use serde_json::{Value as Json, json};
use tokio::sync::OnceCell;
use tokio::time::{Instant, sleep, timeout, timeout_at};

use super::config::Model;
use super::dialect::Dialect;
use super::faults::Kind;
use super::gate::Gate;
use super::http::{Breach, Http, MAX_BODY, Response, Target, post_through};
use super::reply::{self, Completion, Failure};
use super::tokens::Allowance;
use crate::error::{Error, Remedy, excerpt};
use crate::hosts::{Hosts, Turn, Turns};

/// How often a request looks for a free lane, once the loss of a host has left too few.
const GLANCE: Duration = Duration::from_millis(10);

/// One model of a service, and what has been learned of it.
#[derive(Debug)]
pub(super) struct Client {
    pub(super) model: Model,
    pub(super) gate: Gate,
    pub(super) dialect: Dialect,
    pub(super) allowance: Allowance,
    is_blind: OnceCell<bool>,
    route: Route,
}

#[derive(Debug)]
enum Route {
    Direct(Http),
    Hosts(Arc<Turns>),
}

impl Client {
    pub(super) fn new(model: Model, jobs: usize, hosts: Option<&Hosts>) -> Result<Self, Error> {
        let route = match hosts {
            Some(hosts) => Route::Hosts(Turns::new(hosts, hosts.jobs())),
            None => Route::Direct(Http::new(&model)?),
        };
        let (dialect, allowance, is_blind) = Default::default();
        Ok(Self { gate: Gate::new(&model, jobs), model, dialect, allowance, is_blind, route })
    }

    pub(super) fn hosts(&self) -> Option<&Hosts> {
        if let Route::Hosts(turns) = &self.route { Some(turns.hosts()) } else { None }
    }

    /// Waits for the host that is to send the next request, if there are hosts.
    pub(super) async fn turn(&self) -> Result<Option<Turn>, Error> {
        let Route::Hosts(turns) = &self.route else { return Ok(None) };
        loop {
            match turns.take()? {
                Some(turn) => return Ok(Some(turn)),
                None => sleep(GLANCE).await,
            }
        }
    }

    /// Gives up when the model has replied to no request for `patience`. While it replies to
    /// others, this one may simply be queued behind them.
    pub(super) async fn send(
        &self,
        request: &Json,
        turn: Option<&Turn>,
        patience: Duration,
    ) -> Result<Completion, Failure> {
        let mut exchange = pin!(self.exchange(request, turn));
        let mut since = Instant::now();
        loop {
            if let Ok(result) = timeout_at(since + patience, &mut exchange).await {
                return result;
            }
            since = self.gate.last_reply().filter(|&reply| reply > since).ok_or_else(|| {
                let problem = format!("timed out with no reply in {patience:?}");
                Failure::new(Kind::Busy, Some(Remedy::Patience), problem, true)
            })?;
        }
    }

    async fn exchange(&self, request: &Json, turn: Option<&Turn>) -> Result<Completion, Failure> {
        turn.inspect(|turn| turn.count(1));
        let Response { status, headers, body } = self.post(Target::Chat, request, turn).await?;
        reply::read(status, &headers, &body, request)
    }

    async fn post(
        &self,
        target: Target,
        body: &Json,
        turn: Option<&Turn>,
    ) -> Result<Response, Failure> {
        let response = match (&self.route, turn) {
            (Route::Direct(http), _) => Some(http.post(target, body).await),
            (_, Some(turn)) => post_through(turn.host(), target, body.clone()).await,
            (_, None) => None,
        };
        let lost = || Failure::new(Kind::Lost, None, "its executor was lost".into(), true);
        response.ok_or_else(lost)?.map_err(broken)
    }

    /// Whether Ollama says that this model cannot see. It drops the pictures sent to such a model,
    /// and answers as if it had seen them. The model does not run for this, so it is no call.
    pub(super) async fn is_blind_at_ollama(&self, turn: Option<&Turn>, patience: Duration) -> bool {
        let ask = async {
            let name = json!({"model": self.model.name});
            let response = timeout(patience, self.post(Target::Show, &name, turn)).await.ok()?;
            let shown: Json = serde_json::from_slice(&response.ok()?.body).ok()?;
            Some(!shown["capabilities"].as_array()?.contains(&"vision".into()))
        };
        *self.is_blind.get_or_init(async || ask.await == Some(true)).await
    }

    /// The service's words, fit to be shown.
    pub(super) fn quote(&self, text: &str) -> String {
        match &self.model.key {
            Some(key) => excerpt(&text.replace(&key.0, "[key]")),
            None => excerpt(text),
        }
    }
}

fn broken(breach: Breach) -> Failure {
    let (problem, remedy, was_sent, cause) = match breach {
        Breach::Cut(cause) => ("the connection broke", Remedy::Outage, true, cause),
        Breach::Unsent(cause) => ("cannot connect", Remedy::Address, false, cause),
        Breach::TooLong => {
            let problem = format!("the response is longer than {} MiB", MAX_BODY >> 20);
            return Failure::new(Kind::Row, None, problem, true);
        }
    };
    let failure = Failure::new(Kind::Passing, Some(remedy), problem.into(), was_sent);
    Failure { source: Some(cause), ..failure }
}
