//! TLS, with the levels of trust that `sslmode` names.

use std::path::Path;
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{WebPkiSupportedAlgorithms, verify_tls12_signature, verify_tls13_signature};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme,
};
use tokio_postgres::error::SqlState;
use tokio_postgres_rustls::MakeRustlsConnect;

use super::parameters::{Parameters, Server};
use crate::Error;

pub(super) fn connector(
    parameters: &Parameters,
    server: &Server,
) -> Result<MakeRustlsConnect, Error> {
    let mode = if server.is_socket() { "disable" } else { parameters.ssl_mode()? };
    let trusted = match (mode, parameters.file("sslrootcert", ".postgresql/root.crt")) {
        ("disable" | "allow" | "prefer", _) | ("require", None) => None,
        (_, Some(path)) if path != Path::new("system") => Some(certificates(&path)?),
        // Anyone can get a certificate from a public authority, so only its name proves anything.
        ("verify-full", _) => Some(rustls_native_certs::load_native_certs().certs),
        _ => return Err(Error::Parameters("sslmode=verify-ca needs sslrootcert".into())),
    };
    #[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds anywhere")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let verifier = Verifier {
        trusted,
        checks_name: mode == "verify-full",
        algorithms: provider.signature_verification_algorithms,
    };
    let builder = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .map_err(|error| Error::Parameters(error.to_string()))?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier));
    let own = parameters.file("sslcert", ".postgresql/postgresql.crt");
    let mut config = match own.filter(|_| mode != "disable") {
        None => builder.with_no_client_auth(),
        Some(certificate) => {
            let path = parameters.file("sslkey", ".postgresql/postgresql.key");
            let path = path.ok_or_else(|| Error::Parameters("sslcert needs sslkey".into()))?;
            let key =
                PrivateKeyDer::from_pem_file(&path).map_err(|error| unusable(&path, error))?;
            let config = builder.with_client_auth_cert(certificates(&certificate)?, key);
            config.map_err(|error| unusable(&path, error))?
        }
    };
    config.alpn_protocols = vec![b"postgresql".to_vec()];
    Ok(MakeRustlsConnect::new(config))
}

/// Whether the handshake failed, or the server's rules may admit this user only without TLS.
pub(super) fn is_refusal(error: &tokio_postgres::Error) -> bool {
    let cause = std::error::Error::source(error).and_then(|e| e.downcast_ref::<std::io::Error>());
    cause.and_then(std::io::Error::get_ref).is_some_and(|cause| cause.is::<rustls::Error>())
        || error.code() == Some(&SqlState::INVALID_AUTHORIZATION_SPECIFICATION)
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, Error> {
    match CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>) {
        Ok(certificates) if certificates.is_empty() => {
            Err(unusable(path, "it has no PEM certificate"))
        }
        result => result.map_err(|error| unusable(path, error)),
    }
}

fn unusable(path: &Path, cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Error {
    Error::File { path: path.to_owned(), source: cause.into() }
}

#[derive(Debug)]
struct Verifier {
    /// `None` asks for encryption only.
    trusted: Option<Vec<CertificateDer<'static>>>,
    checks_name: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        presented: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        let Some(trusted) = &self.trusted else { return Ok(ServerCertVerified::assertion()) };
        let certificate = ParsedCertificate::try_from(presented)?;
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(trusted.iter().cloned());
        let all = self.algorithms.all;
        match verify_server_cert_signed_by_trust_anchor(
            &certificate,
            &roots,
            intermediates,
            now,
            all,
        ) {
            // `openssl req -x509` marks a self-signed certificate as an authority's, which is
            // refused for a server after its dates are checked. The user trusts this very one.
            Err(rustls::Error::InvalidCertificate(CertificateError::Other(_)))
                if trusted.contains(presented) => {}
            result => result?,
        }
        if self.checks_name {
            verify_server_name(&certificate, name)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
