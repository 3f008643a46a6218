//! Answers kept between runs, in a SQLite database.
//!
//! A row is found by two hashes, one of all that defines the function and one of the arguments, so
//! the file holds no argument, command, question or key. The write-ahead log lets runs share the
//! file, and makes a committed answer survive a killed process without a sync for each.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use rusqlite::{Connection, ErrorCode, OpenFlags, Row, TransactionBehavior, params};

use crate::error::{Error, excerpt};
use crate::spending::Cost;
use crate::sync::lock;
use crate::types::Type;
use crate::value::Value;

/// Marks the file as ours in its header.
const APPLICATION_ID: i32 = i32::from_be_bytes(*b"paoA");
const VERSION: i32 = 1;
const SCHEMA: &str = "
    CREATE TABLE functions (id INTEGER PRIMARY KEY AUTOINCREMENT, fingerprint BLOB NOT NULL UNIQUE);
    CREATE TABLE answers (
        function INTEGER NOT NULL,
        arguments BLOB NOT NULL,
        answer TEXT NOT NULL,
        input_tokens INTEGER NOT NULL,
        output_tokens INTEGER NOT NULL,
        nanos INTEGER,
        checksum INTEGER NOT NULL,
        PRIMARY KEY (function, arguments)
    ) WITHOUT ROWID;";

/// How long another run may hold the file.
const PATIENCE: Duration = Duration::from_secs(60);

/// A file of answers. Clones share one connection, and any number of runs may open the same file.
#[derive(Debug, Clone)]
pub struct Store(Arc<Open>);

#[derive(Debug)]
struct Open {
    path: PathBuf,
    database: Mutex<Database>,
}

#[derive(Debug)]
struct Database {
    connection: Connection,
    /// Whether the whole file has been checked, as it is before anything is written.
    sound: bool,
}

impl Store {
    /// Opens the store, or creates it and its folder. A file that is damaged, newer, or something
    /// else altogether is refused and not changed.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let connection = connect(path).map_err(|fault| fault.at(path))?;
        let database = Mutex::new(Database { connection, sound: false });
        Ok(Self(Arc::new(Open { path: path.into(), database })))
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.0.path
    }

    /// Removes every answer, and says how many there were.
    pub fn clear(&self) -> Result<u64, Error> {
        self.with(|database| {
            database.check()?;
            let removed = database.connection.execute("DELETE FROM answers", [])?;
            database.connection.execute_batch("VACUUM")?;
            Ok(removed as u64)
        })
    }

    pub(crate) fn shelf(&self, function: Fingerprint, returns: Type) -> Shelf {
        Shelf { store: self.clone(), function, returns }
    }

    fn with<T>(&self, work: impl FnOnce(&mut Database) -> Result<T, Fault>) -> Result<T, Error> {
        work(&mut lock(&self.0.database)).map_err(|fault| fault.at(&self.0.path))
    }
}

/// 128 bits of a BLAKE3 hash.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
pub(crate) struct Fingerprint([u8; 16]);

/// The fingerprint of a list of arguments.
pub(crate) type Key = Fingerprint;

