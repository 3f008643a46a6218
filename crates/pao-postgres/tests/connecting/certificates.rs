//! Which certificates of a server are trusted.

use crate::lab::Expected::{Both, Neither, OnlyPsql};
use crate::lab::{FULL, Lab, TLS, TRUST};
use crate::pki::{AUTHORITY, EXPIRED, FOR_DB};

#[test]
fn the_certificates_of_the_manual_are_checked_by_their_common_name() {
    let Some(lab) = Lab::start() else { return };
    let pki = &lab.pki;
    pki.openssl(
        "req -new -x509 -days 2 -nodes -text -out own.crt -keyout own.key -subj /CN=db.example",
    );
    lab.show("own");
    lab.table(&[
        ("", TLS),
        ("sslmode=verify-full sslrootcert=own.crt", TLS),
        ("sslmode=verify-full sslrootcert=own.crt host=wrong.example", Neither("not for")),
        (FULL, Neither("self-signed")),
    ]);

    pki.key("old", "RSA");
    pki.issue_version_1("old", "db.example", "ca");
    for version in ["TLSv1.2", "TLSv1.3"] {
        lab.configure("old", TRUST, &format!("ssl_max_protocol_version = '{version}'"));
        lab.table(&[
            ("", Both(version)),
            ("sslmode=require", Both(version)),
            (FULL, Both(version)),
            ("sslmode=verify-full sslrootcert=ca.crt host=wrong.example", Neither("not for")),
            ("sslmode=verify-ca sslrootcert=ca.crt host=wrong.example", Both(version)),
            ("sslmode=verify-ca sslrootcert=other.crt", Neither("not trusted")),
            ("sslmode=verify-ca sslrootcert=old.crt", Neither("not trusted")),
        ]);
    }

    pki.issue_version_1("old-root", "old-root", "old-root");
    pki.issue("middle", "middle", "old-root", AUTHORITY, "");
    pki.issue_version_1("far", "db.example", "middle");
    pki.join("both.crt", "middle.crt old-root.crt");
    lab.show("far middle");
    lab.table(&[
        ("sslmode=verify-full sslrootcert=old-root.crt", TLS),
        ("sslmode=verify-full sslrootcert=middle.crt", Neither("not trusted")),
    ]);
    lab.show("far");
    lab.table(&[
        ("sslmode=verify-full sslrootcert=old-root.crt", Neither("not trusted")),
        ("sslmode=verify-full sslrootcert=both.crt", TLS),
    ]);
    lab.show("far middle old-root");
    lab.table(&[
        ("sslmode=verify-full sslrootcert=old-root.crt", TLS),
        ("sslmode=verify-full sslrootcert=middle.crt", Neither("not trusted")),
        (FULL, Neither("self-signed")),
    ]);
}

#[test]
fn a_name_matches_as_in_libpq() {
    let Some(lab) = Lab::start() else { return };
    let wrong = Neither("not for");
    for (cn, names, hosts) in [
        ("cn.example", "DNS:db.example", &[("DB.Example", TLS), ("cn.example", wrong)][..]),
        ("cn.example", "IP:127.0.0.1", &[("127.0.0.1", TLS), ("cn.example", TLS), ("::1", wrong)]),
        ("127.0.0.1", "DNS:db.example", &[("127.0.0.1", TLS), ("db.example.", wrong)]),
        ("127.0.0.1", "IP:::1", &[("127.0.0.1", wrong), ("0:0::1", TLS)]),
        ("x", "DNS:*.db.example", &[("a.db.example", TLS), ("a.b.db.example", wrong)]),
        ("x", "DNS:*.db.example,DNS:d*.example", &[("db.example", wrong), (".db.example", wrong)]),
        ("*.example", "email:a@db.example", &[("db.example", TLS), ("db.example.org", wrong)]),
        (
            "db.example/CN=second.example",
            "URI:a:b",
            &[("db.example", TLS), ("second.example", wrong)],
        ),
    ] {
        lab.pki.issue("named", cn, "ca", &format!("subjectAltName={names}"), "-preserveDN");
        lab.show("named");
        for &(host, expected) in hosts {
            lab.table(&[(&format!("{FULL} host={host}"), expected)]);
        }
    }
}

