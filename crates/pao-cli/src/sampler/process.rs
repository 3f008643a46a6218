//! A child process that is asked line by line, can never block us, and does not outlive us.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender, SyncSender};
use std::thread;
use std::time::{Duration, Instant};

use super::SamplerError;

/// A longer line is cut into pieces, and so is no valid answer.
const MAX_LINE: u64 = 32 << 20;
/// How long a program may take to end once its input is closed.
const GRACE: Duration = Duration::from_secs(5);
/// How often a wait looks for Ctrl-C.
const TICK: Duration = Duration::from_millis(50);

pub(super) struct Process {
    child: Child,
    questions: Option<Sender<String>>,
    answers: Receiver<String>,
    interrupted: Arc<AtomicBool>,
}

impl Process {
    pub(super) fn start(program: &str, arguments: &[String]) -> io::Result<Self> {
        let interrupted = Arc::new(AtomicBool::new(false));
        for &signal in signal_hook::consts::TERM_SIGNALS {
            signal_hook::flag::register(signal, Arc::clone(&interrupted))?;
        }
        let mut command = Command::new(program);
        // In a group of its own, whatever the program starts can be ended with it.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let mut child =
            command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let pipes = child.stdin.take().zip(child.stdout.take());
        let (mut stdin, stdout) = pipes.ok_or(io::ErrorKind::BrokenPipe)?;
        let (questions, to_write) = mpsc::channel::<String>();
        let (read, answers) = mpsc::sync_channel(1);
        // A failed write shows as a missing answer, with the exit status as its cause.
        thread::spawn(move || {
            to_write.iter().try_for_each(|line| stdin.write_all(line.as_bytes()))
        });
        thread::spawn(move || forward_lines(stdout, &read));
        Ok(Self { child, questions: Some(questions), answers, interrupted })
    }

    pub(super) fn ask(&mut self, line: String, limit: Duration) -> Result<String, SamplerError> {
        let start = Instant::now();
        let _ = self.questions.as_ref().map(|questions| questions.send(line));
        let mut has_ended = false;
        while !self.interrupted.load(Ordering::Relaxed) {
            match self.answers.recv_timeout(if has_ended { GRACE / 5 } else { TICK }) {
                Ok(answer) => return Ok(answer),
                Err(RecvTimeoutError::Timeout) if start.elapsed() > limit => {
                    return Err(SamplerError::Silent(limit));
                }
                // What a dead program started may still hold its output open.
                Err(RecvTimeoutError::Timeout) if !has_ended => has_ended = self.status().is_some(),
                Err(_) => {
                    self.close();
                    let status = self.status().map(|status| status.to_string());
                    return Err(SamplerError::Ended(
                        status.unwrap_or("it closed its output".into()),
                    ));
                }
            }
        }
        Err(SamplerError::Interrupted)
    }

    pub(super) fn unasked_line(&self) -> Option<String> {
        self.answers.try_recv().ok()
    }

    /// Closes the input, waits a little for the end, and returns the first lines still unread.
    pub(super) fn close(&mut self) -> Vec<String> {
        self.questions = None;
        let (start, mut lines) = (Instant::now(), Vec::new());
        while start.elapsed() < GRACE && lines.len() < 1000 {
            match self.answers.recv_timeout(TICK) {
                Ok(line) => lines.push(line),
                Err(_) if self.status().is_some() => break,
                Err(_) => thread::sleep(Duration::from_millis(1)),
            }
        }
        lines
    }

    fn status(&mut self) -> Option<ExitStatus> {
        self.child.try_wait().ok().flatten()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        #[cfg(unix)]
        {
            use rustix::process::{Pid, Signal, kill_process_group};
            let _ = kill_process_group(Pid::from_child(&self.child), Signal::KILL);
        }
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn forward_lines(output: impl Read, lines: &SyncSender<String>) {
    let (mut output, mut bytes) = (BufReader::new(output), Vec::new());
    while output.by_ref().take(MAX_LINE).read_until(b'\n', &mut bytes).is_ok_and(|read| read > 0) {
        let line = String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').trim().to_owned();
        if !line.is_empty() && lines.send(line).is_err() {
            return;
        }
        bytes.clear();
    }
}
