//! `s3://` URLs, with the settings of the `AWS_*` variables.

use std::fs::File;
use std::io::{Read, Seek};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use datafusion::common::{DataFusionError, exec_err};
use datafusion::execution::object_store::{DefaultObjectStoreRegistry, ObjectStoreRegistry};
use object_store::aws::AmazonS3Builder;
use object_store::path::Path as Key;
use object_store::{ObjectStore, ObjectStoreExt, RetryConfig, WriteMultipart};
use pao_datafusion::files::explained;
use url::Url;

use super::caller::block_on;
use crate::error::{Blame, Error};

/// Without any of these, requests are not signed. A machine's metadata service is asked only if it
/// is named, since elsewhere that takes long to fail.
const CREDENTIALS: [&str; 5] = [
    "AWS_ACCESS_KEY_ID",
    "AWS_CONTAINER_CREDENTIALS_FULL_URI",
    "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
    "AWS_METADATA_ENDPOINT",
    "AWS_WEB_IDENTITY_TOKEN_FILE",
];

/// S3 takes 10,000 parts.
const PARTS: u64 = 9_000;
const PART_BYTES: usize = 8 << 20;

/// Connects to each bucket when it is first named.
#[derive(Debug, Default)]
pub(super) struct Buckets(DefaultObjectStoreRegistry);

/// An object that is to be written. It appears whole or not at all.
#[derive(Debug)]
pub struct Upload {
    url: String,
    bucket: String,
    key: Key,
}

impl ObjectStoreRegistry for Buckets {
    fn register_store(
        &self,
        url: &Url,
        store: Arc<dyn ObjectStore>,
    ) -> Option<Arc<dyn ObjectStore>> {
        self.0.register_store(url, store)
    }

    fn get_store(&self, url: &Url) -> Result<Arc<dyn ObjectStore>, DataFusionError> {
        if let Ok(known) = self.0.get_store(url) {
            return Ok(known);
        }
        let Some(name) = url.host_str().filter(|_| url.scheme() == "s3") else {
            return exec_err!("only local files and s3:// URLs are read");
        };
        let store = bucket(name)?;
        self.0.register_store(url, Arc::clone(&store));
        Ok(store)
    }
}

impl Upload {
    /// Checks that the object at an `s3://` URL can be written, and writes nothing yet.
    pub fn open(url: &str) -> Result<Self, Error> {
        let checked = Self::parse(url).and_then(|upload| {
            block_on(async {
                let started = bucket(&upload.bucket)?.put_multipart(&upload.key).await?;
                // The right to write does not include the right to abort.
                let _ = { started }.abort().await;
                Ok(())
            })?
            .map_err(explained)?;
            Ok(upload)
        });
        checked.with_context(|| format!("cannot write {url}")).bad_input().map_err(Error::of)
    }

    /// Makes the object of all that `file` holds.
    pub fn commit(&self, file: &File) -> Result<(), Error> {
        let sent = block_on(self.send(file)).flatten();
        sent.with_context(|| format!("cannot write {}", self.url)).map_err(Error::of)
    }

    fn parse(url: &str) -> Result<Self> {
        let Some(rest) = url.strip_prefix("s3://") else {
            bail!("only local files and s3:// URLs are written");
        };
        let parts = rest.split_once('/').filter(|(_, key)| !key.is_empty() && !key.ends_with('/'));
        let (bucket, key) = parts.context("expected s3://BUCKET/KEY")?;
        let key = Key::parse(key).ok().context("it is no valid key")?;
        Ok(Self { url: url.into(), bucket: bucket.into(), key })
    }

    async fn send(&self, mut file: &File) -> Result<()> {
        let store = bucket(&self.bucket).map_err(explained)?;
        let size = PART_BYTES.max((file.metadata()?.len() / PARTS) as usize);
        file.rewind()?;
        let next = || {
            let mut part = Vec::new();
            file.take(size as u64).read_to_end(&mut part).map(|_| part)
        };
        let mut part = next()?;
        if part.len() < size {
            return Ok(store.put(&self.key, part.into()).await.map(drop).map_err(explained)?);
        }
        let started = store.put_multipart(&self.key).await.map_err(explained)?;
        let mut parts = WriteMultipart::new_with_chunk_size(started, size);
        while !part.is_empty() {
            parts.wait_for_capacity(4).await.map_err(explained)?;
            parts.put(std::mem::replace(&mut part, next()?).into());
        }
        Ok(parts.finish().await.map(drop).map_err(explained)?)
    }
}

fn bucket(name: &str) -> object_store::Result<Arc<dyn ObjectStore>> {
    let variable = |name: &str| std::env::var(name).ok().filter(|value| !value.is_empty());
    let retry = RetryConfig {
        max_retries: 5,
        retry_timeout: Duration::from_secs(60),
        ..Default::default()
    };
    let mut builder = AmazonS3Builder::from_env().with_bucket_name(name).with_retry(retry);
    if !CREDENTIALS.iter().any(|name| variable(name).is_some()) {
        builder = builder.with_skip_signature(true);
    }
    let endpoint =
        ["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"].into_iter().find_map(variable);
    if let Some(endpoint) = endpoint {
        builder = builder.with_allow_http(endpoint.starts_with("http://")).with_endpoint(endpoint);
    }
    Ok(Arc::new(builder.build()?))
}
