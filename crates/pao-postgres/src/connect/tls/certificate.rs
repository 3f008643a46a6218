//! One X.509 certificate, of any version, and what it says of itself.

use std::ops::Deref;

use ring::digest;
use x509_parser::asn1_rs::BitString;
use x509_parser::oid_registry as oid;
use x509_parser::prelude::*;
use x509_parser::signature_algorithm::SignatureAlgorithm;

/// The extensions that limit what a certificate is good for, whether they are critical or not.
const RESTRICTIONS: [oid::Oid<'_>; 8] = [
    oid::OID_X509_EXT_AUTHORITY_KEY_IDENTIFIER,
    oid::OID_X509_EXT_BASIC_CONSTRAINTS,
    oid::OID_X509_EXT_CERT_TYPE,
    oid::OID_X509_EXT_EXTENDED_KEY_USAGE,
    oid::OID_X509_EXT_KEY_USAGE,
    oid::OID_X509_EXT_NAME_CONSTRAINTS,
    oid::OID_X509_EXT_SUBJECT_ALT_NAME,
    oid::OID_X509_EXT_SUBJECT_KEY_IDENTIFIER,
];

/// Why a server's certificate is not trusted.
#[derive(Debug, thiserror::Error)]
#[error("{problem}")]
pub(super) struct Distrust {
    problem: String,
    /// Whether OpenSSL is sure to distrust it too.
    pub(super) is_certain: bool,
}

impl Distrust {
    pub(super) fn new(problem: String) -> Self {
        Self { problem, is_certain: false }
    }

    pub(super) fn certain_if(self, is_certain: bool) -> Self {
        Self { is_certain, ..self }
    }
}

pub(super) struct Certificate<'a>(X509Certificate<'a>);

impl<'a> Deref for Certificate<'a> {
    type Target = X509Certificate<'a>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

/// The first extension of this kind in a certificate. [`Certificate::check_form`] allows no second.
macro_rules! extension {
    ($certificate:expr, $kind:ident) => {
        $certificate.extensions().iter().find_map(|extension| match extension.parsed_extension() {
            x509_parser::extensions::ParsedExtension::$kind(value) => Some(value),
            _ => None,
        })
    };
}
pub(super) use extension;

impl<'a> Certificate<'a> {
    pub(super) fn parse(der: &'a [u8]) -> Result<Self, Distrust> {
        match X509Certificate::from_der(der) {
            Ok(([], certificate)) => Ok(Self(certificate)),
            _ => Err(Distrust::new("a certificate is malformed".into())),
        }
    }

    pub(super) fn distrust(&self, problem: impl std::fmt::Display) -> Distrust {
        Distrust::new(format!("the certificate {:?} {problem}", self.subject().to_string()))
    }

    /// Checks that all it says is understood, or marked as safe to pass over.
    pub(super) fn check_form(&self) -> Result<(), Distrust> {
        use ParsedExtension::*;
        if self.extensions_map().is_err() || self.signature != self.signature_algorithm {
            return Err(self.distrust("is malformed"));
        }
        for extension in self.extensions() {
            let is_acceptable = match extension.parsed_extension() {
                ParseError { .. } | Unparsed if RESTRICTIONS.contains(&extension.oid) => false,
                BasicConstraints(_) | KeyUsage(_) | ExtendedKeyUsage(_) | NSCertType(_) => true,
                SubjectAlternativeName(_) | NameConstraints(_) | CRLDistributionPoints(_) => true,
                // libpq asks for no policy, so these restrict nothing.
                CertificatePolicies(_) | PolicyConstraints(_) | PolicyMappings(_) => true,
                InhibitAnyPolicy(_) => true,
                _ => !extension.critical,
            };
            if !is_acceptable {
                let id = &extension.oid;
                return Err(self.distrust(format!("has the extension {id}, which cannot be read")));
            }
        }
        Ok(())
    }

