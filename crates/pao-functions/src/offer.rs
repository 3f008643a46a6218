//! The side of a host: the functions that it makes calls of for sessions elsewhere.

use std::collections::BTreeMap;

use crate::error::{Error, chain};
use crate::hosts::{Description, Kept, Line, Request, Subject, Visit};
use crate::model::{Http, Model, Target};
use crate::program::{self, Program};
use crate::settings::check_parallelism;
use crate::store::Shelf;
use crate::types::Type;

/// The programs and the model of one [host](crate::Hosts). A session can start no other command
/// there, reach no other URL, and never sees the key.
#[derive(Debug, Default)]
pub struct Offer {
    programs: BTreeMap<String, Program>,
    model: Option<(Model, Http)>,
    jobs: Option<usize>,
    max_calls: Option<u64>,
    max_spend: Option<f64>,
}

impl Offer {
    /// Adds a program under its name.
    #[must_use]
    pub fn with_program(mut self, program: Program) -> Self {
        self.programs.insert(program.name().to_owned(), program);
        self
    }

    /// Sets the model.
    pub fn with_model(mut self, model: Model) -> Result<Self, Error> {
        self.model = Some((model.clone(), Http::new(&model)?));
        Ok(self)
    }

    /// Asks each session to have at most this many calls under way here.
    pub fn with_jobs(mut self, jobs: usize) -> Result<Self, Error> {
        check_parallelism("jobs", jobs)?;
        self.jobs = Some(jobs);
        Ok(self)
    }

    /// Asks each session to keep to these caps, with all its hosts together.
    #[must_use]
    pub fn with_caps(self, max_calls: Option<u64>, max_spend: Option<f64>) -> Self {
        Self { max_calls, max_spend, ..self }
    }

    /// Does what is asked on one line. If the session drops it, the process or the request is ended.
    pub async fn serve(&self, mut line: Line) {
        self.answer(&mut line).await;
    }

    async fn answer(&self, line: &mut Line) -> Option<()> {
        let http = self.model.as_ref().map(|(_, http)| http);
        match line.hear().await? {
            Request::Describe => line.say(&self.describe()).await,
            Request::Start(name) => program::serve(self.programs.get(&name)?, line).await,
            Request::Chat(body) => http?.relay(Target::Chat, &body, line).await,
            Request::Show(body) => http?.relay(Target::Show, &body, line).await,
            Request::Shelf(subject, returns, visit) => {
                // The one type that does not parse.
                let returns = returns.parse().unwrap_or(Type::Fields);
                let shelf = match subject {
                    Subject::Program(name) => self.programs.get(&name)?.shelf(None)?,
                    Subject::Task(task) => self.model.as_ref()?.0.shelf(&task, returns)?,
                };
                let found = visited(&shelf, returns, visit).await;
                line.say(&found.map_err(|error| chain(&error))).await
            }
        }
    }

    fn describe(&self) -> Description {
        let programs = self.programs.iter().map(|(name, own)| (name.clone(), own.describe()));
        let model = self.model.as_ref().map(|(model, _)| model.describe());
        let Self { jobs, max_calls, max_spend, .. } = *self;
        Description { jobs, max_calls, max_spend, programs: programs.collect(), model }
    }
}

async fn visited(shelf: &Shelf, returns: Type, visit: Visit) -> Result<Vec<Kept>, Error> {
    match visit {
        Visit::LookUp(keys) => {
            return Ok(shelf.look_up(keys).await?.iter().filter_map(Kept::of).collect());
        }
        Visit::Put(kept) => {
            shelf.put(kept.iter().filter_map(|k| k.answer(returns)).collect()).await?
        }
        Visit::Discard => shelf.discard().await?,
    }
    Ok(Vec::new())
}
