//! Posting to a model service, for this process or for a session elsewhere.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use reqwest::header::{AUTHORIZATION, HeaderMap, HeaderValue};
use reqwest::{StatusCode, Url};
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use super::config::{Model, Secret};
use crate::error::{Cause, Error, chain};
use crate::hosts::{Host, Line, Request};

/// The longest response, in bytes.
pub(super) const MAX_BODY: usize = 8 << 20;

/// A shorter key is a placeholder such as `none`, which an answer may well hold.
const REAL_KEY: usize = 12;

#[derive(Debug)]
pub(crate) struct Http {
    client: reqwest::Client,
    endpoint: Url,
    key: Option<Secret>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Target {
    Chat,
    /// Ollama's description of a model.
    Show,
}

pub(super) struct Response {
    pub(super) status: StatusCode,
    pub(super) headers: HeaderMap,
    pub(super) body: Vec<u8>,
}

/// Why there is no response.
pub(super) enum Breach {
    Unsent(Cause),
    Cut(Cause),
    TooLong,
}

/// What a host says of a post. A body follows the head.
#[derive(Serialize, Deserialize)]
enum Relayed {
    Head(u16, Vec<(String, String)>),
    Unsent(String),
    Cut(String),
    TooLong,
}

impl Http {
    pub(crate) fn new(model: &Model) -> Result<Self, Error> {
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
        let client = builder.build().map_err(|error| Error::Service {
            url: model.shown_url(),
            attempts: 0,
            problem: "cannot set up a client".into(),
            source: Some(Arc::new(error)),
            remedy: None,
        })?;
        Ok(Self { client, endpoint: model.endpoint.clone(), key: model.key.clone() })
    }

    pub(super) async fn post(&self, target: Target, body: &Json) -> Result<Response, Breach> {
        let url = match target {
            Target::Chat => Ok(self.endpoint.clone()),
            Target::Show => self.endpoint.join("../../api/show"),
        };
        let url = url.map_err(|error| Breach::Unsent(Arc::new(error)))?;
        let mut response = self.client.post(url).json(body).send().await.map_err(broken)?;
        let mut body = Vec::new();
        while let Some(chunk) = response.chunk().await.map_err(broken)? {
            body.extend_from_slice(&chunk);
            if body.len() > MAX_BODY {
                return Err(Breach::TooLong);
            }
        }
        Ok(Response { status: response.status(), headers: response.headers().clone(), body })
    }

    /// Posts for [`post_through`] at the other end. A service may echo the key, which stays here.
    pub(crate) async fn relay(&self, target: Target, body: &Json, line: &mut Line) -> Option<()> {
        let Response { status, headers, body } = match line
            .while_open(self.post(target, body))
            .await?
        {
            Ok(response) => response,
            Err(Breach::Unsent(cause)) => return line.say(&Relayed::Unsent(chain(&*cause))).await,
            Err(Breach::Cut(cause)) => return line.say(&Relayed::Cut(chain(&*cause))).await,
            Err(Breach::TooLong) => return line.say(&Relayed::TooLong).await,
        };
        let key = self.key.as_ref().filter(|key| key.0.len() >= REAL_KEY || !status.is_success());
        let hide = |bytes: &[u8]| {
            let text = String::from_utf8_lossy(bytes);
            key.filter(|key| text.contains(&key.0)).map(|key| text.replace(&key.0, "[key]"))
        };
        let headers = headers.iter().filter(|(name, value)| {
            name.as_str() != "set-cookie" && hide(value.as_bytes()).is_none()
        });
        let headers = headers
            .filter_map(|(name, value)| Some((name.to_string(), value.to_str().ok()?.into())));
        line.say(&Relayed::Head(status.as_u16(), headers.collect())).await?;
        line.send(hide(&body).map_or(body, String::into_bytes)).await
    }
}

/// `None` if the host is lost.
pub(super) async fn post_through(
    host: &Host,
    target: Target,
    body: Json,
) -> Option<Result<Response, Breach>> {
    let request = match target {
        Target::Chat => Request::Chat(body),
        Target::Show => Request::Show(body),
    };
    let cause = |problem| -> Cause {
        Arc::new(Error::Host {
            address: host.address().into(),
            problem: format!("says: {problem}"),
        })
    };
    let mut line = host.ask(&request).await?;
    Some(match host.lost_unless(line.hear().await)? {
        Relayed::Head(status, headers) => Ok(Response {
            status: StatusCode::from_u16(status).unwrap_or(StatusCode::BAD_GATEWAY),
            headers: (headers.iter())
                .filter_map(|(name, value)| Some((name.parse().ok()?, value.parse().ok()?)))
                .collect(),
            body: host.lost_unless(line.receive().await)?,
        }),
        Relayed::Unsent(problem) => Err(Breach::Unsent(cause(problem))),
        Relayed::Cut(problem) => Err(Breach::Cut(cause(problem))),
        Relayed::TooLong => Err(Breach::TooLong),
    })
}

fn broken(error: reqwest::Error) -> Breach {
    let kind = if error.is_connect() { Breach::Unsent } else { Breach::Cut };
    kind(Arc::new(error.without_url()))
}
