//! Certificates, keys and revocation lists, made with the `openssl` command.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use tempfile::TempDir;

pub(crate) const AUTHORITY: &str = "basicConstraints=critical,CA:TRUE";
pub(crate) const FOR_DB: &str = "subjectAltName=DNS:db.example";
pub(crate) const EXPIRED: &str = "-startdate 20200101000000Z -enddate 20210101000000Z";

const CONFIGURATION: &str = "[ca]\ndefault_ca=own\n[own]\ndatabase=index\nnew_certs_dir=.\n\
    rand_serial=yes\ndefault_md=default\ndefault_days=2\ndefault_crl_days=2\npolicy=names\n\
    [names]\ncommonName=supplied\n[extensions]\n";

/// A folder in which `NAME` has the files `NAME.key` and `NAME.crt`.
pub(crate) struct Pki(TempDir);

impl Pki {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn folder(&self) -> &Path {
        self.0.path()
    }

    pub(crate) fn path(&self, file: &str) -> PathBuf {
        self.folder().join(file)
    }

    pub(crate) fn read(&self, file: &str) -> String {
        fs::read_to_string(self.path(file)).unwrap()
    }

    pub(crate) fn write(&self, file: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(file), content).unwrap();
    }

    /// Writes the files, which are separated by spaces, into one.
    pub(crate) fn join(&self, file: &str, parts: &str) {
        self.write(file, parts.split(' ').map(|part| self.read(part)).collect::<String>());
    }

    pub(crate) fn openssl(&self, arguments: &str) {
        let output = self.try_openssl(arguments);
        assert!(
            output.status.success(),
            "{arguments}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
    }

    /// Chooses the key of a later certificate. Otherwise it is on the curve P-256.
    pub(crate) fn key(&self, name: &str, algorithm: &str) {
        self.openssl(&format!("genpkey -out {name}.key -algorithm {algorithm}"));
    }

    pub(crate) fn root(&self, name: &str) {
        self.issue(name, name, name, AUTHORITY, "");
    }

    /// Makes a certificate of version 3. `options` are those of `openssl ca`.
    pub(crate) fn issue(&self, name: &str, cn: &str, by: &str, extensions: &str, options: &str) {
        self.request(name, cn);
        self.configure(extensions);
        let signer = if by == name { "-selfsign".into() } else { format!("-cert {by}.crt") };
        self.openssl(&format!(
            "ca -config ca.cnf -batch -notext -extensions extensions -in {name}.csr \
             -out {name}.crt -keyfile {by}.key {signer} {options}"
        ));
    }

    /// Makes a certificate of version 1, as the recipe in PostgreSQL's manual does.
    pub(crate) fn issue_version_1(&self, name: &str, cn: &str, by: &str) {
        self.request(name, cn);
        let signer = match by == name {
            true => format!("-key {by}.key"),
            false => format!("-CA {by}.crt -CAkey {by}.key"),
        };
        let rest = format!("-in {name}.csr -days 2 {signer} -out {name}.crt");
        // From version 3.2 on, OpenSSL makes one only on request.
        if !self.try_openssl(&format!("req -x509v1 -config /dev/null {rest}")).status.success() {
            self.openssl(&format!("x509 -req -text {rest}"));
        }
        let text = self.try_openssl(&format!("x509 -noout -text -in {name}.crt")).stdout;
        assert!(String::from_utf8_lossy(&text).contains("Version: 1"));
    }

    /// Makes a revocation list, of version 1 if it has no extensions.
    pub(crate) fn list(
        &self,
        file: &str,
        by: &str,
        revoked: &[&str],
        extensions: &str,
        options: &str,
    ) {
        self.configure(extensions);
        let ca = format!("ca -config ca.cnf -cert {by}.crt -keyfile {by}.key");
        for name in revoked {
            self.openssl(&format!("{ca} -revoke {name}.crt"));
        }
        let extensions = if extensions.is_empty() { "" } else { "-crlexts extensions" };
        self.openssl(&format!("{ca} -gencrl -out {file} {extensions} {options}"));
    }

    fn request(&self, name: &str, cn: &str) {
        if !self.path(&format!("{name}.key")).exists() {
            self.key(name, "EC -pkeyopt ec_paramgen_curve:P-256");
        }
        self.openssl(&format!("req -new -key {name}.key -subj /CN={cn} -out {name}.csr"));
    }

    fn configure(&self, extensions: &str) {
        self.write("ca.cnf", format!("{CONFIGURATION}{extensions}\n"));
        self.write("index", "");
    }

    fn try_openssl(&self, arguments: &str) -> Output {
        let mut openssl = Command::new("openssl");
        openssl.args(arguments.split_whitespace()).current_dir(self.folder()).output().unwrap()
    }
}
