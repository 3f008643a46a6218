//! `--postgres` against a real, throwaway server, as a user calls it.
#![cfg(all(feature = "sql", unix))]

/// A new database with this setup, or the end of a test that has no server.
macro_rules! database {
    ($setup:expr) => {
        match crate::Database::new($setup) {
            Some(database) => database,
            None => return,
        }
    };
}

mod failures;
mod functions;
mod results;
#[path = "../../../pao-postgres/tests/postgres/server.rs"]
mod server;
#[path = "../../../pao-functions/tests/calls/stand_in.rs"]
mod stand_in;

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};

use server::Server;
use tempfile::TempDir;

/// A database, and a working folder.
struct Database {
    server: &'static Server,
    name: String,
    folder: TempDir,
}

#[derive(Debug)]
struct Ran {
    code: i32,
    out: String,
    err: String,
}

impl Database {
    fn new(setup: &str) -> Option<Self> {
        static NUMBER: AtomicU32 = AtomicU32::new(0);
        let server = Server::for_tests()?;
        let name = format!("test_{}", NUMBER.fetch_add(1, Ordering::Relaxed));
        let create = format!("CREATE DATABASE {name} TEMPLATE template0");
        Ran::of(server.psql("postgres").args(["-c", &create]).output()).done();
        let database = Self { server, name, folder: tempfile::tempdir().unwrap() };
        database.psql(setup);
        Some(database)
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn connection(&self) -> String {
        self.server.connection(&self.name)
    }

    /// What psql prints for a file with this text.
    #[track_caller]
    fn psql(&self, sql: &str) -> String {
        let file = self.path("psql.sql");
        fs::write(&file, sql).unwrap();
        Ran::of(self.server.psql(&self.name).args(["-F,", "-f"]).arg(file).output()).done()
    }

    /// `pao-cli` with `sql` in `q.sql`. No setting of the tester's reaches it, and whatever the
    /// arguments leave open leads to the throwaway server.
    fn command(&self, sql: &str, arguments: &str) -> Command {
        fs::write(self.path("q.sql"), sql).unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_pao-cli"));
        command.args(shlex::split(arguments).unwrap()).current_dir(self.folder.path());
        command.env_clear().env("PATH", "/usr/bin:/bin").env("PGHOST", self.server.folder());
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    fn connected(&self, sql: &str, arguments: &str) -> Command {
        self.command(sql, &format!("{arguments} q.sql --postgres '{}'", self.connection()))
    }

    fn pao(&self, sql: &str, arguments: &str) -> Ran {
        Ran::of(self.connected(sql, arguments).output())
    }
}

impl Ran {
    fn of(output: std::io::Result<Output>) -> Self {
        let (output, text) = (output.unwrap(), |bytes| String::from_utf8(bytes).unwrap());
        let code = output.status.code().unwrap_or(-1);
        Self { code, out: text(output.stdout), err: text(output.stderr) }
    }

    #[track_caller]
    fn done(self) -> String {
        assert_eq!(self.code, 0, "{self:?}");
        self.out
    }

    #[track_caller]
    fn says(self, part: &str) -> Self {
        assert!(self.err.contains(part), "{self:?} does not say {part:?}");
        self
    }

    #[track_caller]
    fn fails(self, code: i32, part: &str) -> Self {
        assert_eq!((self.code, self.out.as_str()), (code, ""), "{}", self.err);
        self.says(part)
    }
}
