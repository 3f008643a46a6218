//! A server whose certificate and rules can be changed, and the two clients that try it.

use std::cell::{Cell, RefCell};
use std::error::Error;
use std::fs;
use std::net::TcpListener;
use std::process::Command;

use pao_postgres::{Connection, Planner};

use crate::pki::{FOR_DB, Pki};
use crate::server::Server;

/// What a row of a table expects.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Expected<'a> {
    /// Both get a session that describes itself so.
    Both(&'a str),
    /// Both fail over to plain text, and pao warns with these words.
    Warned(&'a str),
    /// Neither gets in, and pao's error has these words.
    Neither(&'a str),
    /// `psql` gets in, and pao refuses with these words.
    OnlyPsql(&'a str),
    /// pao refuses with these words. What `psql` does depends on the version of its OpenSSL.
    NotPao(&'a str),
}

pub(crate) const TLS: Expected<'_> = Expected::Both("TLSv1.3");
pub(crate) const PLAIN: Expected<'_> = Expected::Both("plain");
pub(crate) const FULL: &str = "sslmode=verify-full sslrootcert=ca.crt";
pub(crate) const TRUST: &str = "host all all 127.0.0.1/32 trust";

const DESCRIBE: &str = "SELECT concat_ws(' ', coalesce(version, 'plain'), client_dn, \
    CASE WHEN pg_is_in_recovery() THEN 'standby' END) FROM pg_stat_ssl WHERE pid = pg_backend_pid()";

/// The words of a row that an older `psql` does not know. There only pao is tried.
const SINCE: &[(&str, u32)] = &[
    ("sslcrldir", 14),
    ("=primary", 14),
    ("standby", 14),
    ("=read-only", 14),
    ("require_auth", 16),
    ("requireauth", 16),
    ("sslcertmode", 16),
    ("=system", 16),
    ("load_balance_hosts", 16),
    ("sslnegotiation", 17),
    ("max_protocol_version=latest", 18),
];

pub(crate) struct Lab {
    pub(crate) pki: Pki,
    pub(crate) server: Server,
    pub(crate) port: u16,
    pub(crate) version: u32,
    changes: Cell<u32>,
    shown: RefCell<String>,
    faults: RefCell<Vec<String>>,
    rows: Cell<(u32, u32)>,
}

impl Lab {
    /// A server that shows `db`, a certificate for `db.example` from the root `ca`.
    pub(crate) fn start() -> Option<Self> {
        Server::for_tests()?;
        let pki = Pki::new();
        pki.root("ca");
        pki.root("other");
        pki.issue("db", "db", "ca", FOR_DB, "");
        let port = free_port();
        let server = Server::start(Some(port), |data| {
            // The server's user gets the files that exist now. Later they are only overwritten.
            for file in ["server.crt", "server.key", "clients.crt"] {
                fs::copy(pki.path("db.key"), data.join(file))?;
            }
            Ok(())
        });
        let server = server.unwrap();
        let version = fs::read_to_string(server.folder().join("data/PG_VERSION")).unwrap();
        let version = version.trim().parse().unwrap();
        let (changes, shown, faults, rows) = Default::default();
        let lab = Self { pki, server, port, version, changes, shown, faults, rows };
        lab.show("db");
        Some(lab)
    }

    /// Makes the server show these certificates, the first its own, and trust every user.
    pub(crate) fn show(&self, chain: &str) {
        self.configure(chain, TRUST, "");
    }

    /// Gives the server certificates, lines of `pg_hba.conf` and lines of `postgresql.conf`.
    pub(crate) fn configure(&self, chain: &str, rules: &str, settings: &str) {
        let write = |file: &str, text: String| {
            fs::write(self.server.folder().join("data").join(file), text).unwrap();
        };
        let names: Vec<_> = chain.split(' ').collect();
        write(
            "server.crt",
            names.iter().map(|name| self.pki.read(&format!("{name}.crt"))).collect(),
        );
        write("server.key", self.pki.read(&format!("{}.key", names[0])));
        write("clients.crt", self.pki.read("ca.crt"));
        write("pg_hba.conf", format!("local all all trust\n{rules}\n"));
        self.changes.set(self.changes.get() + 1);
        let change = self.changes.get().to_string();
        write("postgresql.auto.conf", format!("ssl = on\nlab.change = {change}\n{settings}\n"));
        self.sql("SELECT pg_reload_conf()");
        let log = || fs::read_to_string(self.server.folder().join("log")).unwrap();
        while self.sql("SELECT current_setting('lab.change', true)") != change {
            assert!(!log().contains("contains errors"), "{}", log());
        }
        assert!(!log().contains("not reloaded"), "{chain}: {}", log());
        self.shown.replace(format!("{chain}; {rules}; {settings}"));
    }

    pub(crate) fn sql(&self, sql: &str) -> String {
        let output = self.server.psql("postgres").args(["-c", sql]).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8_lossy(&output.stdout).trim().to_owned()
    }

    /// Tries each row with both clients. Its words are parameters, `VARIABLE=value`, or
    /// `~/FILE=SOURCE` for a file in the home folder. The host is `db.example` unless it says so.
    pub(crate) fn table(&self, rows: &[(&str, Expected<'_>)]) {
        for &(row, expected) in rows {
            let mut pao = Command::new(std::env::current_exe().unwrap());
            pao.args(["--exact", "lab::client", "--ignored", "--nocapture"]);
            let (pao, messages) = self.run(pao, row, |pao, text| pao.env("CONNECTION", text));
            let mut psql = Command::new(self.server.psql("postgres").get_program());
            psql.args(["-XAtwc", &format!("SELECT 'session: ' || ({DESCRIBE})")]);
            let is_known = |&(word, since): &(_, _)| {
                self.version >= since || !row.to_lowercase().contains(word)
            };
            let psql = SINCE.iter().all(is_known).then(|| self.run(psql, row, Command::arg));

            let (of_pao, words) = match expected {
                Expected::Both(session) => (Some(session), None),
                Expected::Warned(words) => (Some("plain"), Some(words)),
                Expected::Neither(words) | Expected::OnlyPsql(words) | Expected::NotPao(words) => {
                    (None, Some(words))
                }
            };
            let psql_agrees = psql.as_ref().is_none_or(|(session, _)| match expected {
                Expected::OnlyPsql(_) => session.is_some(),
                Expected::NotPao(_) => true,
                _ => session.as_deref() == of_pao,
            });
            let says_it = words.map_or(messages.is_empty(), |words| messages.contains(words));
            if pao.as_deref() != of_pao || !psql_agrees || !says_it || messages.contains("hunter") {
                self.faults.borrow_mut().push(format!(
                    "{row}\n  server: {}\n  expected: {expected:?}\n  pao: {pao:?} {messages}\n  \
                     psql: {psql:?}",
                    self.shown.borrow()
                ));
            }
            let (all, compared) = self.rows.get();
            self.rows.set((all + 1, compared + u32::from(psql.is_some())));
        }
    }

    /// Returns how the session describes itself, if there is one, and the client's messages.
    fn run(
        &self,
        mut client: Command,
        row: &str,
        give: impl FnOnce(&mut Command, String) -> &mut Command,
    ) -> (Option<String>, String) {
        let home = tempfile::tempdir().unwrap();
        fs::create_dir(home.path().join(".postgresql")).unwrap();
        client.env_clear().current_dir(self.pki.folder()).env("HOME", home.path());
        client.env("PGHOST", "db.example").env("PGHOSTADDR", "127.0.0.1");
        client.env("PGPORT", self.port.to_string()).env("PGGSSENCMODE", "disable");
        client.env("PGUSER", "postgres").env("PGDATABASE", "postgres");
        let mut parameters = vec![];
        for word in row.split_whitespace() {
            let (key, value) = word.split_once('=').unwrap();
            if let Some(file) = key.strip_prefix("~/") {
                fs::copy(self.pki.path(value), home.path().join(file)).unwrap();
            } else if key.starts_with(char::is_uppercase) {
                client.env(key, value);
            } else {
                parameters.push(word);
            }
        }
        let output = give(&mut client, parameters.join(" ")).output().unwrap();
        let [out, messages] = [output.stdout, output.stderr].map(|o| String::from_utf8(o).unwrap());
        let session = out.lines().find_map(|line| Some(line.split_once("session: ")?.1.into()));
        (session, messages)
    }
}

/// Reports all rows that failed, and not just the first.
impl Drop for Lab {
    fn drop(&mut self) {
        let ((all, compared), faults) = (self.rows.get(), self.faults.borrow());
        println!(
            "{all} rows, {compared} compared with psql {}\n{}",
            self.version,
            faults.join("\n")
        );
        assert!(faults.is_empty() || std::thread::panicking(), "{} rows failed", faults.len());
    }
}

pub(crate) fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

/// pao as a program like `psql`, since each row needs an environment of its own.
#[tokio::test]
#[ignore = "the tables run it as a child process"]
async fn client() {
    let Ok(text) = std::env::var("CONNECTION") else { return };
    tracing_subscriber::fmt()
        .with_max_level(tracing::Level::WARN)
        .with_writer(std::io::stderr)
        .init();
    let describe = async {
        let mut connection = Connection::connect(&text).await?;
        let planned = Planner::default().plan(&mut connection, DESCRIBE).await?;
        let mut rows = planned.run(&mut connection).await?;
        while let Some(row) = rows.next_row().await? {
            println!("session: {}", row.values().flatten().collect::<String>());
        }
        Ok::<_, pao_postgres::Error>(())
    };
    if let Err(error) = describe.await {
        let causes = std::iter::successors(Some(&error as &dyn Error), |&error| error.source());
        causes.for_each(|cause| eprintln!("{cause}"));
    }
}
