//! Yes-or-no questions to a language model behind an OpenAI-compatible chat service.

mod answer;
mod client;
mod gate;
mod question;
mod reply;

use std::collections::BTreeMap;
use std::fmt;
use std::num::{NonZeroU32, NonZeroU64};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use client::Client;
pub(crate) use question::Question;
use reqwest::Url;

use crate::function::Backend;
use crate::session::lock;
use crate::store::Fingerprint;
use crate::{Error, Function, Session, Store, TokenPrices, Type};

/// Where a model is and how to treat it. [`Session::model`] makes a [`Service`] of it.
#[derive(Debug, Clone)]
pub struct Model {
    endpoint: Url,
    name: String,
    key: Option<Secret>,
    max_tokens: u32,
    retries: u32,
    backoff: Duration,
    requests_per_minute: Option<NonZeroU64>,
    tokens_per_minute: Option<NonZeroU64>,
    prices: Option<TokenPrices>,
    store: Option<Store>,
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
            endpoint,
            name,
            key: None,
            max_tokens: 32,
            retries: 5,
            backoff: Duration::from_millis(500),
            requests_per_minute: None,
            tokens_per_minute: None,
            prices: None,
            store: None,
        })
    }

    /// Sends this API key, which appears in no error, log or store. A blank one is no key.
    #[must_use]
    pub fn with_key(mut self, key: &str) -> Self {
        self.key = Some(Secret(key.trim().into())).filter(|key| !key.0.is_empty());
        self
    }

    /// Limits the tokens of a reply, reasoning included. The default is 32.
    #[must_use]
    pub fn with_max_tokens(mut self, tokens: NonZeroU32) -> Self {
        self.max_tokens = tokens.get();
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
        self.backoff = first.min(question::LONGEST_WAIT);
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
    pub fn with_prices(mut self, prices: TokenPrices) -> Self {
        self.prices = Some(prices);
        self
    }

    /// Keeps answers between runs. They hold for this URL, model name, prompt and question.
    #[must_use]
    pub fn with_store(mut self, store: Store) -> Self {
        self.store = Some(store);
        self
    }
}

/// A model's client. Its questions share its connections and rate limits.
#[derive(Debug)]
pub struct Service {
    session: Session,
    client: Arc<Client>,
    questions: Mutex<BTreeMap<String, Function>>,
}

impl Service {
    /// The function that puts `question` about its arguments. The same text gives the same one.
    pub fn question(&self, question: &str) -> Function {
        let mut questions = lock(&self.questions);
        let function = questions.entry(question.into()).or_insert_with(|| {
            let backend = Question::new(Arc::clone(&self.client), question);
            let Model { endpoint, name, store, .. } = &self.client.model;
            let identity = Fingerprint::of(["model", endpoint.as_str(), name, backend.prompt()]);
            let shelf = store.as_ref().map(|store| store.shelf(identity, Type::Boolean));
            Function::new(&self.session, question, Type::Boolean, Backend::Model(backend), shelf)
        });
        function.clone()
    }

    /// The questions so far, sorted by their text.
    pub fn questions(&self) -> Vec<Function> {
        lock(&self.questions).values().cloned().collect()
    }

    /// How much longer the service has asked to be left alone.
    pub fn pause(&self) -> Duration {
        self.client.gate.pause()
    }

    pub(crate) fn new(session: &Session, model: Model) -> Result<Self, Error> {
        let settings = &session.0.settings;
        if settings.max_spend.is_some() && model.prices.is_none() {
            return Err(Error::Invalid("a spending cap needs the model's token prices".into()));
        }
        let client = Arc::new(Client::new(model, settings.jobs)?);
        Ok(Self { session: session.clone(), client, questions: Mutex::default() })
    }
}

#[derive(Clone)]
struct Secret(String);

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("[key]")
    }
}
