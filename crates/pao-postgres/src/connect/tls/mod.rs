//! TLS, with the trust that libpq and OpenSSL give to certificates.
//!
//! rustls makes the handshake. Its own check of certificates follows the rules of the public web,
//! which differ both ways: they refuse the certificates of PostgreSQL's manual, and accept an
//! expired root. So x509-parser reads them, ring checks each signature, and the rules are here.

mod certificate;
mod chain;
mod identity;
mod name;
mod pem;
mod revocation;
mod settings;
mod verifier;

use std::io;
use std::net::Ipv4Addr;
use std::sync::Arc;

use rustls::client::Resumption;
use rustls::pki_types::ServerName;
use rustls::{CertificateError, ClientConfig};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio_rustls::TlsConnector;

use super::socket::Stream;
use super::syntax::bad;
use crate::error::Error;
use certificate::{Certificate, Distrust};
use identity::Identity;
pub(super) use settings::{Mode, TlsSettings};
use verifier::Verifier;

const PROTOCOL: &[u8] = b"postgresql";

/// Asks the server whether it will use TLS.
pub(super) async fn ask(socket: &mut Box<dyn Stream>) -> io::Result<bool> {
    const SSL_REQUEST: [u8; 8] = [0, 0, 0, 8, 0x04, 0xd2, 0x16, 0x2f];
    socket.write_all(&SSL_REQUEST).await?;
    // Only one byte is read, so nothing sent in plain text can pass for a part of the session.
    match socket.read_u8().await? {
        b'S' => Ok(true),
        b'N' => Ok(false),
        _ => Err(io::Error::other("it answers a request for TLS with neither yes nor no")),
    }
}

/// The certificates, keys and rules for handshakes with one server.
pub(super) struct Tls {
    connector: TlsConnector,
    name: ServerName<'static>,
    identity: Arc<Identity>,
    is_direct: bool,
}

/// Why a handshake failed.
pub(super) enum Failed {
    /// libpq is sure to fail as well.
    AsInLibpq(String),
    /// libpq may succeed, for one because OpenSSL knows more algorithms.
    Otherwise(String),
}

impl Tls {
    pub(super) fn load(settings: &TlsSettings, host: Option<&str>) -> Result<Self, Error> {
        #[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds anywhere")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let verifier = Verifier::load(settings, host, provider.signature_verification_algorithms)?;
        let identity = Arc::new(Identity::load(settings, verifier.trusted(), &provider)?);
        let mut config = ClientConfig::builder_with_provider(provider)
            .with_protocol_versions(&settings.versions)
            .map_err(|error| bad(error.to_string()))?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(verifier))
            .with_client_cert_resolver(identity.clone());
        config.alpn_protocols = vec![PROTOCOL.to_vec()];
        config.resumption = Resumption::disabled();
        // This name is only announced to the server, and an address never is.
        let name = host.filter(|_| settings.sends_name);
        let name = name.and_then(|host| ServerName::try_from(host.to_owned()).ok());
        let name = name.unwrap_or(Ipv4Addr::UNSPECIFIED.into());
        Ok(Self {
            connector: Arc::new(config).into(),
            name,
            identity,
            is_direct: settings.is_direct,
        })
    }

    /// Returns the encrypted stream, and the hash that binds a login to it.
    pub(super) async fn handshake(
        &self,
        socket: Box<dyn Stream>,
    ) -> Result<(Box<dyn Stream>, Option<Vec<u8>>), Failed> {
        let stream = self.connector.connect(self.name.clone(), socket).await;
        let stream = stream.map_err(|error| self.explain(&error))?;
        let (_, session) = stream.get_ref();
        if self.is_direct && session.alpn_protocol() != Some(PROTOCOL) {
            return Err(Failed::Otherwise("it does not confirm that it is PostgreSQL".into()));
        }
        let presented = session.peer_certificates().and_then(<[_]>::first);
        let hash = presented.and_then(|der| Certificate::parse(der).ok()?.binding_hash());
        Ok((Box::new(stream), hash))
    }

    pub(super) fn is_direct(&self) -> bool {
        self.is_direct
    }

    pub(super) fn sent_certificate(&self) -> bool {
        self.identity.was_sent()
    }

    fn explain(&self, error: &io::Error) -> Failed {
        if let Some(rustls::Error::InvalidCertificate(CertificateError::Other(cause))) =
            error.get_ref().and_then(|cause| cause.downcast_ref())
            && let Some(distrust) = cause.0.downcast_ref::<Distrust>()
        {
            let failed = if distrust.is_certain { Failed::AsInLibpq } else { Failed::Otherwise };
            return failed(distrust.to_string());
        }
        Failed::Otherwise(format!(
            "the TLS handshake failed ({error}); the server may {}",
            if self.is_direct {
                "be older than version 17, which sslnegotiation=direct needs"
            } else {
                "need a TLS version, cipher or kind of key that is not allowed or not supported"
            }
        ))
    }
}
