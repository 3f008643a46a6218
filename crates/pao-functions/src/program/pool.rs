//! The processes of one program, and the pipeline that keeps each of them busy.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use futures::future::join_all;
use tokio::sync::Semaphore;

use super::Program;
use super::process::{MAX_LINE, Process, Silence};
use crate::batch::{Batch, Call};
use crate::error::excerpt;
use crate::session::lock;
use crate::spending::Cost;
use crate::store::{Answer, Shelf};
use crate::{Error, MAX_UNDER_WAY};

/// A process is sent about this much work ahead, which is also how long a stop waits for it.
const LOOKAHEAD: Duration = Duration::from_millis(500);

#[derive(Debug)]
pub(crate) struct Pool {
    program: Program,
    shelf: Option<Shelf>,
    idle: Mutex<Vec<Worker>>,
    /// One permit for each process. There is only one until the first answer, so that a broken
    /// program fails once, and one that fetches a model fetches it once.
    copies: Semaphore,
    has_answered: AtomicBool,
    /// Set once lines in and lines out are known not to match.
    out_of_step: OnceLock<Error>,
}

#[derive(Debug)]
struct Worker {
    process: Process,
    answers: usize,
    /// The time of each of its latest calls.
    pace: Duration,
}

/// The process cannot be trusted with another call.
struct Broken;

impl Pool {
    pub(super) fn new(program: Program, shelf: Option<Shelf>) -> Self {
        let (idle, has_answered, out_of_step) = Default::default();
        Self { program, shelf, idle, copies: Semaphore::new(1), has_answered, out_of_step }
    }

    /// Works on the batch with one process until no call is left to start.
    pub(crate) async fn work(&self, batch: &Batch) {
        let Some(_copy) = batch.acquire(&self.copies).await else { return };
        let Some(_lane) = batch.acquire(&batch.session().lanes).await else { return };
        let idle = lock(&self.idle).pop();
        let mut worker = match idle.map_or_else(|| self.start(), Ok) {
            Ok(worker) => worker,
            Err(error) => return batch.halt(error),
        };
        match self.pump(&mut worker, batch).await {
            Ok(()) => lock(&self.idle).push(worker),
            Err(Broken) => worker.process.kill().await,
        }
    }

    pub(crate) async fn close(&self) -> Result<(), Error> {
        let idle = std::mem::take(&mut *lock(&self.idle));
        let rests = join_all(idle.into_iter().map(|worker| worker.process.close())).await;
        // A farewell does no harm, but a spare answer means that others went to the wrong rows.
        if let Some(line) = rests.iter().flat_map(|rest| lines(rest)).find(|l| self.is_answer(l)) {
            self.spare_line(line);
        }
        let Some(error) = self.out_of_step.get() else { return Ok(()) };
        if let Some(shelf) = &self.shelf {
            shelf.discard().await?;
        }
        Err(error.clone())
    }

    fn start(&self) -> Result<Worker, Error> {
        let Program { name, words, .. } = &self.program;
        let process = Process::start(words).map_err(|error| Error::Start {
            function: name.clone(),
            program: words[0].clone(),
            source: Arc::new(error),
        })?;
        Ok(Worker { process, answers: 0, pace: Duration::ZERO })
    }

    async fn pump(&self, worker: &mut Worker, batch: &Batch) -> Result<(), Broken> {
        let mut sent = VecDeque::new();
        let mut since = Instant::now();
        loop {
            if sent.is_empty() {
                since = Instant::now();
            }
            self.fill(worker, batch, &mut sent);
            let Some(oldest) = sent.front() else { return Ok(()) };
            let text = match worker.process.receive(batch.session().settings.timeout).await {
                Ok(text) => text,
                Err(silence) => {
                    batch.failed(oldest, self.explain(silence, oldest, since.elapsed()));
                    return Err(Broken);
                }
            };
            let now = Instant::now();
            worker.pace = (now - since) / lines(&text).count() as u32;
            since = now;
            self.accept(&text, worker, batch, &mut sent).await?;
        }
    }

    /// Sends calls until the process has enough to do.
    fn fill(&self, worker: &mut Worker, batch: &Batch, sent: &mut VecDeque<Call>) {
        let affordable = LOOKAHEAD.div_duration_f64(worker.pace) as usize;
        let fair_share = (batch.remaining() + sent.len()).div_ceil(self.program.copies);
        let window = (MAX_UNDER_WAY / batch.session().settings.jobs)
            .min(worker.answers)
            .min(affordable)
            .min(fair_share)
            .max(1);
        let before = sent.len();
        while sent.len() < window
            && let Some(call) = batch.next()
        {
            if let Err(cap) = batch.session().budget.take_call() {
                batch.halt(cap);
                break;
            }
            worker.process.send(call.arguments.json());
            sent.push_back(call);
        }
        batch.function.spend(|spending| spending.calls += (sent.len() - before) as u64);
    }

    /// Matches lines to the oldest calls.
    async fn accept(
        &self,
        text: &[u8],
        worker: &mut Worker,
        batch: &Batch,
        sent: &mut VecDeque<Call>,
    ) -> Result<(), Broken> {
        let mut cost = Cost::default();
        if worker.answers > 0 {
            cost = cost.taking(worker.pace);
        }
        let (mut answers, mut failure) = (Vec::new(), None);
        for line in lines(text) {
            let Some(call) = sent.pop_front() else {
                batch.halt(self.spare_line(line));
                return Err(Broken);
            };
            let Some(value) = self.program.returns.read(line) else {
                // It may be a stray message, with the answer still to come: trust no later line.
                failure = Some((self.wrong_type(&call, &String::from_utf8_lossy(line)), call));
                break;
            };
            answers.push(Answer { key: call.key, value, cost });
        }
        if !answers.is_empty() {
            worker.answers += answers.len();
            batch.answered(answers).await;
            if !self.has_answered.swap(true, Ordering::Relaxed) {
                self.copies.add_permits(self.program.copies - 1);
            }
        }
        let Some((error, call)) = failure else { return Ok(()) };
        batch.failed(&call, error);
        Err(Broken)
    }

    fn is_answer(&self, line: &[u8]) -> bool {
        self.program.returns.read(line).is_some()
    }

    fn explain(&self, silence: Silence, call: &Call, waited: Duration) -> Error {
        let (function, arguments) = (self.program.name.clone(), call.arguments.excerpt());
        match silence {
            Silence::Ended(status) => Error::Crashed { function, status, arguments },
            Silence::Hung => Error::Hung {
                function,
                waited: Duration::from_millis(waited.as_millis() as u64 / 100 * 100),
                arguments,
                first: !self.has_answered.load(Ordering::Relaxed),
            },
            Silence::Unflushed => Error::Unflushed { function },
            Silence::Skipped => {
                self.out_of_step.get_or_init(|| Error::MissingLine { function }).clone()
            }
            Silence::EndlessLine => {
                self.wrong_type(call, &format!("over {} MiB on one line", MAX_LINE >> 20))
            }
        }
    }

    fn wrong_type(&self, call: &Call, line: &str) -> Error {
        Error::WrongType {
            function: self.program.name.clone(),
            expected: self.program.returns,
            line: excerpt(line),
            arguments: call.arguments.excerpt(),
        }
    }

    fn spare_line(&self, line: &[u8]) -> Error {
        let (function, line) = (self.program.name.clone(), excerpt(&String::from_utf8_lossy(line)));
        self.out_of_step.get_or_init(|| Error::SpareLine { function, line }).clone()
    }
}

/// Some runtimes on Windows start their output with a byte order mark.
fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text).split(|&byte| byte == b'\n')
}
