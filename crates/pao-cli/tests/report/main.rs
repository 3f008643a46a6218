//! `optimize --report`: what the page shows, and where it may be written.

mod file;
mod page;

use std::process::{Command, Output};

use serde_json::{Value, json};
use tempfile::TempDir;

/// Two equally expensive filters on one table: whichever keeps fewer rows should run first.
fn two_filters([first, second]: [&str; 2]) -> Value {
    json!({
        "tables": [{"name": "t", "rows": 100000}],
        "predicates": [
            {"name": first, "tables": ["t"], "cost": 100, "simulate": 0.3},
            {"name": second, "tables": ["t"], "cost": 100, "simulate": 0.6},
        ],
    })
}

/// A folder that holds `query.json`.
struct Folder(TempDir);

impl Folder {
    fn new(query: &Value) -> Self {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("query.json"), query.to_string()).unwrap();
        Self(folder)
    }

    fn command(&self) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_pao-cli"));
        command.current_dir(self.0.path()).arg("optimize");
        command
    }

    fn optimize(&self, report: &str, flags: &[&str]) -> Output {
        self.command().args(["query.json", "--report", report]).args(flags).output().unwrap()
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }
}
