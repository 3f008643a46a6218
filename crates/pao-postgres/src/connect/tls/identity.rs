//! The user's own certificate and key.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rustls::SignatureScheme;
use rustls::client::ResolvesClientCert;
use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::{CertifiedKey, SigningKey};

use super::certificate::Certificate;
use super::pem::File;
use super::settings::TlsSettings;
use crate::connect::files::unusable;
use crate::connect::syntax::bad;
use crate::error::Error;

/// Answers a server's request for a certificate.
#[derive(Debug, Default)]
pub(super) struct Identity {
    key: Option<Arc<CertifiedKey>>,
    was_sent: AtomicBool,
}

impl Identity {
    pub(super) fn load(
        settings: &TlsSettings,
        trusted: &[CertificateDer<'static>],
        provider: &CryptoProvider,
    ) -> Result<Self, Error> {
        let Some(path) = &settings.certificate else { return Ok(Self::default()) };
        let mut chain = File::read(path)?.certificates()?;
        let key_path = settings.key.as_ref().ok_or_else(|| bad("sslcert needs sslkey"))?;
        let key = read_key(key_path, provider)?;
        // rustls would compare them too, but it cannot read a certificate of version 1.
        let own = Certificate::parse(&chain[0]).map_err(|error| unusable(path, error))?;
        if key.public_key().is_none_or(|key| key.as_ref() != own.public_key().raw) {
            return Err(unusable(key_path, format!("it is not the key of {}", path.display())));
        }
        // OpenSSL completes a lone certificate with its issuers from the file of roots.
        if chain.len() == 1 {
            while let Some(issuer) = trusted.iter().find(|issuer| continues(&chain, issuer)) {
                chain.push(issuer.clone());
            }
        }
        Ok(Self { key: Some(Arc::new(CertifiedKey::new(chain, key))), ..Self::default() })
    }

    pub(super) fn was_sent(&self) -> bool {
        self.was_sent.load(Ordering::SeqCst)
    }
}

impl ResolvesClientCert for Identity {
    fn resolve(&self, _: &[&[u8]], schemes: &[SignatureScheme]) -> Option<Arc<CertifiedKey>> {
        let key = self.key.clone().filter(|own| own.key.choose_scheme(schemes).is_some());
        self.was_sent.store(key.is_some(), Ordering::SeqCst);
        key
    }

    fn has_certs(&self) -> bool {
        self.key.is_some()
    }
}

fn continues(chain: &[CertificateDer<'_>], issuer: &CertificateDer<'_>) -> bool {
    let last = chain.last().and_then(|last| Certificate::parse(last).ok());
    let pair = last.zip(Certificate::parse(issuer).ok());
    !chain.contains(issuer) && pair.is_some_and(|(last, issuer)| last.names_as_issuer(&issuer))
}

fn read_key(path: &Path, provider: &CryptoProvider) -> Result<Arc<dyn SigningKey>, Error> {
    let metadata = path.metadata().map_err(|error| unusable(path, error))?;
    if !metadata.is_file() {
        return Err(unusable(path, "it is not a regular file"));
    }
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        // Root may share a key with a group.
        if metadata.mode() & if metadata.uid() == 0 { 0o037 } else { 0o077 } != 0 {
            return Err(unusable(path, "others have access to this private key; chmod 600 it"));
        }
    }
    let file = File::read(path)?;
    if file.contains("BEGIN ENCRYPTED") || file.contains("Proc-Type: 4,ENCRYPTED") {
        return Err(unusable(path, "encrypted keys are not supported; openssl pkey decrypts one"));
    }
    // The errors of these parsers can quote the file, so they are not passed on.
    let key = (PrivateKeyDer::from_pem_slice(file.bytes()).ok())
        .or_else(|| PrivateKeyDer::try_from(file.bytes().to_vec()).ok())
        .ok_or_else(|| unusable(path, "it has no private key in PEM or DER"))?;
    provider.key_provider.load_private_key(key).map_err(|_| {
        unusable(path, "the key must be RSA of 2048 to 4096 bits, P-256, P-384 or Ed25519")
    })
}
