//! A process on a host, at both ends of its line.

#[cfg(unix)]
use std::os::unix::process::ExitStatusExt;
#[cfg(windows)]
use std::os::windows::process::ExitStatusExt;
use std::process::ExitStatus;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::command::Program;
use super::process::{Process, Silence};
use crate::error::Error;
use crate::hosts::{Host, Line, Request};

/// Each is answered by one [`Reply`], and that by the bytes that the program wrote.
#[derive(Serialize, Deserialize)]
enum Order {
    Receive { lines: Vec<String>, patience: Duration },
    Close,
}

#[derive(Serialize, Deserialize)]
enum Reply {
    Wrote,
    Ended(Option<i32>),
    Hung,
    Unflushed,
    Skipped,
    EndlessLine,
}

/// Works as a [`Process`] does. Dropping it kills the process.
#[derive(Debug)]
pub(super) struct Remote {
    line: Line,
    unsent: Vec<String>,
}

impl Remote {
    /// `None` if the host is lost.
    pub(super) async fn start(host: &Host, name: &str) -> Option<Result<Self, Error>> {
        let mut line = host.ask(&Request::Start(name.into())).await?;
        Some(match host.lost_unless(line.hear::<Result<(), String>>().await)? {
            Ok(()) => Ok(Self { line, unsent: Vec::new() }),
            Err(problem) => Err(Error::Host { address: host.address().into(), problem }),
        })
    }

    pub(super) fn send(&mut self, line: &str) {
        self.unsent.push(line.into());
    }

    /// `None` if the host is lost.
    pub(super) async fn receive(&mut self, patience: Duration) -> Option<Result<Vec<u8>, Silence>> {
        let lines = std::mem::take(&mut self.unsent);
        self.order(&Order::Receive { lines, patience }).await
    }

    pub(super) async fn close(mut self) -> Vec<u8> {
        self.order(&Order::Close).await.and_then(Result::ok).unwrap_or_default()
    }

    async fn order(&mut self, order: &Order) -> Option<Result<Vec<u8>, Silence>> {
        self.line.say(order).await?;
        Some(Err(match self.line.hear().await? {
            Reply::Wrote => return self.line.receive().await.map(Ok),
            Reply::Ended(status) => {
                Silence::Ended(status.map(|raw| ExitStatus::from_raw(raw as _)))
            }
            Reply::Hung => Silence::Hung,
            Reply::Unflushed => Silence::Unflushed,
            Reply::Skipped => Silence::Skipped,
            Reply::EndlessLine => Silence::EndlessLine,
        }))
    }
}

/// Runs one process for the [`Remote`] at the other end.
pub(crate) async fn serve(program: &Program, line: &mut Line) -> Option<()> {
    let Program { name, words, .. } = program;
    let started = Process::start(words);
    let problem = |error| format!("cannot start {:?} for the function {name}: {error}", words[0]);
    line.say(&started.as_ref().map(drop).map_err(problem)).await?;
    let mut process = started.ok()?;
    if follow(&mut process, line).await.is_none() {
        process.kill().await;
        return None;
    }
    reply(line, Ok(process.close().await)).await
}

#[cfg(unix)]
fn raw(status: ExitStatus) -> Option<i32> {
    Some(status.into_raw())
}

#[cfg(windows)]
fn raw(status: ExitStatus) -> Option<i32> {
    status.code()
}

/// Follows orders up to the one to close.
async fn follow(process: &mut Process, line: &mut Line) -> Option<()> {
    while let Order::Receive { lines, patience } = line.hear().await? {
        lines.iter().for_each(|text| process.send(text));
        let received = line.while_open(process.receive(patience)).await?;
        reply(line, received).await?;
    }
    Some(())
}

async fn reply(line: &mut Line, received: Result<Vec<u8>, Silence>) -> Option<()> {
    line.say(&match &received {
        Ok(_) => Reply::Wrote,
        Err(Silence::Ended(status)) => Reply::Ended(status.and_then(raw)),
        Err(Silence::Hung) => Reply::Hung,
        Err(Silence::Unflushed) => Reply::Unflushed,
        Err(Silence::Skipped) => Reply::Skipped,
        Err(Silence::EndlessLine) => Reply::EndlessLine,
    })
    .await?;
    let Ok(text) = received else { return Some(()) };
    line.send(text).await
}
