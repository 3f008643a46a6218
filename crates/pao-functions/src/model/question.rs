//! Puts one task to a model for one row: waits its turn, pays, retries, and reads the answer.

use std::sync::Arc;
use std::time::Duration;

use futures::future::BoxFuture;
use serde_json::Value as Json;
use tokio::time::{Instant, sleep};

use super::answer;
use super::client::Client;
use super::config::LONGEST_WAIT;
use super::dialect::Message;
use super::faults::{Feature, Kind};
use super::media::{Attached, File};
use super::reply::{Completion, Failure, Usage};
use super::retry::History;
use super::task::Task;
use super::tokens::{self, Size};
use crate::batch::{Backend, Batch, Call, Profile};
use crate::budget::{Bound, Reservation};
use crate::error::{Error, Remedy, excerpt};
use crate::hosts::{Shelves, Subject, Turn};
use crate::spending::Cost;
use crate::store::{Answer, Fingerprint, Key};
use crate::value::{Arguments, Value};

pub(super) struct Question {
    client: Arc<Client>,
    task: Task,
    instructions: String,
    schema: Option<Json>,
    max_tokens: u32,
}

/// A call that is ready to be sent.
struct Row<'a> {
    call: &'a Call,
    data: String,
    files: Vec<File>,
    size: Size,
}

impl Backend for Question {
    fn profile(&self) -> Profile {
        let model = &self.client.model;
        let fields =
            model.fields.iter().flat_map(|(name, value)| [name.clone(), value.to_string()]);
        let task = [model.name.clone(), self.instructions.clone()].into_iter().chain(fields);
        let (task, returns) = (Vec::from_iter(task), self.task.shape.returns());
        Profile {
            name: self.task.name(),
            label: self.task.label(),
            returns,
            shelf: Shelves::new(
                model.shelf(&task, returns),
                self.client.hosts(),
                Subject::Task(task),
                returns,
            ),
            prices: model.token_prices(),
        }
    }

    fn work<'a>(&'a self, batch: &'a Batch) -> BoxFuture<'a, ()> {
        Box::pin(async move {
            while let Some(_lane) = batch.acquire(&batch.run().lanes).await
                && let Some(call) = batch.next()
            {
                match self.prepare(&call).await {
                    Ok(row) => self.ask(batch, &row).await,
                    Err(error) => batch.failed(&call, error),
                }
            }
        })
    }

    /// A file that cannot be read fails its row when its turn comes.
    fn key(&self, arguments: &Arguments) -> Key {
        let media = self.client.model.media.as_ref();
        let attached = arguments.has_files().then(|| Attached::read(arguments, media));
        match attached {
            Some(Ok(attached)) => attached.key(),
            _ => Fingerprint::of([arguments.json()]),
        }
    }
}

impl Question {
    pub(super) fn new(client: Arc<Client>, task: Task) -> Self {
        let max_tokens = client.model.max_tokens.unwrap_or_else(|| task.shape.max_tokens());
        let (instructions, schema) = (task.shape.instructions(), task.shape.schema());
        Self { client, task, instructions, schema, max_tokens }
    }

