//! A scheduler and executors as processes of their own, on loopback.

mod calls;
mod faults;
mod rows;
mod s3;

use std::fs::File;
use std::process::Child;

use rustix::process::{Pid, Signal, kill_process};

use crate::{Folder, until};

/// Logs each line to the file of its first argument, waits as long as the second says, and tells
/// whether a number is even.
const EVEN: &str = "import json, os, sys, time
open(sys.argv[1] + '.pid', 'w').write(str(os.getpid()))
for line in sys.stdin:
    with open(sys.argv[1], 'a') as log:
        log.write(line)
    time.sleep(float(sys.argv[2]))
    print(json.dumps(json.loads(line)[0] % 2 == 0), flush=True)
";

const EVENS: &str = "SELECT id FROM reviews WHERE even(id) ORDER BY id";

/// The client's command would leave a file, were it ever started.
const CLIENT: &str = "--function 'even=touch started'";

struct Server {
    child: Child,
    address: String,
}

struct Cluster<'a> {
    folder: &'a Folder,
    scheduler: Server,
    executors: Vec<Server>,
}

impl Server {
    /// Starts it in a folder of its own, so that a relative path cannot work by chance.
    fn start(folder: &Folder, words: &str, ready: &str, variables: &[(&str, String)]) -> Self {
        let home = tempfile::tempdir_in(folder.path("")).unwrap().keep();
        let mut command = folder.command(words);
        command.current_dir(&home).env("TMPDIR", &home).envs(variables.iter().cloned());
        let child = command.stderr(File::create(home.join("log")).unwrap()).spawn().unwrap();
        let mut server = Self { child, address: String::new() };
        let log = || std::fs::read_to_string(home.join("log")).unwrap();
        until(|| log().contains(ready) || log().contains("error"));
        assert!(log().contains(ready), "{}", log());
        server.address =
            log().split("listens on ").nth(1).unwrap().split(".\n").next().unwrap().into();
        server
    }

    fn kill(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }

    fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.kill();
    }
}

impl<'a> Cluster<'a> {
    fn new(folder: &'a Folder) -> Self {
        folder.write("even.py", EVEN);
        let scheduler = Server::start(folder, "scheduler --listen :0", ".\n", &[]);
        Self { folder, scheduler, executors: Vec::new() }
    }

    /// Each executor has `even`, with a log of its own, and the flags for its number.
    fn with_even(
        folder: &'a Folder,
        count: usize,
        wait: f64,
        flags: impl Fn(usize) -> String,
    ) -> Self {
        let mut cluster = Self::new(folder);
        for number in 0..count {
            let [program, log] =
                ["even.py", &format!("calls{number}")].map(|name| folder.path(name));
            let command = format!("python3 {} {} {wait}", program.display(), log.display());
            cluster.join(&format!("--function 'even={command}' {}", flags(number)), &[]);
        }
        cluster
    }

    fn join(&mut self, flags: &str, variables: &[(&str, String)]) {
        let words = format!("executor --scheduler {} --threads 2 {flags}", self.scheduler.address);
        self.executors.push(Server::start(self.folder, &words, "Joined", variables));
    }

    fn flag(&self) -> String {
        format!("--cluster {}", self.scheduler.address)
    }

    /// The lines that each executor's `even` has read.
    fn calls(&self) -> Vec<Vec<String>> {
        (0..self.executors.len())
            .map(|number| self.folder.lines(&format!("calls{number}")))
            .collect()
    }

    fn total(&self) -> usize {
        self.calls().concat().len()
    }
}

fn no_flags(_: usize) -> String {
    String::new()
}
