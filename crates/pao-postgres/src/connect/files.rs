//! The service file and the password file.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use crate::error::Error;

/// The parameters under `[name]` in the first of these files that has such a section.
pub(super) fn service(
    name: &str,
    files: impl Iterator<Item = PathBuf>,
) -> Result<Vec<(String, String)>, Error> {
    for path in files {
        let text = fs::read(&path).map_err(|error| unusable(&path, error))?;
        let text = String::from_utf8_lossy(&text);
        let lines = text.trim_start_matches('\u{feff}').lines().map(str::trim).zip(1..);
        let mut lines = lines.filter(|(line, _)| !line.is_empty() && !line.starts_with('#'));
        if lines.any(|(line, _)| line.starts_with(&format!("[{name}]"))) {
            let pair = |(line, number): (&str, u32)| {
                let problem = match line.split_once('=').map(|(key, value)| (key.trim(), value)) {
                    _ if line.contains(char::REPLACEMENT_CHARACTER) => "is not UTF-8",
                    _ if line.starts_with("ldap") => "is an LDAP lookup, which is not supported",
                    Some(("service", _)) => "names another service",
                    Some((key, value)) => return Ok((key.to_owned(), value.trim().to_owned())),
                    None => "is not key=value",
                };
                Err(unusable(&path, format!("line {number} {problem}")))
            };
            return lines.take_while(|(line, _)| !line.starts_with('[')).map(pair).collect();
        }
    }
    Err(Error::Parameters("the service is not defined in the service file".into()))
}

/// The password on the first line that matches this host, port, database and user.
pub(super) fn password(file: &Path, wanted: [&str; 4]) -> Option<Vec<u8>> {
    let metadata = fs::metadata(file).ok()?;
    if !metadata.is_file() {
        tracing::warn!("{} is ignored because it is not a regular file", file.display());
        return None;
    }
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::mode(&metadata) & 0o077 != 0 {
        tracing::warn!("{} is ignored because others can read it; chmod 600 it", file.display());
        return None;
    }
    let bytes = fs::read(file).ok()?;
    let lines = bytes.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&bytes).split(|&byte| byte == b'\n');
    let password = lines.filter(|line| !line.starts_with(b"#")).find_map(|line| {
        let mut rest = line.strip_suffix(b"\r").unwrap_or(line);
        for value in wanted {
            rest = match (rest.strip_prefix(b"*:"), field(rest)) {
                (Some(rest), _) => rest,
                (None, (field, Some(rest))) if field == value.as_bytes() => rest,
                _ => return None,
            };
        }
        Some(field(rest).0)
    });
    password.filter(|password| !password.is_empty())
}

/// What some editors put at the start of a text file.
pub(super) const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// A file that cannot be looked at is not taken for absent, since it may hold a restriction.
pub(super) fn may_exist(path: &Path) -> bool {
    let is_absent = |kind| matches!(kind, ErrorKind::NotFound | ErrorKind::NotADirectory);
    !fs::metadata(path).is_err_and(|error| is_absent(error.kind()))
}

pub(super) fn unusable(
    path: &Path,
    cause: impl Into<Box<dyn std::error::Error + Send + Sync>>,
) -> Error {
    Error::File { path: path.to_owned(), source: cause.into() }
}

/// The first field without its escapes, and what follows its colon if it has one.
fn field(line: &[u8]) -> (Vec<u8>, Option<&[u8]>) {
    let (mut field, mut bytes) = (Vec::new(), line.iter());
    while let Some(&byte) = bytes.next() {
        match byte {
            b':' => return (field, Some(bytes.as_slice())),
            b'\\' => field.push(bytes.next().copied().unwrap_or(byte)),
            _ => field.push(byte),
        }
    }
    (field, None)
}
