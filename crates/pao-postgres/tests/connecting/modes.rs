//! When TLS is used, and where the settings come from.

use std::time::Duration;

use pao_postgres::{Connection, Error, Planner};

use crate::lab::Expected::{Both, Neither, OnlyPsql, Warned};
use crate::lab::{Lab, PLAIN, TLS, TRUST};

#[test]
fn each_mode_checks_what_it_promises() {
    let Some(lab) = Lab::start() else { return };
    let (untrusted, no_roots) = (Neither("not trusted"), Neither("need sslrootcert"));
    lab.table(&[
        ("sslmode=disable", PLAIN),
        ("sslmode=disable sslrootcert=absent sslcrl=absent sslcert=absent", PLAIN),
        ("sslmode=allow", PLAIN),
        ("sslmode=prefer", TLS),
        ("sslrootcert=ca.crt", TLS),
        ("sslrootcert=absent", TLS),
        ("sslrootcert=other.crt", Warned("not encrypted")),
        ("sslmode=require", TLS),
        (
            "sslmode=require sslsni=0 keepalives_idle=9 keepalives_count=2 tcp_user_timeout=9000",
            TLS,
        ),
        ("sslmode=require host=not..a!name", TLS),
        ("sslmode=require host=''", TLS),
        ("sslmode=require sslrootcert=other.crt", untrusted),
        ("sslmode=require ~/.postgresql/root.crt=other.crt", untrusted),
        ("sslmode=require sslrootcert='' ~/.postgresql/root.crt=other.crt", untrusted),
        ("sslmode=require sslrootcert=absent", OnlyPsql("cannot use absent")),
        ("sslmode=verify-ca", no_roots),
        ("sslmode=verify-ca sslrootcert=absent", Neither("cannot use absent")),
        ("sslmode=verify-ca sslrootcert=ca.crt host=wrong.example", TLS),
        ("sslmode=verify-full ~/.postgresql/root.crt=ca.crt", TLS),
        ("sslmode=verify-full sslrootcert=ca.crt host=''", Neither("needs host")),
        ("sslmode=verify-full SSL_CERT_FILE=ca.crt", no_roots),
        ("sslrootcert=system SSL_CERT_FILE=ca.crt", TLS),
        ("sslrootcert=system SSL_CERT_FILE=ca.crt host=wrong.example", Neither("not for")),
        ("sslrootcert=system SSL_CERT_FILE=ca.crt sslmode=verify-ca", Neither("verify-full")),
        ("sslrootcert=system", untrusted),
        ("sslmode=Require", Neither("sslmode must be")),
        ("sslmode='' PGSSLMODE=require", Neither("sslmode must be")),
        ("PGSSLMODE=", Neither("sslmode must be")),
        ("PGGSSENCMODE=require", Neither("gssencmode")),
        ("sslmode=disable PGGSSENCMODE=prefer KRB5CCNAME=absent", Warned("GSSAPI")),
        ("max_protocol_version=latest", TLS),
        ("sslnegotiation=direct", Neither("needs sslmode=require")),
        (
            "sslnegotiation=direct sslmode=require",
            if lab.version < 17 { Neither("17") } else { TLS },
        ),
    ]);

    lab.configure("db", "hostssl all all 127.0.0.1/32 trust", "");
    lab.table(&[
        ("sslmode=disable", Neither("no pg_hba.conf entry")),
        ("sslmode=allow", TLS),
        ("sslmode=allow sslrootcert=other.crt", untrusted),
        ("sslrootcert=other.crt", untrusted),
    ]);
    lab.configure("db", "hostnossl all all 127.0.0.1/32 trust", "");
    lab.table(&[("", Warned("no pg_hba.conf entry")), ("sslmode=require", Neither("pg_hba.conf"))]);
}

