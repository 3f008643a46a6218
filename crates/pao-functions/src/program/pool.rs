//! The processes of one program, and the pipeline that keeps each of them busy.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use futures::future::{BoxFuture, join_all};
use tokio::sync::Semaphore;

use super::command::Program;
use super::process::{MAX_LINE, Silence};
use super::worker::Worker;
use crate::batch::{Backend, Batch, Call, Profile};
use crate::error::{Error, excerpt};
use crate::hosts::{Hosts, Shelves, Subject, Turn, Turns};
use crate::settings::{MAX_UNDER_WAY, check_parallelism};
use crate::spending::Cost;
use crate::store::Answer;
use crate::sync::lock;

/// A process is sent about this much work ahead, which is also how long a stop waits for it.
const LOOKAHEAD: Duration = Duration::from_millis(500);

/// A host is sent one line, and one more for each this many answers. That bounds what its loss repeats.
const ANSWERS_FOR_A_LINE: usize = 16;

/// A host that is ahead waits this long between its lines. Only a very quick program notices, whose
/// first process would otherwise finish before the others have started.
const HANDICAP: Duration = Duration::from_millis(2);

#[derive(Debug)]
pub(crate) struct Pool {
    program: Program,
    shelf: Option<Shelves>,
    turns: Option<Arc<Turns>>,
    idle: Mutex<Vec<Worker>>,
    /// One permit for each process. There is only one until the first answer, so that a broken
    /// program fails once, and one that fetches a model fetches it once.
    copies: Semaphore,
    has_answered: AtomicBool,
    /// Set once lines in and lines out are known not to match.
    out_of_step: OnceLock<Error>,
}

/// The process cannot be trusted with another call.
struct Broken;

impl Backend for Pool {
    fn profile(&self) -> Profile {
        let Program { name, returns, .. } = self.program.clone();
        Profile { label: name.clone(), name, returns, shelf: self.shelf.clone(), prices: None }
    }

    fn work<'a>(&'a self, batch: &'a Batch) -> BoxFuture<'a, ()> {
        Box::pin(async { while let Some(Broken) = self.work_with_one_process(batch).await {} })
    }
}

impl Pool {
    pub(crate) fn new(mut program: Program, hosts: Option<&Hosts>) -> Result<Self, Error> {
        check_parallelism("copies", program.copies)?;
        if let Some(hosts) = hosts {
            hosts.check(|host| program.lack(host))?;
            program.copies = hosts.copies().iter().sum::<usize>().max(1);
        }
        let subject = Subject::Program(program.name.clone());
        let shelf = Shelves::new(program.shelf(hosts), hosts, subject, program.returns);
        let turns = hosts.map(|hosts| Turns::new(hosts, hosts.copies()));
        let (idle, has_answered, out_of_step) = Default::default();
        let copies = Semaphore::new(1);
        Ok(Self { program, shelf, turns, idle, copies, has_answered, out_of_step })
    }

    pub(crate) async fn close(&self) -> Result<(), Error> {
        let idle = std::mem::take(&mut *lock(&self.idle));
        let rests = join_all(idle.into_iter().map(Worker::close)).await;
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

    /// Works until no call is left to start, or the process has to be replaced.
    async fn work_with_one_process(&self, batch: &Batch) -> Option<Broken> {
        let copy = batch.acquire(&self.copies).await?;
        let _lane = batch.acquire(&batch.run().lanes).await?;
        let turn = self.turns.as_ref().map(Turns::take).transpose();
        let turn = match turn.map_err(|error| batch.halt(error)).ok()? {
            Some(None) => {
                // It was a lost host's.
                copy.forget();
                return Some(Broken);
            }
            turn => turn.flatten(),
        };
        let mut worker = match self.idle_on(turn.as_ref()) {
            Some(worker) => worker,
            None => match Worker::start(&self.program, turn.as_ref()).await {
                Some(started) => started.map_err(|error| batch.halt(error)).ok()?,
                None => return Some(Broken),
            },
        };
        let broken = self.pump(&mut worker, turn.as_ref(), batch).await.err();
        match broken {
            None => lock(&self.idle).push(worker),
            Some(Broken) => worker.kill().await,
        }
        broken
    }

    fn idle_on(&self, turn: Option<&Turn>) -> Option<Worker> {
        let mut idle = lock(&self.idle);
        let at = idle.iter().rposition(|worker| worker.host() == turn.map(|turn| turn.index))?;
        Some(idle.remove(at))
    }

    async fn pump(
        &self,
        worker: &mut Worker,
        turn: Option<&Turn>,
        batch: &Batch,
    ) -> Result<(), Broken> {
        let mut sent = VecDeque::new();
        let mut since = Instant::now();
        loop {
            if sent.is_empty() {
                if turn.is_some_and(Turn::is_ahead) {
                    tokio::time::sleep(HANDICAP).await;
                }
                since = Instant::now();
            }
            self.fill(worker, turn, batch, &mut sent);
            let Some(oldest) = sent.front() else { return Ok(()) };
            let Some(received) = worker.receive(batch.run().settings.timeout).await else {
                // Their caller asks for these again. The cap stays charged, as they may have run.
                turn.inspect(|turn| turn.host().lose());
                batch.account.spend(|spending| spending.retries += sent.len() as u64);
                return Err(Broken);
            };
            let text = match received {
                Ok(text) => text,
                Err(silence) => {
                    if let Silence::Ended(_) = silence {
                        // It never came to the lines behind. They stay charged to the cap, though.
                        let unreached = sent.len() as u64 - 1;
                        batch.account.spend(|spending| spending.calls -= unreached);
                    }
                    batch.failed(oldest, self.explain(silence, oldest, since.elapsed()));
                    return Err(Broken);
                }
            };
            let now = Instant::now();
            worker.pace = (now - since) / lines(&text).count() as u32;
            since = now;
            self.accept(&text, worker, turn, batch, &mut sent).await?;
        }
    }

    /// Sends calls until the process has enough to do.
    fn fill(
        &self,
        worker: &mut Worker,
        turn: Option<&Turn>,
        batch: &Batch,
        sent: &mut VecDeque<Call>,
    ) {
        let affordable = LOOKAHEAD.div_duration_f64(worker.pace) as usize;
        let fair_share = (batch.remaining() + sent.len()).div_ceil(self.program.copies);
        let settings = &batch.run().settings;
        // A program may work on all waiting lines at once, and then any of them may crash it.
        let most = if settings.nulls_failures() { 1 } else { MAX_UNDER_WAY / settings.jobs };
        let trusted = turn.map_or(worker.answers, |_| 1 + worker.answers / ANSWERS_FOR_A_LINE);
        let window = most.min(trusted).min(affordable).min(fair_share).max(1);
        let before = sent.len();
        while sent.len() < window
            && let Some(call) = batch.next()
        {
            if let Err(cap) = batch.run().budget.take_call() {
                batch.halt(cap);
                break;
            }
            worker.send(call.arguments.json());
            sent.push_back(call);
        }
        batch.account.spend(|spending| spending.calls += (sent.len() - before) as u64);
        turn.inspect(|turn| turn.count(sent.len() - before));
    }

    /// Matches lines to the oldest calls.
    async fn accept(
        &self,
        text: &[u8],
        worker: &mut Worker,
        turn: Option<&Turn>,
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
            batch.answered(answers, turn.map(Turn::host)).await;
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
