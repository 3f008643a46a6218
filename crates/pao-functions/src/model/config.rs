//! The settings of a model service.

use std::collections::BTreeMap;
use std::fmt;
use std::num::{NonZeroU32, NonZeroU64};
use std::time::Duration;

use reqwest::Url;
use reqwest::header::{AUTHORIZATION, HeaderName};
use serde_json::Value as Json;

use super::media::Media;
use crate::error::Error;
use crate::spending::TokenPrices;
use crate::store::{Fingerprint, Shelf, Store};
use crate::types::Type;

/// A service that asks for a longer wait ends the run, which can go on later from the store.
pub(super) const LONGEST_WAIT: Duration = Duration::from_secs(600);

/// Where a model is and how to treat it. [`Session::model`](crate::Session::model) makes a
/// [`Service`](crate::Service) of it.
#[derive(Debug, Clone)]
pub struct Model {
    pub(super) endpoint: Url,
    /// What stands for the endpoint in the store.
    pub(super) identity: String,
    pub(super) name: String,
    pub(super) key: Option<Secret>,
    pub(super) key_header: HeaderName,
    pub(super) max_tokens: Option<u32>,
    pub(super) retries: u32,
    pub(super) backoff: Duration,
    pub(super) requests_per_minute: Option<NonZeroU64>,
    pub(super) tokens_per_minute: Option<NonZeroU64>,
    /// By the model's name.
    pub(super) prices: BTreeMap<String, TokenPrices>,
    pub(super) fields: BTreeMap<String, Json>,
    pub(super) media: Option<Media>,
    pub(super) store: Option<Store>,
}

impl Model {
    /// The model `name` of the service whose base URL, as a rule ending in `/v1`, is `url`.
    pub fn new(url: &str, name: impl Into<String>) -> Result<Self, Error> {
        // The URL is not quoted, since a mistyped one may hold a secret.
        let invalid = |problem: &str| Error::Invalid(format!("the model service's URL {problem}"));
        let mut endpoint = Url::parse(url.trim())
            .ok()
            .filter(|url| matches!(url.scheme(), "http" | "https"))
            .ok_or_else(|| invalid("must look like http://localhost:8000/v1 or https://host/v1"))?;
        if !endpoint.username().is_empty() || endpoint.password().is_some() {
            return Err(invalid("must hold no user or password; give an API key instead"));
        }
        let base = endpoint.path().trim_end_matches('/').trim_end_matches("/chat/completions");
        endpoint.set_path(&format!("{base}/chat/completions"));
        let name = name.into();
        if name.trim().is_empty() {
            return Err(Error::Invalid("the model's name is empty".into()));
        }
        Ok(Self {
            identity: endpoint.to_string(),
            endpoint,
            name,
            key: None,
            key_header: AUTHORIZATION,
            max_tokens: None,
            retries: 5,
            backoff: Duration::from_millis(500),
            requests_per_minute: None,
            tokens_per_minute: None,
            prices: BTreeMap::new(),
            fields: BTreeMap::new(),
            media: None,
            store: None,
        })
    }

    /// Sends this API key, which appears in no error, log or store. A blank one is no key.
    #[must_use]
    pub fn with_key(mut self, key: &str) -> Self {
        self.key = Some(Secret(key.trim().into())).filter(|key| !key.0.is_empty());
        self
    }

    /// Sends the key as it is in this header, such as Azure's `api-key`, and not as a bearer token.
    pub fn with_key_header(mut self, header: &str) -> Result<Self, Error> {
        // It is not quoted, since the key itself may have been given by mistake.
        self.key_header = header.trim().parse().map_err(|_| {
            Error::Invalid("the key's header must be a name alone, such as api-key".into())
        })?;
        Ok(self)
    }

    /// Adds a field, such as `reasoning_effort`, to every request. Null leaves out a field that
    /// would be sent. Stored answers hold for one set of such fields.
    pub fn with_field(mut self, name: &str, value: Json) -> Result<Self, Error> {
        let problem = match name {
            "" => "has no name",
            "model" | "messages" | "stream" | "n" => "cannot be changed",
            "max_tokens" | "max_completion_tokens" => "follows the limit on the tokens of a reply",
            _ if self.fields.insert(name.into(), value).is_some() => "is given twice",
            _ => return Ok(self),
        };
        Err(Error::Invalid(format!("the request field {name:?} {problem}")))
    }

    /// Lets [values](crate::FILE_FIELD) stand for the pictures and sounds in this folder.
    #[must_use]
    pub fn with_media(mut self, media: Media) -> Self {
        self.media = Some(media);
        self
    }

    /// Limits the tokens of a reply, reasoning included. The default depends on the task, and is
    /// 32 for a yes or no.
    #[must_use]
    pub fn with_max_tokens(mut self, tokens: NonZeroU32) -> Self {
        self.max_tokens = Some(tokens.get());
        self
    }

    /// Sets how often a failed request is repeated. The default is 5.
    #[must_use]
    pub fn with_retries(mut self, retries: u32) -> Self {
        self.retries = retries;
        self
    }

    /// Sets the longest wait before a first retry, by default half a second. It doubles with each
    /// retry up to 16 times this, unless the service says how long to wait.
    #[must_use]
    pub fn with_backoff(mut self, first: Duration) -> Self {
        self.backoff = first.min(LONGEST_WAIT);
        self
    }

    /// Spaces requests evenly to stay within this many a minute, failed ones included.
    #[must_use]
    pub fn with_requests_per_minute(mut self, requests: NonZeroU64) -> Self {
        self.requests_per_minute = Some(requests);
        self
    }

    /// Spaces requests to stay within this many tokens a minute, failed ones included.
    #[must_use]
    pub fn with_tokens_per_minute(mut self, tokens: NonZeroU64) -> Self {
        self.tokens_per_minute = Some(tokens);
        self
    }

    /// Counts money at these prices.
    #[must_use]
    pub fn with_prices(self, prices: TokenPrices) -> Self {
        let name = self.name.clone();
        self.with_prices_of(name, prices)
    }

    /// Counts money at these prices for the service's model of this name.
    #[must_use]
    pub fn with_prices_of(mut self, name: impl Into<String>, prices: TokenPrices) -> Self {
        self.prices.insert(name.into(), prices);
        self
    }

    /// Keeps answers between runs. They hold for this URL, model name, prompt and question.
    #[must_use]
    pub fn with_store(mut self, store: Store) -> Self {
        self.store = Some(store);
        self
    }

    /// Whether it was given a folder of pictures and sounds.
    pub fn has_media(&self) -> bool {
        self.media.is_some()
    }

    /// Whether it was given the prices of any model.
    pub fn has_prices(&self) -> bool {
        !self.prices.is_empty()
    }

    /// The part of the store for a task, which is the model's name, the instructions and the fields.
    pub(crate) fn shelf(&self, task: &[String], returns: Type) -> Option<Shelf> {
        let parts = ["model", &self.identity].into_iter().chain(task.iter().map(String::as_str));
        Some(self.store.as_ref()?.shelf(Fingerprint::of(parts), returns))
    }

    /// Without its query, where some services take a key.
    pub(super) fn shown_url(&self) -> String {
        format!("{}{}", self.endpoint.origin().ascii_serialization(), self.endpoint.path())
    }

    pub(super) fn token_prices(&self) -> Option<TokenPrices> {
        self.prices.get(&self.name).copied()
    }
}

#[derive(Clone)]
pub(super) struct Secret(pub(super) String);

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("[key]")
    }
}
