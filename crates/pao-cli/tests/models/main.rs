//! Programs and `ai_filter` through the real binary, alone and on a cluster, against a stand-in
//! service on loopback.
#![cfg(all(feature = "sql", unix))]

mod budgets;
#[cfg(feature = "cluster")]
mod cluster;
mod forecasts;
mod programs;
mod questions;
mod reruns;
#[path = "../../../pao-functions/tests/calls/stand_in.rs"]
mod stand_in;
mod tasks;

use std::collections::BTreeSet;
use std::fs;
use std::io::Read;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process_group};
use stand_in::{Reply, Request, StandIn};
use tempfile::TempDir;

const REVIEWS: i64 = 600;
const FILMS: i64 = 30;

/// The written order asks about every review, though only three films pass.
const QUERY: &str = "SELECT r.id FROM reviews r JOIN films f ON r.film = f.id
    WHERE ai_filter('Divisible by 2?', r.id, r.text) AND ai_filter('Divisible by 10?', f.id)
    ORDER BY r.id";

/// One question about each review.
const SCAN: &str = "SELECT id FROM reviews WHERE ai_filter('Divisible by 2?', id) ORDER BY id";

fn film_of(review: i64) -> i64 {
    review / 20
}

/// The CSV of the reviews that pass.
fn ids(passes: impl Fn(i64) -> bool) -> String {
    (0..REVIEWS).filter(|&id| passes(id)).fold("id\n".into(), |csv, id| format!("{csv}{id}\n"))
}

fn rows_of_query() -> String {
    ids(|id| id % 2 == 0 && film_of(id) % 10 == 0)
}

/// Answers "Divisible by N?" about the sum of the numbers that it is given.
fn divisible(request: &Request) -> Reply {
    let divisor = request.prompt().rsplit(' ').next().unwrap().trim_end_matches('?');
    let sum: i64 = (0..2).filter_map(|i| request.argument(i).as_i64()).sum();
    Reply::answer(sum % divisor.parse::<i64>().unwrap() == 0)
}

/// How many requests repeated an earlier one.
fn repeats(server: &StandIn) -> usize {
    let requests = server.requests();
    requests.len()
        - requests.iter().map(|r| r.body["messages"].to_string()).collect::<BTreeSet<_>>().len()
}

fn llm(server: &StandIn) -> String {
    format!("--llm-url {} --llm-model stand-in", server.url())
}

fn until(condition: impl Fn() -> bool) {
    for _ in 0..12_000 {
        if condition() {
            return;
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    panic!("it did not happen within two minutes");
}

/// A working and home folder with the tables `reviews` and `films`.
struct Folder(TempDir);

/// A run in a process group of its own, as a terminal's job is.
struct Running(Child);

#[derive(Debug)]
struct Ran {
    code: Option<i32>,
    out: String,
    err: String,
}

impl Folder {
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        let review = |id| format!("{id},{},{}\n", film_of(id), "word ".repeat(1 + id as usize % 9));
        let reviews: String = (0..REVIEWS).map(review).collect();
        folder.write("reviews.csv", &format!("id,film,text\n{reviews}"));
        let films: String = (0..FILMS).map(|id| format!("{id},Film {id}\n")).collect();
        folder.write("films.csv", &format!("id,title\n{films}"));
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    fn lines(&self, name: &str) -> Vec<String> {
        fs::read_to_string(self.path(name)).unwrap_or_default().lines().map(Into::into).collect()
    }

    /// `flags` are split as a shell would split them.
    fn start(&self, command: &str, sql: &str, flags: &str) -> Running {
        self.write("q.sql", sql);
        let tables = "--table=reviews=reviews.csv --table=films=films.csv";
        Running(self.command(&format!("{command} q.sql {tables} {flags}")).spawn().unwrap())
    }

    fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_pao-cli"));
        command
            .args(shlex::split(words).unwrap())
            .current_dir(self.0.path())
            .env("XDG_CACHE_HOME", self.path("cache"))
            .env("OPENAI_API_KEY", "sk-never-shown")
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .process_group(0);
        command
    }

    fn run(&self, sql: &str, flags: &str) -> Ran {
        self.start("run", sql, &format!("--format csv {flags}")).wait()
    }
}

impl Running {
    fn signal(&self, signal: Signal) {
        kill_process_group(Pid::from_child(&self.0), signal).unwrap();
    }

    /// Consumes standard error up to these words.
    fn read_until(&mut self, words: &str) {
        let (stderr, mut seen) = (self.0.stderr.as_mut().unwrap(), Vec::new());
        while !seen.ends_with(words.as_bytes()) {
            let mut byte = [0];
            stderr.read_exact(&mut byte).expect(words);
            seen.extend(byte);
        }
    }

    fn wait(self) -> Ran {
        let output = self.0.wait_with_output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|b| String::from_utf8(b).unwrap());
        assert!(!out.contains("sk-never") && !err.contains("sk-never"), "{out}{err}");
        Ran { code: output.status.code(), out, err }
    }
}

impl Ran {
    #[track_caller]
    fn done(self) -> String {
        assert_eq!(self.code, Some(0), "{}", self.err);
        self.out
    }

    #[track_caller]
    fn says(self, part: &str) -> Self {
        assert!(self.err.contains(part), "{part:?} is not in:\n{}", self.err);
        self
    }

    /// A run that fails prints no row.
    #[track_caller]
    fn fails(self, code: i32, part: &str) -> Self {
        assert_eq!((self.code, self.out.as_str()), (Some(code), ""), "{}", self.err);
        self.says(part)
    }
}
