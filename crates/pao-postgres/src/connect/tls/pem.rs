//! Files of certificates and revocation lists.

use std::fs;
use std::path::Path;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, CertificateRevocationListDer};

use super::certificate::Certificate;
use super::revocation::List;
use crate::connect::files::{BYTE_ORDER_MARK, unusable};
use crate::error::Error;

/// The bytes of one file, which is read once since it may be a pipe.
pub(super) struct File<'a> {
    path: &'a Path,
    bytes: Vec<u8>,
}

impl<'a> File<'a> {
    pub(super) fn read(path: &'a Path) -> Result<Self, Error> {
        Ok(Self { path, bytes: fs::read(path).map_err(|error| unusable(path, error))? })
    }

    pub(super) fn bytes(&self) -> &[u8] {
        self.bytes.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&self.bytes)
    }

    pub(super) fn contains(&self, text: &str) -> bool {
        self.bytes.windows(text.len()).any(|window| window == text.as_bytes())
    }

    /// Its certificates, of which there is at least one.
    pub(super) fn certificates(&self) -> Result<Vec<CertificateDer<'static>>, Error> {
        // OpenSSL reads these too, and the first can mark a certificate as not to be trusted.
        if self.contains("BEGIN TRUSTED CERTIFICATE") || self.contains("BEGIN X509 CERTIFICATE") {
            return Err(unusable(self.path, "only blocks with BEGIN CERTIFICATE are supported"));
        }
        let all: Vec<CertificateDer<'_>> = self.blocks()?;
        match all.iter().find_map(|der| Certificate::parse(der).err()) {
            Some(problem) => Err(unusable(self.path, problem)),
            None if all.is_empty() => Err(unusable(self.path, "it has no PEM certificate")),
            None => Ok(all),
        }
    }

    pub(super) fn lists(&self) -> Result<Vec<CertificateRevocationListDer<'static>>, Error> {
        let all: Vec<CertificateRevocationListDer<'_>> = self.blocks()?;
        match all.iter().find_map(|der| List::parse(der).err()) {
            Some(problem) => Err(unusable(self.path, problem)),
            None => Ok(all),
        }
    }

    fn blocks<T: PemObject>(&self) -> Result<Vec<T>, Error> {
        let blocks: Result<_, _> = T::pem_slice_iter(self.bytes()).collect();
        blocks.map_err(|error| unusable(self.path, error))
    }
}

/// The lists in a file that must have some.
pub(super) fn lists_in_file(
    path: &Path,
) -> Result<Vec<CertificateRevocationListDer<'static>>, Error> {
    let lists = File::read(path)?.lists()?;
    if lists.is_empty() { Err(unusable(path, "it has no PEM revocation list")) } else { Ok(lists) }
}

/// The lists in a folder, under the names that `openssl rehash` gives them: `1a2b3c4d.r0`.
pub(super) fn lists_in_folder(
    folder: &Path,
) -> Result<Vec<CertificateRevocationListDer<'static>>, Error> {
    let mut lists = Vec::new();
    for entry in fs::read_dir(folder).map_err(|error| unusable(folder, error))? {
        let path = entry.map_err(|error| unusable(folder, error))?.path();
        let number = path.extension().and_then(|ending| ending.to_str()?.strip_prefix('r'));
        if number.is_some_and(|number| number.parse::<u32>().is_ok()) {
            lists.extend(lists_in_file(&path)?);
        }
    }
    if lists.is_empty() {
        return Err(unusable(folder, "it has no revocation list; run openssl rehash on it"));
    }
    Ok(lists)
}
