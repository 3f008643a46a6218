//! One process of a pool, here or on a host.

use std::sync::Arc;
use std::time::Duration;

use super::command::Program;
use super::process::{Process, Silence};
use super::remote::Remote;
use crate::error::Error;
use crate::hosts::Turn;

#[derive(Debug)]
pub(super) struct Worker {
    place: Place,
    pub(super) answers: usize,
    /// The time of each of its latest calls.
    pub(super) pace: Duration,
}

#[derive(Debug)]
enum Place {
    Here(Box<Process>),
    /// On the host of this number.
    There(Remote, usize),
}

impl Worker {
    /// `None` if the host is lost.
    pub(super) async fn start(
        program: &Program,
        turn: Option<&Turn>,
    ) -> Option<Result<Self, Error>> {
        let Program { name, words, .. } = program;
        let place = match turn {
            Some(turn) => {
                Remote::start(turn.host(), name).await?.map(|at| Place::There(at, turn.index))
            }
            None => Process::start(words).map(|here| Place::Here(here.into())).map_err(|error| {
                let (function, program) = (name.clone(), words[0].clone());
                Error::Start { function, program, source: Arc::new(error) }
            }),
        };
        Some(place.map(|place| Self { place, answers: 0, pace: Duration::ZERO }))
    }

    pub(super) fn host(&self) -> Option<usize> {
        if let Place::There(_, host) = self.place { Some(host) } else { None }
    }

    pub(super) fn send(&mut self, line: &str) {
        match &mut self.place {
            Place::Here(process) => process.send(line),
            Place::There(remote, _) => remote.send(line),
        }
    }

    /// `None` if the host is lost.
    pub(super) async fn receive(&mut self, patience: Duration) -> Option<Result<Vec<u8>, Silence>> {
        match &mut self.place {
            Place::Here(process) => Some(process.receive(patience).await),
            Place::There(remote, _) => remote.receive(patience).await,
        }
    }

    /// What the program wrote unasked.
    pub(super) async fn close(self) -> Vec<u8> {
        match self.place {
            Place::Here(process) => process.close().await,
            Place::There(remote, _) => remote.close().await,
        }
    }

    pub(super) async fn kill(self) {
        if let Place::Here(process) = self.place {
            process.kill().await;
        }
    }
}
