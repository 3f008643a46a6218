//! What goes on beside a query: the progress bar, and listening for Ctrl-C.

use std::io::IsTerminal;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressStyle};
use pao::{Control, Progress, Query};
use signal_hook::consts::{SIGINT, SIGTERM};
use tracing::level_filters::LevelFilter;

use crate::exit::Exit;
use crate::output::note;

/// The bar's length is the calls asked for so far, so it grows as the query goes on.
const TEMPLATE: &str = "{spinner} {elapsed:>3} [{bar:20}] {wide_msg}";

/// With no answers at stake, a process that is stuck writing gets this long after a signal.
const PATIENCE: Duration = Duration::from_secs(3);
const POLL: Duration = Duration::from_millis(5);

/// Shows calls and spend until it is dropped. The first signal stops the query. A second one, or
/// one after the query, ends the process.
pub(super) struct Watch {
    bar: ProgressBar,
    is_over: Arc<AtomicBool>,
}

impl Watch {
    pub(super) fn start(query: &Query) -> Result<Self> {
        let is_verbose = LevelFilter::current() > LevelFilter::WARN;
        let has_functions = query.has_functions();
        let bar = match ProgressStyle::with_template(TEMPLATE) {
            Ok(style) if has_functions && std::io::stderr().is_terminal() && !is_verbose => {
                ProgressBar::new(1).with_style(style.progress_chars("=> "))
            }
            _ => ProgressBar::hidden(),
        };
        let (is_signalled, is_over): (Arc<AtomicBool>, Arc<AtomicBool>) = Default::default();
        for signal in [SIGINT, SIGTERM] {
            let listening = signal_hook::flag::register(signal, Arc::clone(&is_signalled));
            listening.context("cannot listen for Ctrl-C")?;
        }
        let listener = Listener {
            control: query.control(),
            bar: bar.clone(),
            patience: if has_functions { Duration::MAX } else { PATIENCE },
            is_signalled,
            is_over: Arc::clone(&is_over),
        };
        std::thread::Builder::new()
            .spawn(move || listener.run())
            .context("cannot start threads")?;
        Ok(Self { bar, is_over })
    }

    pub(super) fn show(&self, progress: &Progress) {
        self.bar.set_length(progress.asked().max(1));
        self.bar.set_position(progress.done());
        self.bar.set_message(progress.to_string());
        self.bar.tick();
    }

    pub(super) fn note(&self, text: &str) {
        self.bar.suspend(|| note(text));
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.is_over.store(true, Relaxed);
        self.bar.finish_and_clear();
    }
}

/// A thread of its own, since writing rows may block the main one.
struct Listener {
    control: Control,
    bar: ProgressBar,
    patience: Duration,
    is_signalled: Arc<AtomicBool>,
    is_over: Arc<AtomicBool>,
}

impl Listener {
    fn run(self) {
        self.wait(Duration::MAX);
        if !self.is_over.load(Relaxed) {
            self.control.stop();
            if self.control.progress().under_way() > 0 {
                let message = "Waiting for the calls under way. Ctrl-C again abandons them.";
                self.bar.suspend(|| note(message));
            }
            self.wait(self.patience);
        }
        self.bar.finish_and_clear();
        std::process::exit(Exit::Interrupted as i32);
    }

    fn wait(&self, patience: Duration) {
        let start = Instant::now();
        while !self.is_signalled.swap(false, Relaxed) && start.elapsed() < patience {
            std::thread::sleep(POLL);
        }
    }
}

/// A decoder's panic on a damaged file is reported as an error, and needs no second message.
pub(super) fn silence_decoders() {
    let hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !pao_files::is_decoding() {
            hook(panic);
        }
    }));
}
