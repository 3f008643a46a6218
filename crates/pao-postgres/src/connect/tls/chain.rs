//! The chain of signatures from a server's certificate to a trusted root, by OpenSSL's rules.

use rustls::client::verify_server_cert_signed_by_trust_anchor;
use rustls::crypto::WebPkiSupportedAlgorithms;
use rustls::pki_types::{CertificateDer, UnixTime};
use rustls::server::ParsedCertificate;
use x509_parser::prelude::{ASN1Time, GeneralName, X509Version};

use super::certificate::{Certificate, Distrust, extension, is_same_name};

/// It bounds the work that a server can cause, and ends a circle of issuers.
const LONGEST: usize = 10;

/// Certificates of which each is signed by the next, and the last is a trusted root.
pub(super) struct Chain<'a>(Vec<&'a Certificate<'a>>);

impl<'a> Chain<'a> {
    /// Finds the chain of `leaf` and checks it. `sent` are the others that the server sent.
    pub(super) fn verify(
        leaf: &'a Certificate<'a>,
        sent: &'a [Certificate<'a>],
        trusted: &'a [Certificate<'a>],
        now: ASN1Time,
    ) -> Result<Self, Distrust> {
        leaf.check_dates(now).map_err(|distrust| distrust.certain_if(true))?;
        let chain = Self::find(leaf, sent, trusted, now).map_err(|distrust| {
            let is_linked = |certificate: &Certificate<'_>| {
                trusted.iter().any(|root| is_same_name(certificate.issuer(), root.subject()))
            };
            distrust.certain_if(!is_linked(leaf) && !sent.iter().any(is_linked))
        })?;
        for (n, certificate) in chain.0.iter().enumerate() {
            certificate.check_form()?;
            certificate.check_dates(now)?;
            if extension!(certificate, ExtendedKeyUsage).is_some_and(|usage| !usage.server_auth) {
                return Err(certificate.distrust("is not meant for servers"));
            }
            match n {
                0 => check_server(certificate)?,
                _ => check_authority(certificate, &chain.0[1..n], n + 1 == chain.0.len())?,
            }
        }
        Ok(chain)
    }

    /// Each certificate with its issuer. The root is its own.
    pub(super) fn links(&self) -> impl Iterator<Item = (&Certificate<'a>, &Certificate<'a>)> {
        let issuers = self.0.iter().skip(1).chain(self.0.last());
        self.0.iter().copied().zip(issuers.copied())
    }

    /// Whether an authority may vouch only for certain names.
    pub(super) fn has_name_constraints(&self) -> bool {
        self.0[1..].iter().any(|authority| extension!(authority, NameConstraints).is_some())
    }

    /// Leaves name constraints to rustls, which must accept this very chain. It applies them to
    /// alternative names only, so a name of a host or a mailbox in a subject is refused.
    pub(super) fn check_name_constraints(
        &self,
        now: UnixTime,
        algorithms: &WebPkiSupportedAlgorithms,
    ) -> Result<(), Distrust> {
        let ([leaf, between @ .., root], true) = (&self.0[..], self.has_name_constraints()) else {
            return Ok(());
        };
        let names = extension!(leaf, SubjectAlternativeName).map_or(&[][..], |n| &n.general_names);
        let has_host_in_subject = !names.iter().any(|name| matches!(name, GeneralName::DNSName(_)))
            && leaf.subject().iter_common_name().any(|name| name.as_slice().contains(&b'.'));
        let has_mailbox = |c: &&Certificate<'_>| c.subject().iter_email().next().is_some();
        if has_host_in_subject || has_mailbox(leaf) || between.iter().any(has_mailbox) {
            return Err(leaf
                .distrust("falls under name constraints, so its names must be in subjectAltName"));
        }
        let der = |certificate: &&Certificate<'a>| CertificateDer::from(certificate.as_raw());
        let check = || {
            let mut roots = rustls::RootCertStore::empty();
            roots.add(der(root))?;
            let (leaf, between) = (der(leaf), between.iter().map(der).collect::<Vec<_>>());
            let leaf = ParsedCertificate::try_from(&leaf)?;
            verify_server_cert_signed_by_trust_anchor(&leaf, &roots, &between, now, algorithms.all)
        };
        check().map_err(|error| leaf.distrust(format!("fails the name constraints ({error})")))
    }

    /// Follows the signatures up to a certificate that is its own issuer, which must be trusted.
    fn find(
        leaf: &'a Certificate<'a>,
        mut sent: &'a [Certificate<'a>],
        trusted: &'a [Certificate<'a>],
        now: ASN1Time,
    ) -> Result<Self, Distrust> {
        let mut chain = vec![leaf];
        let mut last = leaf;
        while chain.len() <= LONGEST {
            let is_trusted = trusted.iter().any(|other| other.as_raw() == last.as_raw());
            match (last.names_as_issuer(last), is_trusted) {
                (true, true) => return Ok(Self(chain)),
                (true, false) => {
                    return Err(last.distrust("is self-signed, and not among the trusted roots"));
                }
                // Above a trusted authority, the server has no say.
                (false, true) if chain.len() > 1 => sent = &[],
                (false, _) => {}
            }
            last = issuer(last, trusted, now).or_else(|| issuer(last, sent, now)).unwrap_or_else(
                || {
                    let name = last.issuer().to_string();
                    Err(last.distrust(format!("is issued by {name:?}, which is not trusted")))
                },
            )?;
            chain.push(last);
        }
        Err(leaf.distrust(format!("has a chain of more than {LONGEST} certificates")))
    }
}

