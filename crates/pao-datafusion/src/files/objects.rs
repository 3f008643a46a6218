//! A session's object stores, as the storage of `pao-files`.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use datafusion::common::{Result, exec_datafusion_err};
use datafusion::datasource::object_store::ObjectStoreUrl;
use datafusion::execution::runtime_env::RuntimeEnv;
use datafusion::object_store::path::Path as Key;
use datafusion::object_store::{self, GetOptions, ObjectMeta, ObjectStore, ObjectStoreExt};
use futures::TryStreamExt;
use pao_files::{Object, Storage};
use tokio::runtime::Handle;

/// It must be used from threads that may block.
#[derive(Debug)]
pub(super) struct Objects {
    runtime: Arc<RuntimeEnv>,
    handle: Handle,
}

/// The store and the key of a URL. The key is taken as it is written, with no escapes.
pub(super) fn split(url: &str) -> Result<(ObjectStoreUrl, Key)> {
    let end = url.match_indices('/').nth(2).map_or(url.len(), |(at, _)| at);
    let key = Key::parse(&url[end..]).map_err(|_| exec_datafusion_err!("it is no valid key"))?;
    Ok((ObjectStoreUrl::parse(&url[..end])?, key))
}

impl Objects {
    pub(super) fn new(runtime: Arc<RuntimeEnv>) -> Arc<Self> {
        Arc::new(Self { runtime, handle: Handle::current() })
    }

    fn store(&self, url: &str) -> io::Result<(Arc<dyn ObjectStore>, String, Key)> {
        let found = split(url).and_then(|(place, key)| {
            Ok((self.runtime.object_store(&place)?, place.as_str().to_owned(), key))
        });
        found.map_err(|error| io::Error::other(error.message().into_owned()))
    }
}

impl Storage for Objects {
    fn list(&self, url: &str) -> io::Result<Vec<Object>> {
        let (store, place, key) = self.store(url)?;
        let listed = self.handle.block_on(async {
            if !url.ends_with('/') && !key.as_ref().is_empty() {
                match store.head(&key).await {
                    Ok(object) if object.size > 0 => return Ok(vec![object]),
                    // Some servers give a folder as an empty object.
                    Ok(object) => {
                        let inside: Vec<_> = store.list(Some(&key)).try_collect().await?;
                        return Ok(if inside.is_empty() { vec![object] } else { inside });
                    }
                    Err(object_store::Error::NotFound { .. }) => {}
                    Err(error) => return Err(error),
                }
            }
            store.list(Some(&key)).try_collect().await
        });
        let object = |meta: ObjectMeta| {
            let url = format!("{place}{}", meta.location);
            Object::new(url, meta.size, meta.last_modified.into(), meta.e_tag)
        };
        Ok(listed.map_err(explained)?.into_iter().map(object).collect())
    }

    fn read(&self, object: &Object, range: Range<u64>) -> io::Result<Bytes> {
        let (store, _, key) = self.store(&object.url)?;
        let options = GetOptions::new().with_range(Some(range)).with_if_match(object.tag.clone());
        let read = async { store.get_opts(&key, options).await?.bytes().await };
        self.handle.block_on(read).map_err(explained)
    }
}

/// What an object store's error means to a user. It repeats its causes in its own text.
pub fn explained(error: object_store::Error) -> io::Error {
    use object_store::Error::{PermissionDenied, Precondition, Unauthenticated};
    let text = error.to_string();
    let between = |tag: &str| {
        Some(text.split_once(&format!("<{tag}>"))?.1.split_once(&format!("</{tag}>"))?.0)
    };
    io::Error::other(match (&error, between("Code")) {
        (Precondition { .. }, _) => "the object changed after it was opened".into(),
        (_, Some(code)) => format!("the store says {code}: {}", between("Message").unwrap_or("")),
        (PermissionDenied { .. } | Unauthenticated { .. }, _) => {
            "the store refuses access; check the credentials".into()
        }
        _ => text.clone(),
    })
}