impl Fingerprint {
    pub(crate) fn of(parts: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Self {
        let mut hasher = blake3::Hasher::new();
        for part in parts {
            hasher.update(&(part.as_ref().len() as u64).to_le_bytes()).update(part.as_ref());
        }
        let hash = hasher.finalize();
        Self(std::array::from_fn(|i| hash.as_bytes()[i]))
    }

    /// The one that all have, or else one of the different ones together.
    pub(crate) fn shared(all: impl IntoIterator<Item = Self>) -> Option<Self> {
        let all = BTreeSet::from_iter(all);
        if all.len() > 1 {
            Some(Self::of(all.iter().map(|one| one.0)))
        } else {
            all.first().copied()
        }
    }

    pub(crate) fn hex(self) -> String {
        format!("{:032x}", u128::from_be_bytes(self.0))
    }

    pub(crate) fn seed(self) -> u64 {
        u128::from_le_bytes(self.0) as u64
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Answer {
    pub(crate) key: Key,
    pub(crate) value: Value,
    pub(crate) cost: Cost,
}

/// One function's part of a store.
#[derive(Debug, Clone)]
pub(crate) struct Shelf {
    store: Store,
    function: Fingerprint,
    returns: Type,
}

impl Shelf {
    /// The stored answers, in the order of `keys`. If some are missing the file is checked, so
    /// that no call is paid for whose answer could not be kept.
    pub(crate) async fn look_up(&self, keys: Vec<Key>) -> Result<Vec<Answer>, Error> {
        self.blocking(move |shelf, database| {
            let answers = shelf.read(&mut database.connection, &keys)?;
            if answers.len() < keys.len() {
                database.check()?;
            }
            Ok(answers)
        })
        .await
    }

    /// Where another run was faster, its answer stays.
    pub(crate) async fn put(&self, answers: Vec<Answer>) -> Result<(), Error> {
        self.blocking(move |shelf, database| {
            let write =
                database.connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
            let id = match shelf.id(&write)? {
                Some(id) => id,
                None => {
                    let add = "INSERT INTO functions (fingerprint) VALUES (?)";
                    write.prepare(add)?.insert([shelf.function.0])?
                }
            };
            let add = "INSERT OR IGNORE INTO answers VALUES (?, ?, ?, ?, ?, ?, ?)";
            for Answer { key, value, cost } in answers {
                let json = serde_json::to_string(&value).map_err(std::io::Error::from)?;
                let checksum = shelf.checksum(key, json.as_bytes());
                let Cost { input_tokens, output_tokens, nanos, .. } = cost;
                let row = params![id, key.0, json, input_tokens, output_tokens, nanos, checksum];
                write.prepare_cached(add)?.execute(row)?;
            }
            Ok(write.commit()?)
        })
        .await
    }

    pub(crate) fn count(&self) -> Result<u64, Error> {
        self.store.with(|Database { connection, .. }| {
            let count = "SELECT count(*) FROM answers WHERE function = ?";
            let count: i64 =
                connection.query_row(count, [self.id(connection)?], |row| row.get(0))?;
            Ok(count.unsigned_abs())
        })
    }

    /// Removes the answers of a function that has proved untrustworthy.
    pub(crate) async fn discard(&self) -> Result<(), Error> {
        self.blocking(|shelf, Database { connection, .. }| {
            connection
                .execute("DELETE FROM answers WHERE function = ?", [shelf.id(connection)?])?;
            Ok(())
        })
        .await
    }

    fn read(&self, connection: &mut Connection, keys: &[Key]) -> Result<Vec<Answer>, Fault> {
        let read = connection.transaction()?;
        let Some(id) = self.id(&read)? else { return Ok(Vec::new()) };
        let mut select = read.prepare_cached(
            "SELECT answer, input_tokens, output_tokens, nanos, checksum
             FROM answers WHERE function = ? AND arguments = ?",
        )?;
        // In the order of the index, neighbours share most of their path through it.
        let mut order: Vec<usize> = (0..keys.len()).collect();
        order.sort_unstable_by_key(|&i| u128::from_be_bytes(keys[i].0));
        let mut answers = vec![None; keys.len()];
        for i in order {
            if let Some(row) = select.query(params![id, keys[i].0])?.next()? {
                let damaged = || Fault::Damaged("an answer does not match its checksum".into());
                answers[i] = Some(self.decode(keys[i], row).ok_or_else(damaged)?);
            }
        }
        Ok(answers.into_iter().flatten().collect())
    }

    fn decode(&self, key: Key, row: &Row<'_>) -> Option<Answer> {
        let json = row.get_ref(0).ok()?.as_bytes().ok()?;
        let cost = Cost {
            input_tokens: row.get(1).ok()?,
            output_tokens: row.get(2).ok()?,
            nanos: row.get(3).ok()?,
            ..Cost::default()
        };
        let intact = row.get::<_, i32>(4).ok()? == self.checksum(key, json);
        intact.then_some(Answer { key, value: self.returns.read(json)?, cost })
    }

    /// SQLite notices a broken tree, but not a changed value, which would be a wrong row.
    fn checksum(&self, key: Key, json: &[u8]) -> i32 {
        let Fingerprint([a, b, c, d, ..]) = Fingerprint::of([&self.function.0, &key.0, json]);
        i32::from_le_bytes([a, b, c, d])
    }

    fn id(&self, connection: &Connection) -> rusqlite::Result<Option<i64>> {
        let mut select =
            connection.prepare_cached("SELECT id FROM functions WHERE fingerprint = ?")?;
        select.query([self.function.0])?.next()?.map(|row| row.get(0)).transpose()
    }

    async fn blocking<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Self, &mut Database) -> Result<T, Fault> + Send + 'static,
    ) -> Result<T, Error> {
        let shelf = self.clone();
        tokio::task::spawn_blocking(move || shelf.store.with(|database| work(&shelf, database)))
            .await
            .map_err(|e| Error::Store { path: self.store.path().into(), source: Arc::new(e) })?
    }
}

impl Database {
    fn check(&mut self) -> Result<(), Fault> {
        if !self.sound {
            let verdict: String =
                self.connection.query_row("PRAGMA quick_check(1)", [], |row| row.get(0))?;
            if verdict != "ok" {
                return Err(Fault::Damaged(excerpt(&verdict)));
            }
            self.sound = true;
        }
        Ok(())
    }
}

fn connect(path: &Path) -> Result<Connection, Fault> {
    // An absolute path cannot be mistaken for a URI or for ":memory:".
    let path = std::path::absolute(path)?;
    std::fs::create_dir_all(path.parent().unwrap_or(&path))?;
    // SQLite would take a file of one byte for an empty one. Its least page has 512.
    if path.metadata().is_ok_and(|file| file.is_file() && (1..512).contains(&file.len())) {
        return Err(Fault::Damaged("it is too short to be a database".into()));
    }
    let flags = OpenFlags::default() - OpenFlags::SQLITE_OPEN_URI;
    let mut connection = Connection::open_with_flags(&path, flags)?;
    connection.busy_timeout(PATIENCE)?;
    if is_blank(&connection)? {
        let write = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
        if is_blank(&write)? {
            write.execute_batch(SCHEMA)?;
            write.pragma_update(None, "application_id", APPLICATION_ID)?;
            write.pragma_update(None, "user_version", VERSION)?;
        }
        write.commit()?;
    }
    // This switch does not wait for another run by itself.
    let start = Instant::now();
    while let Err(error) = connection.pragma_update(None, "journal_mode", "wal") {
        if error.sqlite_error_code() != Some(ErrorCode::DatabaseBusy) || start.elapsed() > PATIENCE
        {
            return Err(error.into());
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    // In a large store nearly every look-up reads another page, which mapping makes cheap.
    connection.execute_batch("PRAGMA synchronous = normal; PRAGMA mmap_size = 2000000000")?;
    Ok(connection)
}

/// Whether the database is still to be set up. It fails unless it is that, or a store we can read.
fn is_blank(connection: &Connection) -> Result<bool, Fault> {
    let header = "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
                  FROM pragma_application_id, pragma_user_version";
    match connection.query_row(header, [], |row| <(i32, i32, i64)>::try_from(row))? {
        (0, 0, 0) => Ok(true),
        (APPLICATION_ID, VERSION, _) => Ok(false),
        (APPLICATION_ID, version, _) if version > VERSION => Err(Fault::Newer(version)),
        _ => Err(Fault::Damaged("it is another program's database".into())),
    }
}

/// An error that does not yet know its file.
#[derive(Debug, thiserror::Error)]
enum Fault {
    #[error(transparent)]
    Sqlite(#[from] rusqlite::Error),
    #[error(transparent)]
    Io(#[from] std::io::Error),
    #[error("{0}")]
    Damaged(String),
    #[error("version {0}")]
    Newer(i32),
}

impl Fault {
    fn at(self, path: &Path) -> Error {
        let path = path.to_owned();
        let damage = [Some(ErrorCode::DatabaseCorrupt), Some(ErrorCode::NotADatabase)];
        match self {
            Self::Sqlite(error) if damage.contains(&error.sqlite_error_code()) => {
                Error::DamagedStore { path, problem: error.to_string() }
            }
            Self::Sqlite(error) => Error::Store { path, source: Arc::new(error) },
            Self::Io(error) => Error::Store { path, source: Arc::new(error) },
            Self::Damaged(problem) => Error::DamagedStore { path, problem },
            Self::Newer(version) => Error::NewerStore { path, version },
        }
    }
}
