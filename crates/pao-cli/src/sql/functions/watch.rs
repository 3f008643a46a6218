//! What goes on beside the work: the progress bar, and listening for Ctrl-C.
//!
//! Both are tasks of their own, since the work may block its thread.

use std::io::IsTerminal;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressStyle};
use pao_functions::{Service, Session};
use tokio::sync::oneshot;
use tokio::task::JoinHandle;
use tracing::level_filters::LevelFilter;

use super::ending::spent;
use super::registry::Functions;
use crate::exit::Exit;
use crate::output::note;

/// The bar's length is the calls asked for so far, so it grows as the query goes on.
const TEMPLATE: &str = "{spinner} {elapsed:>3} [{bar:20}] {wide_msg}";

/// A longer wait for the service is announced, also where there is no bar.
const LONG_PAUSE: Duration = Duration::from_secs(5);

/// Shows calls and spend until it is dropped.
pub(super) struct Meter {
    bar: ProgressBar,
    task: JoinHandle<()>,
}

impl Meter {
    pub(super) fn start(functions: &Functions) -> Self {
        let is_verbose = LevelFilter::current() > LevelFilter::WARN;
        let bar = match ProgressStyle::with_template(TEMPLATE) {
            Ok(style) if functions.any() && std::io::stderr().is_terminal() && !is_verbose => {
                ProgressBar::new(1).with_style(style.progress_chars("=> "))
            }
            _ => ProgressBar::hidden(),
        };
        let (session, service) = (functions.session.clone(), functions.service.clone());
        let task = tokio::spawn(show(bar.clone(), session, service));
        Self { bar, task }
    }

    pub(super) fn bar(&self) -> ProgressBar {
        self.bar.clone()
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        self.task.abort();
        self.bar.finish_and_clear();
    }
}

async fn show(bar: ProgressBar, session: Session, service: Option<Arc<Service>>) {
    let mut announced = false;
    loop {
        tokio::time::sleep(Duration::from_millis(120)).await;
        let spending = session.spending();
        bar.set_length((spending.calls() - spending.retries() + session.backlog() as u64).max(1));
        bar.set_position(spending.answers() + spending.failures());
        bar.set_message(spent(&spending, spending.money() > 0.0));
        bar.tick();

        let pause = service.as_ref().map_or(Duration::ZERO, |service| service.pause());
        if pause > LONG_PAUSE && !announced {
            let seconds = pause.as_secs_f64().ceil();
            bar.suspend(|| note(&format!("Waiting {seconds} s, as the model service asks.")));
        }
        announced = pause > LONG_PAUSE || (announced && !pause.is_zero());
    }
}

/// The first signal stops the session. A second one, or one after the work, ends the process.
pub(super) struct Signals(oneshot::Receiver<()>);

impl Signals {
    pub(super) fn listen(functions: &Functions, bar: ProgressBar) -> Result<Self> {
        let session = functions.session.clone();
        // With no answers at stake, work that is stuck gets only a moment to clean up.
        let patience = if functions.any() { Duration::MAX } else { Duration::from_secs(1) };
        let mut listener = Listener::new().context("cannot listen for Ctrl-C")?;
        let (sender, receiver) = oneshot::channel();
        tokio::spawn(async move {
            listener.next().await;
            session.stop();
            if sender.send(()).is_ok() {
                let spending = session.spending();
                if spending.calls() > spending.retries() + spending.answers() {
                    let message = "Waiting for the calls under way. Ctrl-C again abandons them.";
                    bar.suspend(|| note(message));
                }
                let _ = tokio::time::timeout(patience, listener.next()).await;
            }
            bar.finish_and_clear();
            std::process::exit(Exit::Interrupted as i32);
        });
        Ok(Self(receiver))
    }

    pub(super) async fn first(&mut self) {
        // The task holds the sender until it sends.
        let _ = (&mut self.0).await;
    }
}

#[cfg(unix)]
pub(crate) struct Listener([tokio::signal::unix::Signal; 2]);

#[cfg(unix)]
impl Listener {
    pub(crate) fn new() -> std::io::Result<Self> {
        use tokio::signal::unix::{SignalKind, signal};
        Ok(Self([signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?]))
    }
}

#[cfg(windows)]
pub(crate) struct Listener([tokio::signal::windows::CtrlC; 1]);

#[cfg(windows)]
impl Listener {
    pub(crate) fn new() -> std::io::Result<Self> {
        Ok(Self([tokio::signal::windows::ctrl_c()?]))
    }
}

impl Listener {
    pub(crate) async fn next(&mut self) {
        futures::future::select_all(self.0.iter_mut().map(|signal| Box::pin(signal.recv()))).await;
    }
}
