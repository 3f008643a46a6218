//! One HTTP request to a chat service.

use std::net::IpAddr;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::time::Duration;

use reqwest::header::{AUTHORIZATION, HeaderMap, HeaderValue};
use serde_json::{Value as Json, json};
use tokio::time::{Instant, timeout_at};

use super::Model;
use super::gate::Gate;
use super::reply::{self, Completion, Failure, Kind, Parameter};
use crate::Error;
use crate::error::excerpt;

/// The longest response, in bytes.
const MAX_BODY: usize = 8 << 20;

#[derive(Debug)]
pub(super) struct Client {
    pub(super) model: Model,
    pub(super) gate: Gate,
    /// The most by which the input tokens of a request have exceeded its bytes, as they do where
    /// the service adds a prompt of its own.
    pub(super) hidden_tokens: AtomicU32,
    http: reqwest::Client,
    /// Whether the service refuses each [`Parameter`].
    refuses: [AtomicBool; 2],
}

impl Client {
    pub(super) fn new(model: Model, jobs: usize) -> Result<Self, Error> {
        let mut headers = HeaderMap::new();
        if let Some(key) = &model.key {
            let mut value = HeaderValue::try_from(format!("Bearer {}", key.0)).map_err(|_| {
                Error::Invalid("the API key holds a line break or another control character".into())
            })?;
            value.set_sensitive(true);
            headers.insert(AUTHORIZATION, value);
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
            url: shown_url(&model),
            attempts: 0,
            problem: "cannot set up a client".into(),
            source: Some(Arc::new(error)),
        })?;
        let (hidden_tokens, refuses) = Default::default();
        Ok(Self { gate: Gate::new(&model, jobs), model, hidden_tokens, http, refuses })
    }

    /// The instructions and the data go in messages of their own.
    pub(super) fn request(&self, prompt: &str, data: &str) -> Json {
        let mut request = json!({
            "model": self.model.name,
            "messages": [{"role": "system", "content": prompt}, {"role": "user", "content": data}],
        });
        let takes = |parameter| !self.refuses[parameter as usize].load(Ordering::Relaxed);
        let limit = Parameter::MaxCompletionTokens;
        request[if takes(limit) { limit.name() } else { "max_tokens" }] =
            self.model.max_tokens.into();
        if takes(Parameter::Temperature) {
            request[Parameter::Temperature.name()] = 0.into();
        }
        request
    }

    /// Leaves the parameter out of all later requests.
    pub(super) fn do_without(&self, parameter: Parameter) {
        self.refuses[parameter as usize].store(true, Ordering::Relaxed);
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
                Failure::new(Kind::Busy, format!("timed out with no reply in {patience:?}"), true)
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
                return Err(Failure::new(Kind::Final, problem, true));
            }
        }
        reply::read(response.status(), response.headers(), &body)
    }

    /// The service's words, fit to be shown.
    pub(super) fn quote(&self, text: &str) -> String {
        match &self.model.key {
            Some(key) => excerpt(&text.replace(&key.0, "[key]")),
            None => excerpt(text),
        }
    }
}

/// Without its query, where some services take a key.
pub(super) fn shown_url(model: &Model) -> String {
    format!("{}{}", model.endpoint.origin().ascii_serialization(), model.endpoint.path())
}

fn broken(error: reqwest::Error) -> Failure {
    let was_sent = !error.is_connect();
    let problem = if was_sent { "the connection broke" } else { "cannot connect" };
    let failure = Failure::new(Kind::Passing, problem.into(), was_sent);
    Failure { source: Some(Arc::new(error.without_url())), ..failure }
}
