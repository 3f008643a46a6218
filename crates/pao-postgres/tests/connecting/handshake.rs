//! A server must hold the key of the certificate that it shows. PostgreSQL will not start without,
//! so the server here is a stand-in.

use std::sync::Arc;

use pao_postgres::Connection;
use rustls::ServerConfig;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpListener;
use tokio_rustls::TlsAcceptor;

use crate::pki::Pki;
use crate::server::Server;

/// Whether pao completes a handshake with a server that shows `db.crt` and signs with this key.
async fn completes(pki: &Pki, key: &str, version: &str) -> bool {
    #[allow(deprecated, reason = "it is the provider that pao uses")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let key = PrivateKeyDer::from_pem_file(pki.path(key)).unwrap();
    let chain = vec![CertificateDer::from_pem_file(pki.path("db.crt")).unwrap()];
    let shown = CertifiedKey::new(chain, provider.key_provider.load_private_key(key).unwrap());
    let config = ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_cert_resolver(Arc::new(SingleCertAndKey::from(shown)));

    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let text = format!(
        "host=db.example hostaddr=127.0.0.1 port={} sslmode=verify-full sslrootcert={} \
         ssl_max_protocol_version={version}",
        listener.local_addr().unwrap().port(),
        pki.path("ca.crt").display()
    );
    let serve = async {
        let (mut socket, _) = listener.accept().await.unwrap();
        socket.read_exact(&mut [0; 8]).await.unwrap();
        socket.write_all(b"S").await.unwrap();
        TlsAcceptor::from(Arc::new(config)).accept(socket).await.is_ok()
    };
    tokio::join!(serve, Connection::connect(&text)).0
}

#[tokio::test]
async fn a_trusted_certificate_is_worth_nothing_without_its_key() {
    let Some(_) = Server::for_tests() else { return };
    let pki = Pki::new();
    pki.root("ca");
    pki.root("other");
    pki.issue_version_1("db", "db.example", "ca");
    for version in ["TLSv1.2", "TLSv1.3"] {
        assert!(completes(&pki, "db.key", version).await, "{version}");
        assert!(!completes(&pki, "other.key", version).await, "{version}");
    }
}
