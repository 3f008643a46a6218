//! The checks of a server during the handshake.

use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{WebPkiSupportedAlgorithms, verify_tls13_signature_with_raw_key};
use rustls::pki_types::{
    CertificateDer, CertificateRevocationListDer, ServerName, SubjectPublicKeyInfoDer, UnixTime,
};
use rustls::{CertificateError, DigitallySignedStruct, OtherError, SignatureScheme};
use x509_parser::time::ASN1Time;

use super::certificate::{Certificate, Distrust};
use super::chain::Chain;
use super::revocation::{self, List};
use super::settings::{Mode, Roots, TlsSettings};
use super::{name, pem};
use crate::connect::files::may_exist;
use crate::connect::syntax::bad;
use crate::error::Error;

#[derive(Debug)]
pub(super) struct Verifier {
    /// `None` asks for encryption only.
    trusted: Option<Vec<CertificateDer<'static>>>,
    /// Without any, revocation is not checked.
    lists: Vec<CertificateRevocationListDer<'static>>,
    /// The name that the certificate must have, if any.
    host: Option<String>,
    algorithms: WebPkiSupportedAlgorithms,
}

impl Verifier {
    pub(super) fn load(
        settings: &TlsSettings,
        host: Option<&str>,
        algorithms: WebPkiSupportedAlgorithms,
    ) -> Result<Self, Error> {
        let mut lists = Vec::new();
        if let Some(file) = &settings.revocation_file {
            lists.extend(pem::lists_in_file(file)?);
        }
        if let Some(folder) = &settings.revocation_folder {
            lists.extend(pem::lists_in_folder(folder)?);
        }
        // Where there are roots, libpq checks the chain in every mode.
        let trusted = match &settings.roots {
            Some(Roots::System) => Some(rustls_native_certs::load_native_certs().certs),
            Some(Roots::File(path)) if settings.mode >= Mode::Require || may_exist(path) => {
                let file = pem::File::read(path)?;
                if !lists.is_empty() {
                    lists.extend(file.lists()?);
                }
                Some(file.certificates()?)
            }
            _ if settings.mode >= Mode::VerifyCa => {
                return Err(bad(
                    "verify-ca and verify-full need sslrootcert or ~/.postgresql/root.crt; for a \
                     public authority use sslrootcert=system",
                ));
            }
            _ if !lists.is_empty() => return Err(bad("a revocation list needs sslrootcert")),
            _ => None,
        };
        let host = match (settings.mode, host) {
            (Mode::VerifyFull, None) => return Err(bad("verify-full needs host beside hostaddr")),
            (Mode::VerifyFull, host) => host.map(str::to_owned),
            _ => None,
        };
        Ok(Self { trusted, lists, host, algorithms })
    }

    pub(super) fn trusted(&self) -> &[CertificateDer<'static>] {
        self.trusted.as_deref().unwrap_or_default()
    }

    fn verify(
        &self,
        leaf: &CertificateDer<'_>,
        sent: &[CertificateDer<'_>],
        now: UnixTime,
    ) -> Result<(), Distrust> {
        let Some(trusted) = &self.trusted else { return Ok(()) };
        let time = i64::try_from(now.as_secs()).ok().and_then(|s| ASN1Time::from_timestamp(s).ok());
        let time = time.ok_or_else(|| Distrust::new("the clock is wrong".into()))?;
        let leaf = Certificate::parse(leaf)?;
        let sent: Vec<_> = sent.iter().map(|c| Certificate::parse(c)).collect::<Result<_, _>>()?;
        // The user's files were checked when they were read. A system's store may hold oddities.
        let trusted: Vec<_> = trusted.iter().filter_map(|c| Certificate::parse(c).ok()).collect();

        let chain = Chain::verify(&leaf, &sent, &trusted, time)?;
        chain.check_name_constraints(now, &self.algorithms)?;
        if !self.lists.is_empty() {
            let lists: Vec<_> =
                self.lists.iter().map(|l| List::parse(l)).collect::<Result<_, _>>()?;
            for (certificate, issuer) in chain.links() {
                revocation::check(certificate, issuer, &lists, time)?;
            }
        }
        match &self.host {
            Some(host) => name::check(&leaf, host, !chain.has_name_constraints()),
            None => Ok(()),
        }
    }
}

/// The handshake is checked against the bare key, as rustls cannot read a certificate of version 1.
impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        leaf: &CertificateDer<'_>,
        sent: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        self.verify(leaf, sent, now).map(|()| ServerCertVerified::assertion()).map_err(refusal)
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        let key = public_key(certificate)?;
        let key = webpki::RawPublicKeyEntity::try_from(&key);
        let key = key.map_err(|_| CertificateError::BadEncoding)?;
        // In TLS 1.2 a scheme leaves the curve open, so it stands for several algorithms.
        let schemes = self.algorithms.mapping.iter().filter(|(scheme, _)| *scheme == signed.scheme);
        let mut algorithms = schemes.flat_map(|(_, algorithms)| *algorithms);
        if algorithms.any(|&a| key.verify_signature(a, message, signed.signature()).is_ok()) {
            return Ok(HandshakeSignatureValid::assertion());
        }
        Err(CertificateError::BadSignature.into())
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        let key = public_key(certificate)?;
        verify_tls13_signature_with_raw_key(message, &key, signed, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

fn public_key(der: &CertificateDer<'_>) -> Result<SubjectPublicKeyInfoDer<'static>, rustls::Error> {
    Ok(Certificate::parse(der).map_err(refusal)?.public_key().raw.to_vec().into())
}

fn refusal(distrust: Distrust) -> rustls::Error {
    CertificateError::Other(OtherError(Arc::new(distrust))).into()
}
