//! Files in an object store, which the caller reaches for this crate.

use std::fmt::Debug;
use std::io;
use std::ops::Range;
use std::path::Path;
use std::time::SystemTime;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

/// Serves the paths that are URLs, such as `s3://bucket/key`. Its methods may block.
pub trait Storage: Debug + Send + Sync {
    /// The object at this URL, or else all that lie under it as under a folder.
    fn list(&self, url: &str) -> io::Result<Vec<Object>>;

    /// Some of an object's bytes. It should fail if the object's tag has changed.
    fn read(&self, object: &Object, range: Range<u64>) -> io::Result<Bytes>;
}

/// One file of a [`Storage`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Object {
    /// Where it is.
    pub url: String,
    /// Its bytes.
    pub size: u64,
    /// When it was written.
    pub modified: SystemTime,
    /// What tells this version of it from others.
    pub tag: Option<String>,
}

impl Object {
    /// An object as a listing describes it.
    pub fn new(url: String, size: u64, modified: SystemTime, tag: Option<String>) -> Self {
        Self { url, size, modified, tag }
    }
}

/// The path as text, if it is a URL and no local file.
pub fn as_url(path: &Path) -> Option<&str> {
    let text = path.to_str()?;
    let (scheme, _) = text.split_once("://")?;
    let is_scheme = scheme.len() > 1 && scheme.chars().all(|c| c.is_ascii_alphanumeric());
    (is_scheme && !path.exists()).then_some(text)
}