    /// Files are read again here, so that only those of the calls under way are in memory.
    async fn prepare<'a>(&self, call: &'a Call) -> Result<Row<'a>, Error> {
        let (data, files) = if call.arguments.has_files() {
            let (arguments, key) = (call.arguments.clone(), call.key);
            let media = self.client.model.media.clone();
            let read = tokio::task::spawn_blocking(move || {
                let attached = Attached::read(&arguments, media.as_ref())?;
                let problem = "it changed while the query ran".into();
                (attached.key() == key)
                    .then_some(attached)
                    .ok_or_else(|| Error::File { path: arguments.excerpt(), problem })
            });
            let attached = read.await.map_err(|_| Error::Stopped)??;
            (self.task.shape.data(&attached.json), attached.files)
        } else {
            (self.task.shape.data(call.arguments.json()), Vec::new())
        };
        let size = Size::new(self.instructions.len() + data.len(), &files, self.max_tokens);
        Ok(Row { call, data, files, size })
    }

    async fn ask(&self, batch: &Batch, row: &Row<'_>) {
        let mut history = History::default();
        while let Some(wait) = self.attempt(batch, row, &mut history).await
            && batch.unless_ended(sleep(wait)).await.is_some()
        {}
    }

    /// Makes one request. If another is to follow, says how long to wait for it.
    async fn attempt(
        &self,
        batch: &Batch,
        row: &Row<'_>,
        history: &mut History,
    ) -> Option<Duration> {
        let (client, run) = (&*self.client, batch.run());
        let announced = row.size.guess().saturating_add(self.max_tokens);
        let turn =
            batch.unless_ended(client.turn()).await?.map_err(|lost| batch.halt(lost)).ok()?;
        // The pass is held until a failure is on record, so that no request slips in after it.
        let pass = batch.unless_ended(client.gate.enter(announced)).await?;
        let reserve = run.budget.reserve(|| self.bound(row.size));
        let reservation = batch.unless_ended(reserve).await?.map_err(|cap| batch.halt(cap)).ok()?;
        batch.account.spend(|spending| {
            spending.calls += 1;
            spending.retries += u64::from(history.attempts > 0);
        });
        history.attempts += 1;

        let (request, start) = (self.request(row), Instant::now());
        match client.send(&request, turn.as_ref(), run.settings.timeout).await {
            Ok(completion) => {
                self.learn(row, &request, &completion);
                let cost = self.pay(batch, row, reservation, Some(&completion));
                let seen =
                    self.check_sight(row, &completion, turn.as_ref(), run.settings.timeout).await;
                let answer = seen.and_then(|()| self.read(batch, row, &completion));
                let answer = answer.map_err(|error| batch.failed(row.call, error));
                let used = cost.input_tokens.saturating_add(cost.output_tokens);
                pass.replied(start, used.saturating_sub(announced));
                let (key, cost) = (row.call.key, cost.taking(start.elapsed()));
                let host = turn.as_ref().map(Turn::host);
                batch.answered(vec![Answer { key, value: answer.ok()?, cost }], host).await;
                None
            }
            Err(failure) => {
                if failure.may_be_billed {
                    self.pay(batch, row, reservation, None);
                } else {
                    reservation.settle(0.0);
                }
                if let Kind::Unsupported(feature) = failure.kind
                    && client.dialect.do_without(&client.model, feature)
                {
                    return Some(Duration::ZERO);
                }
                let wait = history.next_wait(client, &failure, &pass, row.call.key.seed());
                if wait.is_none() {
                    batch.failed(row.call, self.give_up(batch, row, failure, history));
                }
                wait
            }
        }
    }

    fn request(&self, row: &Row<'_>) -> Json {
        let message = Message {
            instructions: &self.instructions,
            data: &row.data,
            files: &row.files,
            schema: self.schema.as_ref(),
            max_tokens: self.max_tokens,
        };
        self.client.dialect.request(&self.client.model, &message)
    }

    /// Changes later requests, and what is set aside for them, if this reply went too far.
    fn learn(&self, row: &Row<'_>, request: &Json, completion: &Completion) {
        // Without a count, a text of over 8 bytes for each allowed token has passed the limit.
        let written = u32::try_from(completion.content.len()).unwrap_or(u32::MAX);
        let output = if written / 8 > self.max_tokens { written } else { 0 };
        let usage = completion.usage.unwrap_or(Usage { input: 0, output, limited: output });
        if usage.limited > self.max_tokens || completion.is_ollama {
            self.client.dialect.limit_is_ignored();
        }
        self.client.allowance.learn(row.size, usage, Feature::MaxCompletionTokens.is_in(request));
    }

    /// Books a request that the model has worked on, or may have. Where the service does not count
    /// its tokens, the totals get a guess, and the cap keeps the most that it can have cost.
    fn pay(
        &self,
        batch: &Batch,
        row: &Row<'_>,
        reservation: Reservation<'_>,
        completion: Option<&Completion>,
    ) -> Cost {
        let usage = completion.and_then(|completion| completion.usage);
        let written = completion.map_or(0, |completion| completion.content.len().div_ceil(4));
        let (input_tokens, output_tokens) =
            usage.map_or((row.size.guess(), written as u32), |usage| (usage.input, usage.output));
        let money = self.money([input_tokens.into(), output_tokens.into()]);
        reservation.settle(if usage.is_some() { money } else { self.bound(row.size).expected });
        batch.account.spend(|spending| {
            spending.input_tokens += u64::from(input_tokens);
            spending.output_tokens += u64::from(output_tokens);
            spending.money += money;
            spending.estimated |= usage.is_none();
        });
        Cost { input_tokens, output_tokens, nanos: None, length: row.call.arguments.length() }
    }

    async fn check_sight(
        &self,
        row: &Row<'_>,
        completion: &Completion,
        turn: Option<&Turn>,
        patience: Duration,
    ) -> Result<(), Error> {
        let may_be_dropped = completion.is_ollama && row.files.iter().any(File::is_picture);
        if !may_be_dropped || !self.client.is_blind_at_ollama(turn, patience).await {
            return Ok(());
        }
        let model = &self.client.model;
        Err(Error::Service {
            url: model.shown_url(),
            attempts: 1,
            problem: format!(
                "the model {:?} cannot see, and answered without the picture",
                model.name
            ),
            source: None,
            remedy: Some(Remedy::Media),
        })
    }

    fn read(&self, batch: &Batch, row: &Row<'_>, completion: &Completion) -> Result<Value, Error> {
        let Completion { content, refusal, usage, .. } = completion;
        let (shape, cut_short) = (&self.task.shape, completion.is_cut_short());
        let names = || (excerpt(&self.task.name()), row.call.arguments.excerpt());
        let problem = if let Some(usage) =
            usage.filter(|u| tokens::is_cut(&row.data, u.input, completion.is_ollama))
        {
            let problem = format!(
                "the prompt is too long for the model's context, and was cut: its {} bytes \
                 counted as only {} tokens",
                row.size.bytes, usage.input
            );
            let (question, arguments) = names();
            let remedy = Some(Remedy::Shorten);
            return Err(Error::Rejected { question, arguments, problem, remedy });
        } else if let Some(refusal) = refusal {
            format!("the model refused: {}", self.client.quote(refusal))
        } else if completion.is_filtered() {
            let reason = self.client.quote(&completion.finish_reason);
            format!("the service's content filter stopped the reply ({reason})")
        } else if let Some(value) = answer::read(shape, content, cut_short) {
            return Ok(value);
        } else if cut_short && shape.may_need_more_tokens(answer::without_reasoning(content)) {
            let ((question, arguments), wanted) = (names(), shape.wanted());
            let error = Error::TokenLimit { question, arguments, limit: self.max_tokens, wanted };
            // The defaults leave no room to reason, so the other rows would fare no better.
            let is_hopeless = completion.has_reasoned
                && self.client.model.max_tokens.is_none()
                && !batch.account.has_answers();
            let failures = batch.account.spending().failures() + 1;
            return Err(match is_hopeless {
                true => Error::KeepsFailing { failures, source: Box::new(error) },
                false => error,
            });
        } else if content.trim().is_empty() {
            "the model's reply is empty".into()
        } else {
            format!("the model replied {:?}", self.client.quote(content))
        };
        let (question, arguments) = names();
        Err(Error::Unclear { question, arguments, problem, wanted: shape.wanted() })
    }

    fn give_up(&self, batch: &Batch, row: &Row<'_>, failure: Failure, history: &History) -> Error {
        let (question, arguments) = (excerpt(&self.task.name()), row.call.arguments.excerpt());
        let (mut problem, mut remedy) = (self.client.quote(&failure.problem), failure.remedy);
        if failure.kind == Kind::Row || history.blames_the_row(&self.client, &failure, batch) {
            return Error::Rejected { question, arguments, problem, remedy };
        }
        if let Some(wait) = failure.retry_after.filter(|&wait| wait > LONGEST_WAIT) {
            problem += &format!(" (it asks for a wait of {} s)", wait.as_secs());
            remedy = Some(Remedy::Later);
        } else if let Kind::Unsupported(feature) = failure.kind {
            let is_limit = matches!(feature, Feature::MaxCompletionTokens | Feature::MaxTokens);
            remedy = Some(if is_limit { Remedy::FewerTokens } else { Remedy::Field });
        } else if matches!(remedy, Some(Remedy::Outage | Remedy::Patience)) {
            problem += &format!(" (asked about {arguments})");
        }
        let url = self.client.model.shown_url();
        Error::Service { url, attempts: history.attempts, problem, source: failure.source, remedy }
    }

    fn bound(&self, size: Size) -> Bound {
        let [expected, feared] = self.client.allowance.most(size).map(|most| self.money(most));
        Bound { expected, feared }
    }

    fn money(&self, [input_tokens, output_tokens]: [f64; 2]) -> f64 {
        self.client
            .model
            .token_prices()
            .map_or(0.0, |prices| prices.of(input_tokens, output_tokens))
    }
}
