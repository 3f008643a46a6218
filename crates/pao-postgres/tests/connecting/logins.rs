//! Passwords, channel binding and the user's own certificate.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};

use crate::lab::Expected::{Both, Neither, OnlyPsql};
use crate::lab::{Lab, PLAIN, TLS};
use crate::pki::{AUTHORITY, EXPIRED, FOR_DB};

#[test]
fn a_server_may_ask_only_for_what_the_user_allows() {
    let Some(lab) = Lab::start() else { return };
    lab.sql(
        "SET password_encryption = 'scram-sha-256'; CREATE ROLE scram LOGIN PASSWORD 'hunter2';
         CREATE ROLE clear LOGIN PASSWORD 'hunter2';
         SET password_encryption = 'md5'; CREATE ROLE md5 LOGIN PASSWORD 'hunter2'",
    );
    let rules = "host all scram 127.0.0.1/32 scram-sha-256\nhost all md5 127.0.0.1/32 md5\n\
        host all clear 127.0.0.1/32 password\nhost all postgres 127.0.0.1/32 trust";
    lab.configure("db", rules, "");
    lab.pki.join("passwords", "db.key");
    fs::set_permissions(lab.pki.path("passwords"), Permissions::from_mode(0o600)).unwrap();
    lab.pki
        .write("passwords", b"# caf\xe9\n127.0.0.1:*:*:*:hunter3\ndb.example:*:*:scram:hunter2\n");
    lab.table(&[
        ("user=scram", Neither("asks for a password")),
        ("user=scram password=hunter3", Neither("password authentication failed")),
        ("user=scram ~/.pgpass=passwords", TLS),
        ("user=scram passfile=passwords host=''", Neither("password authentication failed")),
        ("dbname=absent", Neither("does not exist")),
    ]);

    let (forbidden, unbound) = (Neither("require_auth forbids"), Neither("channel binding"));
    let table = |rows: &[(&str, _)]| {
        for &(row, expected) in rows {
            lab.table(&[(&format!("password=hunter2 {row}"), expected)]);
        }
    };
    let bound = "user=scram channel_binding=require";
    table(&[
        (bound, TLS),
        ("user=scram channel_binding=disable", TLS),
        ("user=scram sslmode=disable", PLAIN),
        ("user=scram channel_binding=require sslmode=disable", unbound),
        ("user=md5 channel_binding=require", unbound),
        ("user=clear PGCHANNELBINDING=require", unbound),
        ("channel_binding=require", unbound),
        ("channel_binding=''", Neither("channel_binding must be")),
        ("user=scram require_auth=scram-sha-256", TLS),
        ("user=md5 require_auth=scram-sha-256", forbidden),
        ("user=clear PGREQUIREAUTH=scram-sha-256,md5", forbidden),
        ("require_auth=scram-sha-256", forbidden),
        ("user=md5 require_auth=scram-sha-256,md5", TLS),
        ("user=clear require_auth=password", TLS),
        ("user=clear require_auth=!password,!md5", forbidden),
        ("user=scram require_auth=!password,!md5", TLS),
        ("require_auth=!password", TLS),
        ("require_auth=!none", forbidden),
        ("require_auth=none", TLS),
        ("user=scram require_auth=none", forbidden),
        ("user=scram require_auth=gss", forbidden),
        ("require_auth=none,!md5", Neither("require_auth must")),
        ("require_auth=none,none", Neither("require_auth must")),
        ("require_auth=trust", Neither("require_auth must")),
    ]);

    // The hash that binds a login depends on how the certificate is signed.
    let pki = &lab.pki;
    pki.key("rsa", "RSA");
    pki.root("rsa");
    pki.key("edwards", "ED25519");
    pki.root("edwards");
    pki.issue_version_1("old", "db.example", "rsa");
    pki.issue("long", "db", "ca", FOR_DB, "-md sha512");
    pki.issue("pss", "db", "rsa", FOR_DB, "-md sha384 -sigopt rsa_padding_mode:pss");
    for name in ["old", "long", "pss"] {
        lab.configure(name, rules, "");
        table(&[(bound, TLS)]);
    }
    lab.configure("edwards", rules, "");
    table(&[("user=scram sslmode=require", unbound), ("user=scram channel_binding=disable", TLS)]);
}

