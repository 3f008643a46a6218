//! Revocation lists. Once there is one, every certificate of a chain needs a current one.

use x509_parser::oid_registry::OID_X509_EXT_ISSUER_DISTRIBUTION_POINT;
use x509_parser::prelude::{ASN1Time, CertificateRevocationList, FromDer, ParsedExtension};

use super::certificate::{Certificate, Distrust, extension, is_same_name};

pub(super) struct List<'a>(CertificateRevocationList<'a>);

impl<'a> List<'a> {
    pub(super) fn parse(der: &'a [u8]) -> Result<Self, Distrust> {
        match CertificateRevocationList::from_der(der) {
            Ok(([], list)) => Ok(Self(list)),
            _ => Err(Distrust::new("a revocation list is malformed".into())),
        }
    }

    fn is_signed_by(&self, issuer: &Certificate<'_>) -> bool {
        let Self(list) = self;
        let (algorithm, signature) = (&list.signature_algorithm, &list.signature_value);
        is_same_name(list.issuer(), issuer.subject())
            && extension!(issuer, KeyUsage).is_none_or(|usage| usage.crl_sign())
            && issuer.check_signed(list.tbs_cert_list.as_ref(), algorithm, signature).is_ok()
    }

    fn is_current(&self, now: ASN1Time) -> bool {
        self.0.last_update() <= now && self.0.next_update().is_none_or(|next| now < next)
    }

    /// Whether the certificate would be on it, if it were revoked for any reason.
    fn covers(&self, certificate: &Certificate<'_>) -> bool {
        let points = extension!(certificate, CRLDistributionPoints).map_or(&[][..], |p| &p.points);
        let mut of_entries = self.0.iter_revoked_certificates().flat_map(|e| e.extensions());
        !of_entries.any(|extension| extension.critical)
            && self.0.extensions().iter().all(|extension| match extension.parsed_extension() {
                ParsedExtension::IssuingDistributionPoint(scope) => {
                    let is_for_others = match certificate.is_ca() {
                        true => scope.only_contains_user_certs,
                        false => scope.only_contains_ca_certs,
                    };
                    let place = &scope.distribution_point;
                    !(is_for_others || scope.only_contains_attribute_certs || scope.indirect_crl)
                        && scope.only_some_reasons.is_none()
                        && (place.is_none()
                            || points.iter().any(|p| p.distribution_point == *place))
                }
                // A list of changes only is marked by a critical extension.
                _ => !extension.critical && extension.oid != OID_X509_EXT_ISSUER_DISTRIBUTION_POINT,
            })
    }
}

pub(super) fn check(
    certificate: &Certificate<'_>,
    issuer: &Certificate<'_>,
    lists: &[List<'_>],
    now: ASN1Time,
) -> Result<(), Distrust> {
    let lists: Vec<_> = lists.iter().filter(|list| list.is_signed_by(issuer)).collect();
    let mut entries = lists.iter().flat_map(|list| list.0.iter_revoked_certificates());
    if entries.any(|entry| *entry.serial() == certificate.serial) {
        return Err(certificate.distrust("is revoked"));
    }
    if lists.iter().any(|list| list.is_current(now) && list.covers(certificate)) {
        return Ok(());
    }
    let (name, kind) =
        (issuer.subject().to_string(), if lists.is_empty() { "" } else { "current " });
    Err(certificate.distrust(format!("is covered by no {kind}revocation list of {name:?}")))
}