#[test]
fn a_demand_for_tls_holds_wherever_it_is_written() {
    let Some(lab) = Lab::start() else { return };
    lab.configure("db", TRUST, "ssl = off");
    let services = "[safe] # ours\nsslmode=require\nsslmode=disable\n[open]\nsslmode=prefer\n\
        [nested]\nservice=safe\n[mistyped]\nsslmod=require\n";
    lab.pki.write("services", services);
    lab.pki.write("pg_service.conf", "[shared]\nsslmode=require\n[open]\nsslmode=require\n");
    let no_tls = Neither("does not support TLS");
    let socket = format!("host={} hostaddr=''", lab.server.folder().display());
    lab.table(&[
        ("", PLAIN),
        ("sslrootcert=ca.key sslcert=ca.key", PLAIN),
        ("sslmode=require", no_tls),
        ("sslmode=verify-full sslrootcert=ca.crt", no_tls),
        ("PGSSLMODE=require", no_tls),
        ("PGSSLMODE=require sslmode=prefer", PLAIN),
        ("PGREQUIRESSL=1", no_tls),
        ("PGREQUIRESSL=0", PLAIN),
        ("PGREQUIRESSL=1 PGSSLMODE=prefer", PLAIN),
        ("requiressl=1", no_tls),
        ("sslmode=disable requiressl=1", no_tls),
        ("requiressl=1 sslmode=disable", PLAIN),
        ("postgresql://?ssl=true", no_tls),
        ("postgresql://?requiressl=1", no_tls),
        ("service=safe ~/.pg_service.conf=services PGSSLMODE=disable", no_tls),
        ("PGSERVICE=safe PGSERVICEFILE=services", no_tls),
        ("service=shared PGSYSCONFDIR=. PGSERVICEFILE=services", no_tls),
        ("service=open PGSYSCONFDIR=. PGSERVICEFILE=services", PLAIN),
        ("service=open PGSYSCONFDIR=. PGSERVICEFILE=absent", Neither("cannot use absent")),
        ("service=nested PGSERVICEFILE=services", Neither("another service")),
        ("service=mistyped PGSERVICEFILE=services", Neither("is not one of")),
        ("service='' PGSERVICE=safe PGSERVICEFILE=services", Neither("not defined")),
        ("service=absent PGSERVICEFILE=services", Neither("not defined")),
        (&format!("{socket} sslmode=verify-full"), PLAIN),
    ]);
}

#[test]
fn the_versions_of_tls_can_be_limited() {
    let Some(lab) = Lab::start() else { return };
    lab.table(&[
        ("ssl_max_protocol_version=tlsv1.2", Both("TLSv1.2")),
        ("PGSSLMAXPROTOCOLVERSION=TLSv1.2", Both("TLSv1.2")),
        ("ssl_min_protocol_version=TLSv1", TLS),
        ("ssl_min_protocol_version=TLSv1.4", Neither("must be one of")),
        (
            "ssl_min_protocol_version=TLSv1.3 ssl_max_protocol_version=TLSv1.2",
            Neither("must allow"),
        ),
    ]);
    lab.configure("db", TRUST, "ssl_max_protocol_version = 'TLSv1.2'");
    lab.table(&[
        ("", Both("TLSv1.2")),
        ("sslmode=require ssl_min_protocol_version=TLSv1.3", Neither("handshake failed")),
        ("sslmode=require PGSSLMINPROTOCOLVERSION=TLSv1.3", Neither("handshake failed")),
    ]);
    // Only OpenSSL has this cipher, so plain text would be less than `psql` gets.
    let old = "ssl_max_protocol_version = 'TLSv1.2'\nssl_ciphers = 'ECDHE-ECDSA-AES128-SHA256'";
    lab.configure("db", TRUST, old);
    lab.table(&[("", OnlyPsql("handshake failed"))]);
}

#[tokio::test]
async fn a_query_is_cancelled_over_tls_and_never_without() {
    let Some(lab) = Lab::start() else { return };
    let text = format!(
        "host=db.example hostaddr=127.0.0.1 port={} user=postgres sslmode=verify-full sslrootcert={}",
        lab.port,
        lab.pki.path("ca.crt").display()
    );
    let mut connection = Connection::connect(&text).await.unwrap();
    let canceller = connection.canceller();
    let planned = Planner::default().plan(&mut connection, "SELECT pg_sleep(60)").await.unwrap();
    let sleep = async { planned.run(&mut connection).await?.next_row().await.map(|_| ()) };
    let cancel = async {
        while lab.sql("SELECT pid FROM pg_stat_activity WHERE wait_event = 'PgSleep'").is_empty() {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        canceller.cancel().await.unwrap();
    };
    assert!(matches!(tokio::join!(sleep, cancel).0, Err(Error::Cancelled)));

    lab.configure("db", TRUST, "ssl = off");
    assert!(format!("{:?}", canceller.cancel().await).contains("no longer supports TLS"));
}
