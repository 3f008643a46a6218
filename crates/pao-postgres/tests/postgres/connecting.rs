//! Passwords and TLS, on a server that listens on the loopback address.

use std::fs;
use std::net::TcpListener;
use std::path::Path;
use std::process::Command;

use pao_postgres::{Connection, Error, Planner};

use crate::database::run;
use crate::server::Server;

/// Makes `NAME.crt` and `NAME.key`, signed by itself as in PostgreSQL's manual, or by an issuer.
fn certificate(folder: &Path, name: &str, issuer: Option<&str>) {
    let mut arguments = format!(
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN={name} \
         -addext subjectAltName=DNS:db.example -out {name}.crt -keyout {name}.key"
    );
    if let Some(issuer) = issuer {
        arguments +=
            &format!(" -CA {issuer}.crt -CAkey {issuer}.key -addext basicConstraints=CA:FALSE");
    }
    let made = Command::new("openssl")
        .args(arguments.split_whitespace())
        .current_dir(folder)
        .output()
        .unwrap();
    assert!(made.status.success(), "{made:?}");
}

/// A server that shows this certificate, and how to reach it as `db.example`.
async fn start(certificates: &Path, own: Option<&str>) -> (Server, String) {
    let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let server = Server::start(Some(port), |data| {
        let rules = "local all all trust\nhostssl all carol 127.0.0.1/32 cert\nhost all ann 127.0.0.1/32 scram-sha-256\n";
        fs::write(data.join("pg_hba.conf"), rules)?;
        let Some(own) = own else { return Ok(()) };
        for (from, to) in [
            (format!("{own}.crt"), "server.crt"),
            (format!("{own}.key"), "server.key"),
            ("ca.crt".into(), "ca.crt"),
        ] {
            fs::copy(certificates.join(from), data.join(to))?;
        }
        fs::write(data.join("postgresql.auto.conf"), "ssl = on\nssl_ca_file = 'ca.crt'\n")
    });
    let server = server.unwrap();
    let roles = "CREATE ROLE ann LOGIN PASSWORD 'p@ss word'; CREATE ROLE carol LOGIN";
    server.client("postgres").await.unwrap().batch_execute(roles).await.unwrap();
    (
        server,
        format!("postgresql://ann:p%40ss%20word@db.example:{port}/postgres?hostaddr=127.0.0.1"),
    )
}

async fn is_encrypted(url: &str) -> Result<bool, Error> {
    let mut connection = Connection::connect(url).await?;
    let sql = "SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()";
    let planned = Planner::default().plan(&mut connection, sql).await?;
    Ok(run(&planned, &mut connection).await?.0[1][0].as_deref() == Some("t"))
}

#[tokio::test]
async fn each_ssl_mode_checks_what_it_promises() {
    let Some(_) = Server::for_tests() else { return };
    let folder = tempfile::tempdir().unwrap();
    for (name, issuer) in
        [("ca", None), ("other", None), ("issued", Some("ca")), ("carol", Some("ca"))]
    {
        certificate(folder.path(), name, issuer);
    }
    let file = |name: &str| folder.path().join(name).display().to_string();
    let (ca, other) = (file("ca.crt"), file("other.crt"));
    for own in ["issued", "ca"] {
        let (_server, url) = start(folder.path(), Some(own)).await;
        for (options, expected) in [
            ("sslmode=disable".to_owned(), Some(false)),
            ("sslmode=prefer".into(), Some(true)),
            ("sslmode=require&channel_binding=require".into(), Some(true)),
            (format!("sslmode=require&sslrootcert={other}"), None),
            (format!("sslmode=verify-ca&sslrootcert={ca}&host=wrong.example"), Some(true)),
            (format!("sslmode=verify-ca&sslrootcert={other}"), None),
            (format!("sslmode=verify-full&sslrootcert={ca}"), Some(true)),
            (format!("sslmode=verify-full&sslrootcert={ca}&host=wrong.example"), None),
            ("sslrootcert=system".into(), None),
            (
                format!("user=carol&sslcert={}&sslkey={}", file("carol.crt"), file("carol.key")),
                Some(true),
            ),
            ("user=carol".into(), None),
        ] {
            match is_encrypted(&format!("{url}&{options}")).await {
                Err(Error::Connect { .. }) => assert_eq!(expected, None, "{own}: {options}"),
                result => assert_eq!(Some(result.unwrap()), expected, "{own}: {options}"),
            }
        }
        let missing =
            is_encrypted(&format!("{url}&sslmode=verify-ca&sslrootcert={}", file("absent"))).await;
        assert!(matches!(missing, Err(Error::File { .. })), "{missing:?}");
    }
}

#[tokio::test]
async fn without_tls_a_demand_for_it_fails_and_passwords_stay_out_of_errors() {
    let Some(_) = Server::for_tests() else { return };
    let (server, url) = start(Path::new(""), None).await;
    assert!(!is_encrypted(&format!("{url}&sslmode=prefer")).await.unwrap());
    for (options, cause) in [
        ("sslmode=require", "TLS"),
        ("password=wrong%20word", "password authentication failed"),
        ("dbname=absent", "does not exist"),
    ] {
        let error = is_encrypted(&format!("{url}&{options}")).await.unwrap_err();
        let shown = format!("{error:?}");
        assert!(
            shown.contains(cause) && !shown.contains(" word") && !shown.contains("%20"),
            "{shown}"
        );
    }
    let folder = server.folder().display();
    let second = server.connection("postgres") + &format!(" host={folder}/absent,{folder}");
    assert!(!is_encrypted(&second).await.unwrap());
}