    pub(super) fn check_dates(&self, now: ASN1Time) -> Result<(), Distrust> {
        match *self.validity() {
            Validity { not_before, .. } if now < not_before => {
                Err(self.distrust(format!("is not valid before {not_before}")))
            }
            Validity { not_after, .. } if now >= not_after => {
                Err(self.distrust(format!("expired on {not_after}")))
            }
            _ => Ok(()),
        }
    }

    /// Whether it names this certificate as its issuer, which proves nothing without the signature.
    pub(super) fn names_as_issuer(&self, issuer: &Certificate<'_>) -> bool {
        let key_and_serial_agree = |named: &AuthorityKeyIdentifier<'_>| {
            let keys = named.key_identifier.as_ref().zip(extension!(issuer, SubjectKeyIdentifier));
            keys.is_none_or(|(named, own)| named.0 == own.0)
                && named.authority_cert_serial.is_none_or(|serial| serial == issuer.raw_serial())
        };
        is_same_name(self.issuer(), issuer.subject())
            && extension!(self, AuthorityKeyIdentifier).is_none_or(key_and_serial_agree)
    }

    /// Checks that its key made this signature, with an algorithm that is still safe.
    pub(super) fn check_signed(
        &self,
        content: &[u8],
        algorithm: &AlgorithmIdentifier<'_>,
        signature: &BitString<'_>,
    ) -> Result<(), &'static str> {
        if [oid::OID_PKCS1_SHA1WITHRSA, oid::OID_SHA1_WITH_RSA].contains(&algorithm.algorithm) {
            return Err("is signed with SHA-1, which is too weak");
        }
        let key = self.public_key();
        x509_parser::verify::verify_signature(key, algorithm, signature, content).map_err(|error| {
            match error {
                X509Error::SignatureUnsupportedAlgorithm => {
                    "is signed with an algorithm that is not supported"
                }
                _ => "has a false signature, or one by an RSA key of under 2048 bits",
            }
        })
    }

    /// Its hash for the channel binding `tls-server-end-point` of RFC 5929.
    pub(super) fn binding_hash(&self) -> Option<Vec<u8>> {
        let id = match SignatureAlgorithm::try_from(&self.signature_algorithm) {
            Ok(SignatureAlgorithm::RSASSA_PSS(pss)) => pss.hash_algorithm_oid().to_owned(),
            _ => self.signature_algorithm.algorithm.to_owned(),
        };
        let sha256 = [
            oid::OID_PKCS1_MD5WITHRSAENC,
            oid::OID_PKCS1_SHA1WITHRSA,
            oid::OID_PKCS1_SHA256WITHRSA,
            oid::OID_SIG_ECDSA_WITH_SHA256,
            oid::OID_NIST_HASH_SHA256,
        ];
        let sha384 = [
            oid::OID_PKCS1_SHA384WITHRSA,
            oid::OID_SIG_ECDSA_WITH_SHA384,
            oid::OID_NIST_HASH_SHA384,
        ];
        let sha512 = [
            oid::OID_PKCS1_SHA512WITHRSA,
            oid::OID_SIG_ECDSA_WITH_SHA512,
            oid::OID_NIST_HASH_SHA512,
        ];
        let hashes = [
            (&sha256[..], &digest::SHA256),
            (&sha384, &digest::SHA384),
            (&sha512, &digest::SHA512),
        ];
        let (_, hash) = hashes.into_iter().find(|(ids, _)| ids.contains(&id))?;
        Some(digest::digest(hash, self.as_raw()).as_ref().to_vec())
    }
}

/// Compares names as OpenSSL does, whatever their string types, capitals and runs of spaces.
pub(super) fn is_same_name(a: &X509Name<'_>, b: &X509Name<'_>) -> bool {
    let canonical = |name: &X509Name<'_>| -> Vec<_> {
        let attribute = |attribute: &AttributeTypeAndValue<'_>| {
            let text = attribute.as_slice().to_ascii_lowercase();
            let words = text.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
            (attribute.attr_type().to_owned(), words.collect::<Vec<_>>().join(&b' '))
        };
        name.iter_attributes().map(attribute).collect()
    };
    canonical(a) == canonical(b)
}
