//! A cluster of separate processes on loopback: its speed, its losses, and its client's memory.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use super::cli::Cli;
use crate::stats::median;

const ARGUMENTS: usize = 1_000;
const RUNS: usize = 3;

/// Logs each call, waits as many seconds as its argument says, and tells whether a number is even.
const EVEN: &str = "import sys, time
wait = float(sys.argv[1])
log = open('calls', 'ab', buffering=0)
for line in sys.stdin:
    if wait:
        log.write(b'.')
        time.sleep(wait)
    print('true' if line[-3] in '02468' else 'false', flush=True)
";

struct Bench {
    cli: PathBuf,
    folder: tempfile::TempDir,
}

/// A process, and the file of its messages.
struct Process(Child, PathBuf);

struct Cluster {
    flags: [String; 2],
    /// The scheduler is the first.
    servers: Vec<Process>,
}

pub(super) fn run(cli: &Cli) -> Result<()> {
    let bench = Bench { cli: cli.path()?, folder: tempfile::tempdir()? };
    fs::write(bench.path("even.py"), EVEN)?;
    bench.table("t.csv", ARGUMENTS)?;
    bench.speed()?;
    bench.loss()?;
    bench.memory()
}

impl Bench {
    fn speed(&self) -> Result<()> {
        println!("| executors | seconds | times as fast |\n|--:|--:|--:|");
        let mut one = None;
        for executors in [1, 2, 4] {
            let cluster = self.cluster(executors, 0.02)?;
            let once = |_| {
                let start = Instant::now();
                self.query(&cluster, "t.csv", "id")?.finish(ARGUMENTS / 2)?;
                Ok(start.elapsed().as_secs_f64())
            };
            let seconds = median((0..RUNS).map(once).collect::<Result<Vec<_>>>()?);
            println!(
                "| {executors} | {seconds:.2} | {:.2} |",
                *one.get_or_insert(seconds) / seconds
            );
        }
        Ok(())
    }

    fn loss(&self) -> Result<()> {
        let mut cluster = self.cluster(4, 0.02)?;
        fs::write(self.path("calls"), "")?;
        let calls = || self.path("calls").metadata().map(|log| log.len() as usize);
        let mut client = self.query(&cluster, "t.csv", "id")?;
        while calls()? < ARGUMENTS / 2 && client.0.try_wait()?.is_none() {
            sleep(Duration::from_millis(5));
        }
        cluster.servers.pop();
        let killed = Instant::now();
        client.finish(ARGUMENTS / 2)?;
        println!(
            "\nWith one of four executors killed halfway, the query ends {:.1} s later and repeats \
             {} of {ARGUMENTS} calls.\n",
            killed.elapsed().as_secs_f64(),
            calls()? - ARGUMENTS
        );
        Ok(())
    }

    fn memory(&self) -> Result<()> {
        println!("| rows | distinct arguments | client, MB | seconds |\n|--:|--:|--:|--:|");
        let cluster = self.cluster(2, 0.0)?;
        for rows in [1_000_000, 10_000_000] {
            self.table("t.parquet", rows)?;
            for distinct in [ARGUMENTS, rows] {
                let start = Instant::now();
                let client = self.query(&cluster, "t.parquet", &format!("id % {distinct}"))?;
                let peak = client.finish(rows / 2)? / 1000;
                println!("| {rows} | {distinct} | {peak} | {:.1} |", start.elapsed().as_secs_f64());
            }
        }
        Ok(())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn start(&self, words: &[&str]) -> Result<Process> {
        let (file, log) = tempfile::NamedTempFile::new_in(&self.folder)?.keep()?;
        let mut command = Command::new(&self.cli);
        command.args(words).current_dir(&self.folder).env("TMPDIR", self.folder.path());
        Ok(Process(command.stdout(File::try_clone(&file)?).stderr(file).spawn()?, log))
    }

    fn table(&self, name: &str, rows: usize) -> Result<()> {
        let sql = format!("SELECT id FROM range({rows}) t(id)");
        let mut writer = self.start(&["run", &sql, "--output", name])?;
        writer.wait_for("Wrote").map(drop)
    }

    fn cluster(&self, executors: usize, wait: f64) -> Result<Cluster> {
        let mut servers = vec![self.start(&["scheduler", "--listen=127.0.0.1:0"])?];
        let said = servers[0].wait_for(".\n")?;
        let address = said.trim_end_matches(".\n").rsplit(' ').next().context("no address")?;
        let function = format!("--function=even=python3 even.py {wait}");
        for _ in 0..executors {
            let mut executor = self.start(&["executor", "--scheduler", address, &function])?;
            executor.wait_for("Joined")?;
            servers.push(executor);
        }
        let flags = [format!("--cluster={address}"), function];
        // A new scheduler keeps its first client waiting.
        self.start(&["run", "SELECT 1", &flags[0]])?.wait_for("(1 row)")?;
        Ok(Cluster { flags, servers })
    }

    fn query(&self, cluster: &Cluster, table: &str, argument: &str) -> Result<Process> {
        let sql = format!("SELECT count(*) AS n FROM '{table}' WHERE even({argument})");
        self.start(&["run", &sql, "--format=csv", "--quiet", &cluster.flags[0], &cluster.flags[1]])
    }
}

impl Process {
    fn wait_for(&mut self, words: &str) -> Result<String> {
        loop {
            let (has_ended, said) = (self.0.try_wait()?.is_some(), fs::read_to_string(&self.1)?);
            if said.contains(words) {
                return Ok(said);
            }
            ensure!(!has_ended, "pao-cli has failed: {said}");
            sleep(Duration::from_millis(5));
        }
    }

    /// Waits for a query that must give this count. Returns its peak of memory in kB, on Linux.
    fn finish(mut self, count: usize) -> Result<u64> {
        let (status, mut peak) = (Path::new("/proc").join(format!("{}/status", self.0.id())), 0);
        while self.0.try_wait()?.is_none() {
            let text = fs::read_to_string(&status).unwrap_or_default();
            let line =
                text.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
            peak = line.and_then(|line| line.trim().parse().ok()).unwrap_or(peak);
            sleep(Duration::from_millis(5));
        }
        self.wait_for(&format!("n\n{count}\n")).map(|_| peak)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
