//! One model from the settings of a session and those of its hosts.

use super::config::Model;
use crate::error::Error;
use crate::hosts::{Hosts, Served};
use crate::spending::TokenPrices;
use crate::store::Fingerprint;

impl Model {
    /// The model of the first host that has one, for a session that names none itself.
    pub fn of_hosts(hosts: &Hosts) -> Option<Self> {
        let first = served(hosts).next()?;
        Some(Self::new(&first.shown_url, &first.name).ok()?.with_retries(first.retries))
    }

    pub(crate) fn describe(&self) -> Served {
        let prices = self.prices.iter().map(|(name, own)| (name.clone(), (own.input, own.output)));
        Served {
            shown_url: self.shown_url(),
            endpoint: Fingerprint::of([&self.identity]),
            name: self.name.clone(),
            fields: self.fields.clone(),
            max_tokens: self.max_tokens,
            retries: self.retries,
            requests_per_minute: self.requests_per_minute,
            tokens_per_minute: self.tokens_per_minute,
            prices: prices.collect(),
            is_stored: self.store.is_some(),
        }
    }

    /// The hosts fill in what is not set. The lowest rate limit that anyone gives holds for all.
    pub(super) fn served_by(mut self, hosts: &Hosts) -> Result<Self, Error> {
        hosts.check(|host| match &host.model {
            None => Some("has no model".into()),
            Some(theirs) if theirs.name != self.name => {
                Some(format!("has the model {:?}, not {:?}", theirs.name, self.name))
            }
            Some(_) => None,
        })?;
        let theirs = Fingerprint::shared(served(hosts).map(|model| model.endpoint));
        if let Some(other) = theirs.filter(|theirs| *theirs != Fingerprint::of([&self.identity])) {
            self.identity = other.hex();
        }
        self.key = None;
        for theirs in served(hosts) {
            let least = |a, b| [a, b].into_iter().flatten().min();
            self.endpoint = theirs.shown_url.parse().unwrap_or(self.endpoint);
            self.requests_per_minute = least(self.requests_per_minute, theirs.requests_per_minute);
            self.tokens_per_minute = least(self.tokens_per_minute, theirs.tokens_per_minute);
            self.max_tokens = self.max_tokens.or(theirs.max_tokens);
            for (name, value) in &theirs.fields {
                self.fields.entry(name.clone()).or_insert_with(|| value.clone());
            }
            for (name, &(input, output)) in &theirs.prices {
                self.prices.entry(name.clone()).or_insert(TokenPrices::per_million(input, output)?);
            }
        }
        Ok(self)
    }
}

fn served(hosts: &Hosts) -> impl Iterator<Item = &Served> {
    hosts.all().iter().filter_map(|host| host.description.model.as_ref())
}
