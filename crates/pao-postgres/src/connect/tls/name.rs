//! Whether a certificate is for a host, by libpq's rules.

use std::net::IpAddr;

use x509_parser::prelude::GeneralName;

use super::certificate::{Certificate, Distrust, extension};

/// The common name counts if it may, and no alternative name is of the host's kind: a name or an
/// address.
pub(super) fn check(
    certificate: &Certificate<'_>,
    host: &str,
    allows_common_name: bool,
) -> Result<(), Distrust> {
    let address = host.parse::<IpAddr>().ok();
    let alternatives = extension!(certificate, SubjectAlternativeName);
    let (mut names, mut addresses) = (Vec::new(), Vec::new());
    for name in alternatives.iter().flat_map(|names| &names.general_names) {
        let malformed = || certificate.distrust("has a malformed name");
        match *name {
            GeneralName::DNSName(name) if name.contains('\0') => return Err(malformed()),
            GeneralName::DNSName(name) => names.push(name),
            GeneralName::IPAddress(bytes) => addresses.push(
                (<[u8; 4]>::try_from(bytes).map(IpAddr::from))
                    .or(<[u8; 16]>::try_from(bytes).map(IpAddr::from))
                    .map_err(|_| malformed())?,
            ),
            GeneralName::Invalid(..) => return Err(malformed()),
            _ => {}
        }
    }
    let has_its_kind = if address.is_some() { !addresses.is_empty() } else { !names.is_empty() };
    if allows_common_name && !has_its_kind {
        let first = certificate.subject().iter_common_name().next();
        names.extend(first.and_then(|name| str::from_utf8(name.as_slice()).ok()));
    }
    if names.iter().any(|name| matches(name, host))
        || address.is_some_and(|a| addresses.contains(&a))
    {
        return Ok(());
    }
    let mut all: Vec<_> = names.into_iter().map(str::to_owned).collect();
    all.extend(addresses.iter().map(IpAddr::to_string));
    Err(certificate.distrust(format!("is for the hosts {all:?}, and not for {host:?}")))
}

/// A leading `*` stands for exactly one label.
fn matches(pattern: &str, host: &str) -> bool {
    match (pattern.strip_prefix("*."), host.split_once('.')) {
        (Some(domain), Some((label, rest))) => {
            !label.is_empty() && !domain.is_empty() && domain.eq_ignore_ascii_case(rest)
        }
        _ => pattern.eq_ignore_ascii_case(host),
    }
}
