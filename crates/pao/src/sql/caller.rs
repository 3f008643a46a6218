//! The two threads of a query.
//!
//! The work runs on a thread of its own, which has a deep stack and a runtime. The caller's thread
//! serves it: it takes the rows and the notes, and runs the closures. So those may use what belongs
//! to that thread, and the caller can leave work behind that is stuck.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use pao_datafusion::sql::STACK_BYTES;
use tokio::sync::oneshot;

use super::progress::Progress;
use crate::error::{Error, ErrorKind};

const TICK: Duration = Duration::from_millis(100);

/// Takes what a query gives. Each method is called on the thread that runs the query.
pub trait Output {
    /// The columns of the result. After an error, only samples have been paid for.
    fn open(&mut self, schema: &SchemaRef) -> Result<(), Error> {
        let _ = schema;
        Ok(())
    }

    /// The next rows. They are a result only if the query ends well. `false` ends it early.
    fn write(&mut self, batch: RecordBatch) -> Result<bool, Error> {
        let _ = batch;
        Ok(true)
    }

    /// Something that the user should know, such as how a file was read.
    fn note(&mut self, text: &str) {
        tracing::warn!("{text}");
    }

    /// Called about ten times a second, unless a closure or another method is running.
    fn tick(&mut self, progress: &Progress) {
        let _ = progress;
    }
}

type Task = Box<dyn FnOnce(&mut dyn Output) + Send>;

/// The caller's thread, as the work sees it.
#[derive(Debug, Clone)]
pub(crate) struct Caller(mpsc::Sender<Option<Task>>);

/// What the work has asked of the caller. `None` is its end.
#[derive(Debug)]
pub(crate) struct Inbox(mpsc::Receiver<Option<Task>>, Caller);

/// Tells the caller that the work has ended, even by a panic.
struct Farewell(Caller);

impl Drop for Farewell {
    fn drop(&mut self) {
        let _ = self.0.0.send(None);
    }
}

impl Caller {
    pub(crate) fn note(&self, text: String) {
        let _ = self.0.send(Some(Box::new(move |output| output.note(&text))));
    }

    pub(crate) async fn open(&self, schema: SchemaRef) -> Result<()> {
        Ok(self.ask(move |output| output.open(&schema)).await.ok_or_else(interrupted)??)
    }

    pub(crate) async fn write(&self, batch: RecordBatch) -> Result<bool> {
        Ok(self.ask(move |output| output.write(batch)).await.ok_or_else(interrupted)??)
    }

    /// The result of a task on the caller's thread, unless the caller has left.
    pub(crate) async fn ask<T: Send + 'static>(
        &self,
        task: impl FnOnce(&mut dyn Output) -> T + Send + 'static,
    ) -> Option<T> {
        let (sender, receiver) = oneshot::channel();
        self.0.send(Some(Box::new(move |output| _ = sender.send(task(output))))).ok()?;
        receiver.await.ok()
    }
}

impl Inbox {
    pub(crate) fn new() -> Self {
        let (sender, receiver) = mpsc::channel();
        Self(receiver, Caller(sender))
    }

    pub(crate) fn caller(&self) -> Caller {
        self.1.clone()
    }

    /// Starts the work, and serves it until it ends or `tick` gives it up.
    pub(crate) fn serve<T: Send + 'static>(
        self,
        work: impl AsyncFnOnce() -> Result<T> + Send + 'static,
        output: &mut dyn Output,
        mut tick: impl FnMut(&mut dyn Output) -> bool,
    ) -> Result<T> {
        let farewell = Farewell(self.caller());
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
            let _farewell = farewell;
            run_to_end(work())?
        });
        let thread = thread.context("cannot start threads")?;
        let mut due = Instant::now() + TICK;
        loop {
            match self.0.recv_timeout(due.saturating_duration_since(Instant::now())) {
                Ok(Some(task)) => task(output),
                Ok(None) | Err(RecvTimeoutError::Disconnected) => break,
                Err(RecvTimeoutError::Timeout) => {}
            }
            if Instant::now() >= due {
                if !tick(output) {
                    return Err(interrupted());
                }
                due = Instant::now() + TICK;
            }
        }
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

/// Waits for a future on a thread of its own, since the caller's may belong to another runtime.
pub(crate) fn block_on<T: Send>(work: impl Future<Output = T> + Send) -> Result<T> {
    on_deep_stack(|| run_to_end(work))?
}

fn run_to_end<T>(work: impl Future<Output = T>) -> Result<T> {
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    let runtime = builder.enable_all().thread_stack_size(STACK_BYTES / 8).build();
    let runtime = runtime.context("cannot start threads")?;
    let result = runtime.block_on(work);
    // Abandoned scans get a moment to delete their temporary files, but not to read on.
    runtime.shutdown_timeout(Duration::from_secs(1));
    Ok(result)
}

/// Does something with a query's syntax tree, which may be very deep.
pub(crate) fn on_deep_stack<T: Send>(work: impl FnOnce() -> T + Send) -> Result<T> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        let joined = thread.context("cannot start threads")?.join();
        Ok(joined.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

pub(crate) fn interrupted() -> anyhow::Error {
    ErrorKind::Interrupted.because(anyhow!("interrupted"))
}