/// The candidate that signed a certificate, or nothing if it names none of them. An authority may
/// have been renewed, so those that are valid now come first.
fn issuer<'a>(
    certificate: &Certificate<'_>,
    candidates: &'a [Certificate<'a>],
    now: ASN1Time,
) -> Option<Result<&'a Certificate<'a>, Distrust>> {
    let mut named: Vec<_> = candidates.iter().filter(|c| certificate.names_as_issuer(c)).collect();
    named.sort_by_key(|candidate| candidate.check_dates(now).is_err());
    let content = certificate.tbs_certificate.as_ref();
    let (algorithm, signature) = (&certificate.signature_algorithm, &certificate.signature_value);
    let mut failure = None;
    for candidate in named {
        match candidate.check_signed(content, algorithm, signature) {
            Ok(()) => return Some(Ok(candidate)),
            Err(problem) => failure = Some(Err(certificate.distrust(problem))),
        }
    }
    failure
}

fn check_server(leaf: &Certificate<'_>) -> Result<(), Distrust> {
    let key_fits = extension!(leaf, KeyUsage).is_none_or(|usage| {
        usage.digital_signature() || usage.key_encipherment() || usage.key_agreement()
    });
    if key_fits && extension!(leaf, NSCertType).is_none_or(|kind| kind.ssl_server()) {
        return Ok(());
    }
    Err(leaf.distrust("is not meant for servers"))
}

/// Checks that a certificate may issue others, with these authorities between it and the server.
fn check_authority(
    authority: &Certificate<'_>,
    below: &[&Certificate<'_>],
    is_root: bool,
) -> Result<(), Distrust> {
    let (usage, constraints) =
        (extension!(authority, KeyUsage), extension!(authority, BasicConstraints));
    let is_authority = match constraints {
        Some(constraints) => constraints.ca,
        // Version 1 has no way to say so. That is good enough only for a root that the user chose.
        None => is_root && (authority.version() == X509Version::V1 || usage.is_some()),
    };
    if !is_authority || usage.is_some_and(|usage| !usage.key_cert_sign()) {
        return Err(authority.distrust("has signed another, but is not that of an authority"));
    }
    let depth = below.iter().filter(|c| !is_same_name(c.issuer(), c.subject())).count();
    if constraints.and_then(|c| c.path_len_constraint).is_some_and(|most| depth > most as usize) {
        return Err(authority.distrust("allows fewer authorities below it"));
    }
    Ok(())
}
