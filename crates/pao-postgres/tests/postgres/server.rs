//! A throwaway PostgreSQL server, on a socket in a temporary folder.
//!
//! The tests of this crate and of the command line, and the benchmark, all include this file.

#![allow(dead_code, reason = "each includer uses a part")]

use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

/// PostgreSQL refuses to run as root, so root hands the server to this user, `nobody`.
const UNPRIVILEGED: u32 = 65534;

/// The server lives until standard input closes, which it does however its starter ends.
const SUPERVISOR: &str = r#"
    folder=$1; shift
    "$@" -D "$folder/data" -k "$folder" </dev/null >"$folder/log" 2>&1 &
    read -r _
    kill -QUIT $!; wait; rm -rf "$folder""#;

const HOW_TO_GET_IT: &str = "Install the server (on Debian: apt-get install postgresql), or set \
    PAO_POSTGRES_BIN to the folder that has initdb, postgres and psql.";

pub(crate) struct Server {
    programs: PathBuf,
    folder: PathBuf,
    port: u16,
    supervisor: Child,
}

impl Server {
    /// The server that all tests of this process share. Without PostgreSQL it says that they are
    /// skipped, or fails if `PAO_REQUIRE_POSTGRES` is 1.
    pub(crate) fn for_tests() -> Option<&'static Self> {
        static SHARED: OnceLock<Option<Server>> = OnceLock::new();
        let start = || {
            if programs().is_some() {
                return Some(Self::start(None, |_| Ok(())).expect("cannot start PostgreSQL"));
            }
            let is_required =
                std::env::var_os("PAO_REQUIRE_POSTGRES").is_some_and(|value| value == "1");
            assert!(
                !is_required,
                "PAO_REQUIRE_POSTGRES is 1, and there is no PostgreSQL. {HOW_TO_GET_IT}"
            );
            // The test runner hides what `eprintln!` writes, but not this.
            let _ = writeln!(
                io::stderr(),
                "\nSKIPPED: the tests that need a PostgreSQL server did not run, although they \
                 are listed as ok.\n{HOW_TO_GET_IT}\n"
            );
            None
        };
        SHARED.get_or_init(start).as_ref()
    }

    /// Starts a server, which also listens on 127.0.0.1 if it is given a port. `prepare` may add
    /// to its data folder first.
    pub(crate) fn start(
        port: Option<u16>,
        prepare: impl FnOnce(&Path) -> io::Result<()>,
    ) -> io::Result<Self> {
        let missing = || io::Error::other(format!("there is no PostgreSQL. {HOW_TO_GET_IT}"));
        let programs = programs().ok_or_else(missing)?;
        // The path of a socket must be short, and open to the server's user.
        let folder = tempfile::Builder::new().prefix("pao-pg-").tempdir_in("/tmp")?;
        let owner = (folder.path().metadata()?.uid() == 0).then_some(UNPRIVILEGED);
        let command = |program: &Path| {
            let mut command = Command::new(program);
            command.env_clear().env("PATH", "/usr/bin:/bin").current_dir("/");
            if let Some(owner) = owner {
                command.uid(owner).gid(owner);
            }
            command
        };
        chown(folder.path(), owner, owner)?;
        let data = folder.path().join("data");
        let options =
            ["--no-sync", "--auth=trust", "--username=postgres", "--encoding=UTF8", "--locale=C"];
        let initialized = command(&programs.join("initdb")).args(options).arg(&data).output()?;
        if !initialized.status.success() {
            return Err(io::Error::other(String::from_utf8_lossy(&initialized.stderr)));
        }
        prepare(&data)?;
        for entry in data.read_dir()? {
            chown(entry?.path(), owner, owner)?;
        }

        let address = if port.is_some() { "127.0.0.1" } else { "" };
        let port = port.unwrap_or(5432);
        let supervisor = command(Path::new("/bin/sh"))
            .args(["-c", SUPERVISOR, "sh"])
            .args([folder.path(), &programs.join("postgres")])
            .args(["-h", address, "-p", &port.to_string()])
            .args(["--fsync=off", "--autovacuum=off", "--track_functions=all"])
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            // Ctrl-C must not kill the supervisor before it has cleaned up.
            .process_group(0)
            .spawn()?;
        let server = Self { programs, folder: folder.keep(), port, supervisor };
        server.wait_until_ready()?;
        Ok(server)
    }

    /// The folder of its socket.
    pub(crate) fn folder(&self) -> &Path {
        &self.folder
    }

    /// How its superuser connects to a database.
    pub(crate) fn connection(&self, database: &str) -> String {
        format!("host={} port={} user=postgres dbname={database}", self.folder.display(), self.port)
    }

    /// `psql` on a database, which prints bare rows and stops at the first error.
    pub(crate) fn psql(&self, database: &str) -> Command {
        let mut command = Command::new(self.programs.join("psql"));
        command.env_clear().args(["-XqAt", "-v", "ON_ERROR_STOP=1", &self.connection(database)]);
        command
    }

    fn wait_until_ready(&self) -> io::Result<()> {
        let read = |name: &str| std::fs::read_to_string(self.folder.join(name)).unwrap_or_default();
        let deadline = Instant::now() + Duration::from_secs(120);
        while !read("data/postmaster.pid").lines().any(|line| line.trim() == "ready") {
            if Instant::now() > deadline || read("log").contains("FATAL") {
                return Err(io::Error::other(format!(
                    "the server did not start:\n{}",
                    read("log")
                )));
            }
            std::thread::sleep(Duration::from_millis(20));
        }
        Ok(())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        // Waiting closes its standard input first.
        let _ = self.supervisor.wait();
    }
}

/// The folder with the server's programs. Debian keeps them off the search path.
fn programs() -> Option<PathBuf> {
    let has_server = |folder: &PathBuf| {
        ["initdb", "postgres", "psql"].iter().all(|name| folder.join(name).exists())
    };
    if let Some(folder) = std::env::var_os("PAO_POSTGRES_BIN") {
        return Some(PathBuf::from(folder)).filter(has_server);
    }
    let packaged = Path::new("/usr/lib/postgresql").read_dir().into_iter().flatten().flatten();
    let newest = packaged.map(|version| version.path().join("bin")).filter(has_server).max();
    newest.or_else(|| std::env::split_paths(&std::env::var_os("PATH")?).find(has_server))
}