#[test]
fn the_user_may_log_in_with_a_certificate() {
    let Some(lab) = Lab::start() else { return };
    let pki = &lab.pki;
    lab.sql("CREATE ROLE carol LOGIN");
    pki.issue("carol", "carol", "ca", "extendedKeyUsage=clientAuth", "");
    pki.key("old", "RSA");
    pki.issue_version_1("old", "carol", "ca");
    pki.issue("late", "carol", "ca", "extendedKeyUsage=clientAuth", EXPIRED);
    pki.issue("middle", "middle", "ca", AUTHORITY, "");
    pki.issue_version_1("far", "carol", "middle");
    pki.join("chain.crt", "far.crt middle.crt");
    pki.join("roots.crt", "ca.crt middle.crt");
    pki.openssl("pkey -in old.key -outform DER -out der.key");
    pki.openssl("pkey -in carol.key -traditional -out sec1.key");
    pki.openssl("pkey -in carol.key -aes256 -passout pass:hunter2 -out locked.key");
    for (name, mode) in [("world.key", 0o604), ("group.key", 0o640)] {
        pki.join(name, "carol.key");
        fs::set_permissions(pki.path(name), Permissions::from_mode(mode)).unwrap();
    }
    let is_root = pki.path("group.key").metadata().unwrap().uid() == 0;

    lab.table(&[
        ("sslcert=carol.crt sslkey=carol.key", TLS),
        ("sslcert=carol.crt sslkey=carol.key sslcertmode=require", Neither("sslcertmode")),
    ]);
    let rules = "hostssl all carol 127.0.0.1/32 cert\nhost all postgres 127.0.0.1/32 trust";
    lab.configure("db", rules, "ssl_ca_file = 'clients.crt'");
    let (carol, exposed) = (Both("TLSv1.3 /CN=carol"), Neither("chmod 600"));
    let missing = Neither("requires a valid client certificate");
    for (row, expected) in [
        ("", missing),
        ("sslcert=carol.crt sslkey=carol.key", carol),
        ("PGSSLCERT=old.crt PGSSLKEY=old.key", carol),
        (
            "sslcert=old.crt sslkey=der.key ssl_max_protocol_version=TLSv1.2",
            Both("TLSv1.2 /CN=carol"),
        ),
        ("~/.postgresql/postgresql.crt=carol.crt ~/.postgresql/postgresql.key=sec1.key", carol),
        ("sslcert=chain.crt sslkey=far.key", carol),
        ("sslcert=far.crt sslkey=far.key sslrootcert=roots.crt", carol),
        ("sslcert=far.crt sslkey=far.key", Neither("cannot connect")),
        ("sslcert=late.crt sslkey=late.key", Neither("cannot connect")),
        ("sslcert=carol.crt", Neither("needs sslkey")),
        ("sslcert=carol.crt sslkey=far.key", Neither("not the key of")),
        ("sslcert=carol.crt sslkey=.", Neither("not a regular file")),
        ("sslcert=carol.crt sslkey=world.key", exposed),
        ("sslcert=carol.crt sslkey=group.key", if is_root { carol } else { exposed }),
        ("sslcert=carol.crt sslkey=locked.key sslpassword=hunter2", OnlyPsql("encrypted keys")),
        ("sslcert=carol.crt sslkey=carol.key sslcertmode=require", carol),
        ("sslcert=carol.crt sslkey=carol.key PGSSLCERTMODE=disable", missing),
        ("user=postgres sslcertmode=require", Neither("sslcertmode")),
        ("user=postgres sslcertmode=require sslmode=disable", Neither("sslcertmode")),
        ("user=postgres sslcert=absent", OnlyPsql("cannot use absent")),
    ] {
        lab.table(&[(&format!("user=carol {row}"), expected)]);
    }
}