#[test]
fn a_certificate_must_be_current_genuine_and_meant_for_a_server() {
    let Some(lab) = Lab::start() else { return };
    let pki = &lab.pki;
    let future = "-startdate 20900101000000Z -enddate 20910101000000Z";
    for (extensions, options, expected) in [
        ("", EXPIRED, Neither("expired on")),
        ("", future, Neither("not valid before")),
        ("extendedKeyUsage=clientAuth", "", Neither("not meant for servers")),
        ("extendedKeyUsage=anyExtendedKeyUsage", "", Neither("not meant for servers")),
        ("extendedKeyUsage=critical,serverAuth\nkeyUsage=critical,digitalSignature", "", TLS),
        ("nsCertType=client", "", Neither("not meant for servers")),
        ("1.2.3.4=critical,ASN1:NULL", "", Neither("1.2.3.4")),
        ("1.2.3.4=ASN1:NULL", "", TLS),
        ("issuerAltName=DER:0500", "", TLS),
        (AUTHORITY, "", TLS),
        ("", "-md sha384", TLS),
    ] {
        pki.issue("leaf", "db", "ca", &format!("{FOR_DB}\n{extensions}"), options);
        lab.show("leaf");
        lab.table(&[(FULL, expected), ("sslmode=require", TLS)]);
    }

    // Another authority has taken the name of the trusted one.
    pki.issue("twin", "ca", "twin", AUTHORITY, "");
    pki.issue_version_1("forged", "db.example", "twin");
    pki.join("twins.crt", "twin.crt ca.crt");
    lab.show("forged twin");
    lab.table(&[
        (FULL, Neither("false signature")),
        ("sslmode=verify-full sslrootcert=twins.crt", TLS),
    ]);
    lab.show("twin");
    lab.table(&[("sslmode=verify-ca sslrootcert=ca.crt", Neither("self-signed"))]);

    // A root that has expired, and its renewal with the same key.
    pki.join("stale.key", "ca.key");
    pki.issue("stale", "ca", "stale", AUTHORITY, EXPIRED);
    pki.join("renewed.crt", "stale.crt other.crt ca.crt");
    pki.write("windows.crt", format!("\u{feff}{}", pki.read("ca.crt").replace('\n', "\r\n")));
    pki.openssl("x509 -in ca.crt -addreject serverAuth -out rejected.crt");
    lab.show("db");
    lab.table(&[
        ("sslmode=verify-full sslrootcert=stale.crt", Neither("expired on")),
        ("sslmode=verify-full sslrootcert=renewed.crt", TLS),
        ("sslmode=verify-full sslrootcert=windows.crt", TLS),
        ("sslmode=verify-full sslrootcert=rejected.crt", Neither("BEGIN CERTIFICATE")),
        ("sslmode=verify-full sslrootcert=ca.key", Neither("no PEM certificate")),
    ]);
}

