//! The functions that one service's models make.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::client::Client;
use super::config::Model;
use super::question::Question;
use super::task::Task;
use crate::error::Error;
use crate::function::Function;
use crate::hosts::Hosts;
use crate::run::Run;
use crate::sync::lock;

/// A service's client. The tasks of one model share its connections and rate limits.
#[derive(Debug)]
pub struct Service {
    run: Arc<Run>,
    main: Arc<Client>,
    /// The other models, by name.
    others: Mutex<BTreeMap<String, Arc<Client>>>,
    /// By the task's name and label.
    functions: Mutex<BTreeMap<(String, String), Function>>,
}

impl Service {
    /// The function that puts `question` about its arguments. The same text gives the same one.
    pub fn question(&self, question: &str) -> Function {
        self.function_of(&self.main, Task::question(question))
    }

    /// The function that does `task` with its arguments. Equal tasks give the same one.
    ///
    /// It fails if the task names a model that has no prices, under a cap on money.
    pub fn function(&self, task: &Task) -> Result<Function, Error> {
        let mut task = task.clone();
        task.model.take_if(|name| *name == self.main.model.name);
        let client = self.client(task.model.as_deref().unwrap_or(&self.main.model.name))?;
        Ok(self.function_of(&client, task))
    }

    /// Fails as [`Self::function`] would for a task that names this model. Nothing is sent.
    pub fn check(&self, model: &str) -> Result<(), Error> {
        self.client(model).map(drop)
    }

    /// The functions so far, sorted by their names.
    pub fn questions(&self) -> Vec<Function> {
        lock(&self.functions).values().cloned().collect()
    }

    /// How much longer the service has asked to be left alone.
    pub fn pause(&self) -> Duration {
        let others = lock(&self.others);
        others
            .values()
            .map(|client| client.gate.pause())
            .fold(self.main.gate.pause(), Duration::max)
    }

    pub(crate) fn new(run: &Arc<Run>, model: Model, hosts: Option<&Hosts>) -> Result<Self, Error> {
        let model = if let Some(hosts) = hosts { model.served_by(hosts)? } else { model };
        if run.settings.max_spend.is_some() && model.token_prices().is_none() {
            return Err(Error::Invalid("a spending cap needs the model's token prices".into()));
        }
        let (others, functions) = Default::default();
        Ok(Self { run: Arc::clone(run), main: connect(run, model, hosts)?, others, functions })
    }

    fn client(&self, name: &str) -> Result<Arc<Client>, Error> {
        if name == self.main.model.name {
            return Ok(Arc::clone(&self.main));
        }
        let mut others = lock(&self.others);
        if !others.contains_key(name) {
            let model = Model { name: name.into(), ..self.main.model.clone() };
            others.insert(name.into(), connect(&self.run, model, self.main.hosts())?);
        }
        Ok(Arc::clone(&others[name]))
    }

    fn function_of(&self, client: &Arc<Client>, task: Task) -> Function {
        let mut functions = lock(&self.functions);
        let function = functions.entry((task.name(), task.label())).or_insert_with(|| {
            Function::new(&self.run, Arc::new(Question::new(Arc::clone(client), task)))
        });
        function.clone()
    }
}

fn connect(run: &Run, model: Model, hosts: Option<&Hosts>) -> Result<Arc<Client>, Error> {
    if model.name.trim().is_empty() {
        return Err(Error::Invalid("the model's name is empty".into()));
    }
    if run.settings.max_spend.is_some() && model.token_prices().is_none() {
        return Err(Error::Unpriced { model: model.name });
    }
    Ok(Arc::new(Client::new(model, run.settings.jobs, hosts)?))
}
