//! `pao-cli run` and `pao-cli optimize` on files, as a user calls them.
#![cfg(feature = "sql")]

mod commands;
mod files;
mod inputs;
mod outputs;

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use tempfile::TempDir;

const PEOPLE: &str = "ID,Name,Unit Price,born\n1,Zoë,1.5,2020-01-02\n2,\"Lee, Bo\",,2021-12-25\n";

/// A working folder that holds `people.csv`.
struct Folder(TempDir);

#[derive(Debug)]
struct Ran {
    code: i32,
    out: String,
    err: String,
}

impl Folder {
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("people.csv", PEOPLE);
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|e| e.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// `arguments` are split as a shell would split them.
    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_pao-cli"));
        command.args(shlex::split(arguments).unwrap()).current_dir(self.0.path());
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    fn pao(&self, arguments: &str) -> Ran {
        Ran::of(self.command(arguments).output().unwrap())
    }

    /// Runs `sql` with `people.csv` as the table `people`.
    fn run(&self, sql: impl AsRef<[u8]>, flags: &str) -> Ran {
        self.write("q.sql", sql);
        self.pao(&format!("run q.sql --table people=people.csv {flags}"))
    }

    /// The rows of `sql` as CSV.
    #[track_caller]
    fn csv(&self, sql: impl AsRef<[u8]>, flags: &str) -> String {
        self.run(sql, &format!("--format csv {flags}")).done()
    }
}

impl Ran {
    fn of(output: std::process::Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            code: output.status.code().unwrap_or(-1),
            out: text(output.stdout),
            err: text(output.stderr),
        }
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