#[test]
fn only_an_authority_may_sign_and_only_within_its_limits() {
    let Some(lab) = Lab::start() else { return };
    let pki = &lab.pki;
    let authority = |more: &str| format!("{AUTHORITY}\n{more}");
    let no_authority = Neither("not that of an authority");
    for (extensions, options, expected) in [
        (authority("keyUsage=keyCertSign"), "", TLS),
        (authority(""), EXPIRED, Neither("expired on")),
        ("basicConstraints=CA:FALSE".into(), "", no_authority),
        (FOR_DB.into(), "", no_authority),
        ("keyUsage=keyCertSign".into(), "", no_authority),
        (authority("keyUsage=digitalSignature"), "", no_authority),
        (authority("extendedKeyUsage=clientAuth"), "", Neither("not meant for servers")),
        (authority("nameConstraints=critical,permitted;DNS:db.example"), "", TLS),
        (authority("nameConstraints=permitted;DNS:else.example"), "", Neither("name constraints")),
        (authority("nameConstraints=excluded;DNS:db.example"), "", Neither("name constraints")),
    ] {
        pki.issue("middle", "middle", "ca", &extensions, options);
        pki.issue("leaf", "db", "middle", FOR_DB, "");
        lab.show("leaf middle");
        lab.table(&[(FULL, expected)]);
    }
    // A common name is no way around the last of those constraints.
    pki.issue_version_1("leaf", "db.example", "middle");
    lab.show("leaf middle");
    lab.table(&[(FULL, Neither("name constraints"))]);

    pki.issue_version_1("middle", "middle", "ca");
    lab.show("leaf middle");
    lab.table(&[(FULL, no_authority)]);

    for (extensions, expected) in [
        ("basicConstraints=CA:TRUE,pathlen:1", TLS),
        ("basicConstraints=CA:TRUE,pathlen:0", Neither("fewer authorities")),
        ("basicConstraints=CA:FALSE", no_authority),
        (FOR_DB, no_authority),
        ("keyUsage=keyCertSign", TLS),
        (&authority("nameConstraints=permitted;DNS:else.example"), Neither("name constraints")),
    ] {
        pki.issue("top", "top", "top", extensions, "");
        pki.issue("middle", "middle", "top", AUTHORITY, "");
        pki.issue("leaf", "db", "middle", FOR_DB, "");
        lab.show("leaf middle");
        lab.table(&[("sslmode=verify-full sslrootcert=top.crt", expected)]);
    }

    // Two authorities that have signed each other.
    pki.issue("top", "top", "middle", AUTHORITY, "");
    lab.show("leaf middle top");
    lab.table(&[(FULL, Neither("more than 10"))]);
}

#[test]
fn an_algorithm_that_is_not_supported_never_leads_to_plain_text() {
    let Some(lab) = Lab::start() else { return };
    let pki = &lab.pki;
    let own = "sslmode=verify-full sslrootcert=own.crt";
    for (algorithm, options) in [
        ("RSA", "-md sha512"),
        ("RSA", "-sigopt rsa_padding_mode:pss -sigopt rsa_pss_saltlen:digest"),
        ("EC -pkeyopt ec_paramgen_curve:P-384", ""),
        ("ED25519", ""),
    ] {
        pki.key("own", algorithm);
        pki.root("own");
        pki.key("leaf", algorithm);
        pki.issue("leaf", "db", "own", FOR_DB, options);
        lab.show("leaf");
        let older = format!("{own} ssl_max_protocol_version=TLSv1.2");
        lab.table(&[(own, TLS), (&older, Both("TLSv1.2"))]);
    }

    pki.key("own", "EC -pkeyopt ec_paramgen_curve:P-521");
    pki.root("own");
    pki.issue("leaf", "db", "own", FOR_DB, "");
    lab.show("leaf");
    lab.table(&[("", TLS), ("sslrootcert=own.crt", OnlyPsql("not supported"))]);
    lab.show("own");
    lab.table(&[("", OnlyPsql("handshake failed"))]);

    // The server would not load a weak certificate, so the weak link is in the user's file.
    for (bits, of_root, of_middle, expected) in [
        (2048, "-md sha1", "", TLS),
        (2048, "", "-md sha1", Neither("SHA-1")),
        (1024, "", "", Neither("under 2048 bits")),
    ] {
        pki.key("top", &format!("RSA -pkeyopt rsa_keygen_bits:{bits}"));
        pki.issue("top", "top", "top", AUTHORITY, of_root);
        pki.issue("middle", "middle", "top", AUTHORITY, of_middle);
        pki.issue("leaf", "db", "middle", FOR_DB, "");
        pki.join("own.crt", "top.crt middle.crt");
        lab.show("leaf");
        lab.table(&[(own, expected)]);
    }
}
