//! A function that is called at most once for each distinct list of arguments.
//!
//! A caller claims the arguments that nobody has asked about, hands them to a [`Batch`], and waits
//! until all that it needs is known, whoever's batch brings it.

use std::fmt;
use std::sync::Arc;

use crate::account::Account;
use crate::batch::{Backend, Batch, Call, Profile};
use crate::closure::{Rows, Runner, Shared};
use crate::direct;
use crate::error::Error;
use crate::hosts::Shelves;
use crate::run::Run;
use crate::spending::{Price, Spending, TokenPrices};
use crate::store::Key;
use crate::types::Type;
use crate::value::{Arguments, Value};

/// A program, a closure, or one task of a model. Clones share their answers.
#[derive(Clone)]
pub struct Function {
    profile: Arc<Profile>,
    account: Arc<Account>,
    backend: Arc<dyn Backend>,
    closure: Option<Arc<Shared>>,
}

impl Function {
    /// The results for these rows, in their order.
    ///
    /// At the first failure no further call is started for them, and its error is returned, unless
    /// [failed calls give null](crate::Settings::with_null_on_error). Answers and failures are
    /// remembered, so asking again for some of the rows repeats nothing. Dropping the future starts
    /// no more calls either; those under way finish and are stored.
    pub async fn call(&self, rows: &[Arguments]) -> Result<Vec<Value>, Error> {
        let mut values = vec![Value::Null; rows.len()];
        let mut open = self.keys(rows).await?;
        let mut caller = self.account.admit();
        let mut batches = Vec::new();
        loop {
            let changed = self.account.changed.notified();
            caller.collect(&mut open, &mut values)?;
            if open.is_empty() {
                caller.leave_served();
                return Ok(values);
            }
            let claimed = self.account.claim(&open)?;
            if !claimed.is_empty() {
                let call =
                    |(row, key): (usize, Key)| Call { row, key, arguments: rows[row].clone() };
                let (account, backend) = (Arc::clone(&self.account), Arc::clone(&self.backend));
                batches.push(Batch::start(
                    account,
                    backend,
                    claimed.into_iter().map(call).collect(),
                ));
            }
            changed.await;
        }
    }

    /// Like [`Self::call`], but a closure is called through `rows`. If it takes only microseconds,
    /// its answers are not remembered, and equal rows are then called again.
    pub async fn call_rows(&self, rows: Arc<dyn Rows>) -> Result<Vec<Value>, Error> {
        let Some(shared) = self.closure.clone() else { return self.call(&rows.arguments()?).await };
        let runner = Runner { shared, rows: Some(Arc::clone(&rows)) };
        if let Some(values) = direct::call(&self.account, &runner, &*rows).await? {
            return Ok(values);
        }
        Self { backend: Arc::new(runner), ..self.clone() }.call(&rows.arguments()?).await
    }

    /// The program's name, the question, or the label of another task.
    pub fn name(&self) -> &str {
        &self.profile.name
    }

    /// The program's name, or the task as SQL would call it, as in `ai_filter("Is it sad?", …)`.
    pub fn label(&self) -> &str {
        &self.profile.label
    }

    /// The type of its results.
    pub fn returns(&self) -> Type {
        self.profile.returns
    }

    /// What it has spent in this run.
    pub fn spending(&self) -> Spending {
        self.account.spending()
    }

    /// The mean cost of its answers so far.
    pub fn price(&self) -> Price {
        self.account.price()
    }

    /// What its model's tokens cost, if that was given.
    pub fn token_prices(&self) -> Option<TokenPrices> {
        self.profile.prices
    }

    /// Whether its answers outlast the run.
    pub fn is_stored(&self) -> bool {
        self.profile.shelf.is_some()
    }

    /// How many of its answers the store holds, from this run and others. It reads the file.
    pub fn stored_answers(&self) -> Result<u64, Error> {
        self.profile.shelf.as_ref().map_or(Ok(0), Shelves::count)
    }

    pub(crate) fn new(run: &Arc<Run>, backend: Arc<dyn Backend>) -> Self {
        let profile = Arc::new(backend.profile());
        let account = Arc::new(Account::new(Arc::clone(run), profile.shelf.clone()));
        Self { profile, account, backend, closure: None }
    }

    pub(crate) fn of_closure(run: &Arc<Run>, shared: Arc<Shared>) -> Self {
        let runner = Runner { shared: Arc::clone(&shared), rows: None };
        Self { closure: Some(shared), ..Self::new(run, Arc::new(runner)) }
    }

    /// The number and the key of each row that needs an answer.
    async fn keys(&self, rows: &[Arguments]) -> Result<Vec<(usize, Key)>, Error> {
        let mut keys = Vec::with_capacity(rows.len());
        for (i, row) in rows.iter().enumerate().filter(|(_, row)| !row.has_null()) {
            let key = if row.has_files() {
                let (backend, row) = (Arc::clone(&self.backend), row.clone());
                let key = tokio::task::spawn_blocking(move || backend.key(&row));
                key.await.map_err(|_| Error::Stopped)?
            } else {
                self.backend.key(row)
            };
            keys.push((i, key));
        }
        Ok(keys)
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Function").field("name", &self.name()).finish_non_exhaustive()
    }
}
