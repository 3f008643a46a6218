//! Revocation lists.

use crate::lab::Expected::{Neither, NotPao, OnlyPsql};
use crate::lab::{FULL, Lab, TLS};
use crate::pki::AUTHORITY;

#[test]
fn once_there_is_a_revocation_list_every_certificate_needs_one() {
    let Some(lab) = Lab::start() else { return };
    let pki = &lab.pki;
    let past = "-crl_lastupdate 20200101000000Z -crl_nextupdate 20210101000000Z";
    pki.issue("twin", "ca", "twin", AUTHORITY, "");
    pki.issue("middle", "middle", "ca", AUTHORITY, "");
    pki.issue_version_1("far", "db.example", "middle");
    pki.list("clean.crl", "ca", &["middle"], "", "");
    pki.list("revoked.crl", "ca", &["db"], "", "");
    pki.list("newer.crl", "ca", &["db"], "authorityKeyIdentifier=keyid", "");
    pki.list("root.crl", "ca", &["ca"], "", "");
    pki.list("stale.crl", "ca", &[], "", past);
    pki.list("other.crl", "other", &[], "", "");
    pki.list("forged.crl", "twin", &[], "", "");
    pki.list("partial.crl", "ca", &[], "issuingDistributionPoint=critical,onlyCA:TRUE", "");
    pki.list("elsewhere.crl", "ca", &[], "issuingDistributionPoint=fullname:URI:a:b", "");
    pki.list("unknown.crl", "ca", &[], "1.2.3.4=critical,ASN1:NULL", "");
    for name in ["clean", "revoked", "unhashed"] {
        std::fs::create_dir(pki.path(name)).unwrap();
    }
    pki.join("unhashed/a.crl", "clean.crl");
    for name in ["clean", "revoked"] {
        pki.join(&format!("{name}/a.crl"), &format!("{name}.crl"));
        pki.openssl(&format!("rehash {name}"));
    }
    let (revoked, uncovered) = (Neither("is revoked"), Neither("is covered by no"));
    let table = |rows: &[(&str, _)]| {
        rows.iter().for_each(|&(row, expected)| lab.table(&[(&format!("{FULL} {row}"), expected)]));
    };
    table(&[
        ("sslcrl=clean.crl", TLS),
        ("sslcrl=revoked.crl", revoked),
        ("sslcrl=newer.crl", revoked),
        ("sslcrl=root.crl", NotPao("is revoked")),
        ("sslcrl=revoked.crl sslmode=require", revoked),
        ("sslcrl=revoked.crl sslmode=prefer", OnlyPsql("is revoked")),
        ("PGSSLCRL=revoked.crl", revoked),
        ("~/.postgresql/root.crl=revoked.crl", revoked),
        ("~/.postgresql/root.crl=clean.crl", TLS),
        ("~/.postgresql/root.crl=revoked.crl sslcrl=clean.crl", TLS),
        ("~/.postgresql/root.crl=revoked.crl sslcrldir=clean", TLS),
        ("sslcrldir=revoked", revoked),
        ("PGSSLCRLDIR=revoked", revoked),
        ("sslcrldir=unhashed", Neither("openssl rehash")),
        ("sslcrl=stale.crl", uncovered),
        ("sslcrl=other.crl", uncovered),
        ("sslcrl=forged.crl", uncovered),
        ("sslcrl=partial.crl", uncovered),
        ("sslcrl=elsewhere.crl", uncovered),
        ("sslcrl=unknown.crl", uncovered),
        ("sslcrl=ca.crt", Neither("no PEM revocation list")),
        ("sslcrl=absent.crl", OnlyPsql("absent.crl")),
    ]);
    lab.table(&[("sslmode=require sslcrl=revoked.crl", OnlyPsql("needs sslrootcert"))]);

    pki.list("middle.crl", "middle", &[], "", "");
    pki.list("far.crl", "middle", &["far"], "", "");
    pki.join("all-clean.crl", "middle.crl revoked.crl");
    pki.join("middle-revoked.crl", "middle.crl clean.crl");
    pki.join("far-revoked.crl", "far.crl revoked.crl");
    lab.show("far middle");
    table(&[
        ("sslcrl=all-clean.crl", TLS),
        ("sslcrl=middle-revoked.crl", revoked),
        ("sslcrl=far-revoked.crl", revoked),
        ("sslcrl=middle.crl", uncovered),
        ("sslcrl=revoked.crl", uncovered),
    ]);
}
