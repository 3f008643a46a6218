//! One HTTP request to a chat service.

use std::net::IpAddr;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use reqwest::header::{AUTHORIZATION, HeaderMap, HeaderValue};
use serde_json::{Value as Json, json};
use tokio::sync::OnceCell;
use tokio::time::{Instant, timeout_at};

use super::config::Model;
use super::dialect::Dialect;
use super::faults::Kind;
use super::gate::Gate;
use super::reply::{self, Completion, Failure};
use super::tokens::Allowance;
use crate::error::{Error, Remedy, excerpt};

/// The longest response, in bytes.
const MAX_BODY: usize = 8 << 20;

/// One model of a service, and what has been learned of it.
#[derive(Debug)]
pub(super) struct Client {
    pub(super) model: Model,
    pub(super) gate: Gate,
    pub(super) dialect: Dialect,
    pub(super) allowance: Allowance,
    is_blind: OnceCell<bool>,
    http: reqwest::Client,
}

impl Client {
    pub(super) fn new(model: Model, jobs: usize) -> Result<Self, Error> {
        let mut headers = HeaderMap::new();
        if let Some(key) = &model.key {
            let scheme = if model.key_header == AUTHORIZATION { "Bearer " } else { "" };
            let mut value = HeaderValue::try_from(format!("{scheme}{}", key.0)).map_err(|_| {
                Error::Invalid("the API key holds a line break or another control character".into())
            })?;
            value.set_sensitive(true);
            headers.insert(&model.key_header, value);
        }
        // This fails only if the application has chosen a provider, which then serves.
        #[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds anywhere")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let mut builder = reqwest::Client::builder()
            .user_agent(concat!("pao/", env!("CARGO_PKG_VERSION")))
            .default_headers(headers)
            // Rows go to the service that was named, and to no other.
            .redirect(reqwest::redirect::Policy::none())
            // Every request must be counted.
            .retry(reqwest::retry::never())
            // A server with one slot may serve nobody else while a connection stays open.
            .pool_idle_timeout(Duration::from_secs(1));
        let host = model.endpoint.host_str().unwrap_or_default().trim_matches(['[', ']']);
        let is_local = |ip: IpAddr| ip.is_loopback() || ip.is_unspecified();
        if host == "localhost" || host.parse().is_ok_and(is_local) {
            builder = builder.no_proxy();
        }
        if model.endpoint.scheme() == "http" {
            // A machine without root certificates can still use a local model.
            builder = builder.tls_certs_only([]);
        }
        let http = builder.build().map_err(|error| Error::Service {
            url: model.shown_url(),
            attempts: 0,
            problem: "cannot set up a client".into(),
            source: Some(Arc::new(error)),
            remedy: None,
        })?;
        let (dialect, allowance, is_blind) = Default::default();
        Ok(Self { gate: Gate::new(&model, jobs), model, dialect, allowance, is_blind, http })
    }

    /// Gives up when the model has replied to no request for `patience`. While it replies to
    /// others, this one may simply be queued behind them.
    pub(super) async fn send(
        &self,
        request: &Json,
        patience: Duration,
    ) -> Result<Completion, Failure> {
        let mut exchange = pin!(self.exchange(request));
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

    async fn exchange(&self, request: &Json) -> Result<Completion, Failure> {
        let post = self.http.post(self.model.endpoint.clone()).json(request);
        let mut response = post.send().await.map_err(broken)?;
        let mut body = Vec::new();
        while let Some(chunk) = response.chunk().await.map_err(broken)? {
            body.extend_from_slice(&chunk);
            if body.len() > MAX_BODY {
                let problem = format!("the response is longer than {} MiB", MAX_BODY >> 20);
                return Err(Failure::new(Kind::Row, None, problem, true));
            }
        }
        reply::read(response.status(), response.headers(), &body, request)
    }

    /// Whether Ollama says that this model cannot see. It drops the pictures sent to such a model,
    /// and answers as if it had seen them. The model does not run for this, so it is no call.
    pub(super) async fn is_blind_at_ollama(&self, patience: Duration) -> bool {
        let ask = async {
            let url = self.model.endpoint.join("../../api/show").ok()?;
            let post = self.http.post(url).json(&json!({"model": self.model.name}));
            let shown: Json = post.timeout(patience).send().await.ok()?.json().await.ok()?;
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

fn broken(error: reqwest::Error) -> Failure {
    let was_sent = !error.is_connect();
    let (problem, remedy) = match was_sent {
        true => ("the connection broke", Remedy::Outage),
        false => ("cannot connect", Remedy::Address),
    };
    let failure = Failure::new(Kind::Passing, Some(remedy), problem.into(), was_sent);
    Failure { source: Some(Arc::new(error.without_url())), ..failure }
}
