//! How to run a program, and what its stored answers hold for.

use std::path::Path;

use crate::error::Error;
use crate::hosts::{Description, Hosts};
use crate::store::{Fingerprint, Shelf, Store};
use crate::types::Type;

/// Arguments with these endings are code. Any other file may be one that the program writes.
const SCRIPTS: [&str; 16] = [
    "awk", "bash", "cjs", "jar", "jl", "jq", "js", "lua", "mjs", "php", "pl", "py", "r", "rb",
    "sh", "ts",
];

/// How to run a program. [`Session::program`](crate::Session::program) makes a function of it.
///
/// Its processes live until the session is closed and never outlive this process. They inherit the
/// environment, the working directory and standard error.
#[derive(Debug, Clone)]
pub struct Program {
    pub(super) name: String,
    /// Never empty.
    pub(super) words: Vec<String>,
    pub(super) returns: Type,
    pub(super) copies: usize,
    store: Option<Store>,
}

impl Program {
    /// One process that returns booleans. `command` is split into words as a shell would split
    /// it, and started without a shell. `name` appears in errors.
    pub fn new(name: impl Into<String>, command: &str) -> Result<Self, Error> {
        let name = name.into();
        let invalid = |problem| Error::Invalid(format!("function {name}: the command {problem}"));
        let words = shlex::split(command).ok_or_else(|| invalid("has an unclosed quote"))?;
        if words.is_empty() {
            return Err(invalid("is empty"));
        }
        Ok(Self { name, words, returns: Type::Boolean, copies: 1, store: None })
    }

    /// Sets the type of its answers.
    #[must_use]
    pub fn returning(mut self, returns: Type) -> Self {
        self.returns = returns;
        self
    }

    /// Lets up to this many processes work at once, within the session's jobs.
    #[must_use]
    pub fn with_copies(mut self, copies: usize) -> Self {
        self.copies = copies;
        self
    }

    /// Keeps its answers between runs. They hold for this command, this type, and the present
    /// contents of the scripts that the command names, but not of what those import.
    #[must_use]
    pub fn with_store(mut self, store: Store) -> Self {
        self.store = Some(store);
        self
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    /// Answers from hosts are kept under the commands of those, which need not be this one.
    pub(crate) fn shelf(&self, hosts: Option<&Hosts>) -> Option<Shelf> {
        let store = self.store.as_ref()?;
        let theirs = hosts.iter().flat_map(|hosts| hosts.all());
        let theirs = theirs.filter_map(|host| Some(host.description.programs.get(&self.name)?.1));
        Some(
            store.shelf(
                Fingerprint::shared(theirs).unwrap_or_else(|| self.fingerprint()),
                self.returns,
            ),
        )
    }

    pub(crate) fn describe(&self) -> (String, Fingerprint, bool) {
        (self.returns.to_string(), self.fingerprint(), self.store.is_some())
    }

    /// Why a host cannot stand in for this program.
    pub(super) fn lack(&self, host: &Description) -> Option<String> {
        let Self { name, returns, .. } = self;
        match host.programs.get(name) {
            None => Some(format!("has no function {name}")),
            Some((theirs, ..)) if *theirs != returns.to_string() => {
                Some(format!("has a function {name} that returns {theirs}, not {returns}"))
            }
            Some(_) => None,
        }
    }

    fn fingerprint(&self) -> Fingerprint {
        let mut parts = vec![b"program".to_vec(), self.returns.to_string().into_bytes()];
        for (i, word) in self.words.iter().enumerate() {
            let path = Path::new(word);
            let ending = path.extension().unwrap_or_default();
            let is_code = (i == 0 && word.contains(std::path::is_separator))
                || SCRIPTS.iter().any(|script| ending.eq_ignore_ascii_case(script));
            let code = (is_code && path.is_file()).then(|| std::fs::read(path).ok()).flatten();
            parts.extend([word.clone().into_bytes(), code.unwrap_or_default()]);
        }
        Fingerprint::of(parts)
    }
}
