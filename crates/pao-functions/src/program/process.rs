//! One running copy of a program: lines in, lines out, and the ways in which it falls silent.

use std::io;
use std::process::{ExitStatus, Stdio};
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::process::{Child, ChildStdin, ChildStdout, Command};
use tokio::time::{Instant, sleep_until, timeout};

use super::group::Group;

/// The longest answer, in bytes.
pub(super) const MAX_LINE: usize = 64 << 20;

/// How long a program has to exit once its input is closed.
const GRACE: Duration = Duration::from_secs(2);

/// How often a silent program is looked at.
const GLANCE: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub(super) struct Process {
    child: Child,
    group: Group,
    /// `None` once it is closed, by either side.
    input: Option<ChildStdin>,
    output: ChildStdout,
    unsent: Vec<u8>,
    unread: Vec<u8>,
}

/// Why no line came. The process is of no more use.
pub(super) enum Silence {
    Ended(Option<ExitStatus>),
    Hung,
    Unflushed,
    /// It has read all and has nothing to add, so it passed over one of the lines.
    Skipped,
    EndlessLine,
}

impl Process {
    pub(super) fn start(words: &[String]) -> io::Result<Self> {
        let mut command = Command::new(&words[0]);
        command.args(&words[1..]).stdin(Stdio::piped()).stdout(Stdio::piped()).kill_on_drop(true);
        let group = Group::around(&mut command);
        let mut child = command.spawn()?;
        let output = child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?;
        let input = child.stdin.take();
        Ok(Self { child, group, input, output, unsent: Vec::new(), unread: Vec::new() })
    }

    /// Queues a line, which [`Self::receive`] writes.
    pub(super) fn send(&mut self, line: &str) {
        self.unsent.extend_from_slice(line.as_bytes());
        self.unsent.push(b'\n');
    }

    /// Waits for at least one whole line, and returns all that have come, without the last line
    /// break. It writes meanwhile, so that neither pipe can fill up and block the other.
    pub(super) async fn receive(&mut self, patience: Duration) -> Result<Vec<u8>, Silence> {
        let mut deadline = Instant::now() + patience;
        let (mut exit, mut starved) = (None, false);
        loop {
            let known = self.unread.len();
            self.unread.reserve(8192);
            let glance = deadline.min(Instant::now() + GLANCE);
            tokio::select! {
                biased;
                written = write(&mut self.input, &self.unsent) => match written {
                    Ok(count) => drop(self.unsent.drain(..count)),
                    // Its output will tell what became of it.
                    Err(_) => self.input = None,
                },
                read = self.output.read_buf(&mut self.unread) => {
                    if !read.is_ok_and(|count| count > 0) {
                        let status = timeout(GRACE, self.child.wait()).await;
                        return Err(Silence::Ended(status.ok().and_then(Result::ok)));
                    }
                    if let Some(end) = self.unread[known..].iter().rposition(|&b| b == b'\n') {
                        let rest = self.unread.split_off(known + end + 1);
                        self.unread.pop();
                        return Ok(std::mem::replace(&mut self.unread, rest));
                    }
                    if self.unread.len() > MAX_LINE {
                        return Err(Silence::EndlessLine);
                    }
                }
                // A child of its own may keep the output open after its death.
                status = self.child.wait(), if exit.is_none() => {
                    exit = Some(status.ok());
                    deadline = Instant::now() + GLANCE;
                }
                () = sleep_until(glance) => {
                    let was_starved = std::mem::replace(&mut starved, self.waits_for_input());
                    if glance == deadline || (was_starved && starved) {
                        return Err(match exit {
                            Some(status) => Silence::Ended(status),
                            None => self.diagnose().await,
                        });
                    }
                }
            }
        }
    }

    /// Lets the program exit by itself if it will, and returns what it wrote unasked.
    pub(super) async fn close(mut self) -> Vec<u8> {
        self.read_to_exit().await;
        let rest = std::mem::take(&mut self.unread);
        self.kill().await;
        rest
    }

    pub(super) async fn kill(mut self) {
        self.group.end().await;
        let _ = self.child.kill().await;
    }

    /// Closes the input, upon which a program that is not stuck writes what it has, and exits.
    async fn diagnose(&mut self) -> Silence {
        let (was_idle, was_fed) = (self.waits_for_input(), self.unsent.is_empty());
        let exited = self.read_to_exit().await;
        match self.unread.contains(&b'\n') {
            // One that is merely slow may answer just now, so only an idle one is blamed.
            true if was_idle => Silence::Unflushed,
            false if was_idle || (was_fed && exited) => Silence::Skipped,
            _ => Silence::Hung,
        }
    }

    /// Says whether the program exited in time, and successfully.
    async fn read_to_exit(&mut self) -> bool {
        self.input = None;
        let mut output = (&mut self.output).take(MAX_LINE as u64);
        let both = async { tokio::join!(output.read_to_end(&mut self.unread), self.child.wait()) };
        matches!(timeout(GRACE, both).await, Ok((_, Ok(status))) if status.success())
    }

    /// Whether the program can do nothing until we write more, which spares the user the whole
    /// time-out: it is one thread without children, asleep in a read of its standard input. Only
    /// Linux says so.
    fn waits_for_input(&self) -> bool {
        let observe = |id: u32| {
            let file = |name| std::fs::read_to_string(format!("/proc/{id}/task/{id}/{name}")).ok();
            Some(
                std::fs::read_dir(format!("/proc/{id}/task")).ok()?.count() == 1
                    && file("children")?.is_empty()
                    && file("wchan")?.contains("pipe_read")
                    && file("syscall")?.split(' ').nth(1)? == "0x0",
            )
        };
        self.unsent.is_empty() && self.child.id().and_then(observe) == Some(true)
    }
}

/// Never finishes if there is nothing to write, or nowhere to write it.
async fn write(input: &mut Option<ChildStdin>, bytes: &[u8]) -> io::Result<usize> {
    match input {
        Some(input) if !bytes.is_empty() => input.write(bytes).await,
        _ => std::future::pending().await,
    }
}
