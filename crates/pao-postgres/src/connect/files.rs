//! The service file and the password file.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use crate::Error;

/// The parameters under `[name]` in the first of these files that has such a section.
pub(super) fn service(
    name: &str,
    files: impl Iterator<Item = PathBuf>,
) -> Result<Vec<(String, String)>, Error> {
    for path in files {
        let text = match fs::read_to_string(&path) {
            Ok(text) => text,
            Err(error) if error.kind() == ErrorKind::NotFound => continue,
            Err(error) => return Err(Error::File { path, source: error.into() }),
        };
        let lines = text.trim_start_matches('\u{feff}').lines().map(str::trim).zip(1..);
        let mut lines = lines.filter(|(line, _)| !line.is_empty() && !line.starts_with('#'));
        if lines.any(|(line, _)| line == format!("[{name}]")) {
            let pair = |(line, number): (&str, u32)| match line.split_once('=') {
                Some((key, value)) => Ok((key.trim().to_owned(), value.trim().to_owned())),
                None => {
                    let source = format!("line {number} is not key=value").into();
                    Err(Error::File { path: path.clone(), source })
                }
            };
            return lines.take_while(|(line, _)| !line.starts_with('[')).map(pair).collect();
        }
    }
    Err(Error::Parameters("the service is not defined in the service file".into()))
}

/// The password on the first line that matches this host, port, database and user.
pub(super) fn password(file: &Path, wanted: [&str; 4]) -> Option<String> {
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::mode(&fs::metadata(file).ok()?) & 0o077 != 0 {
        tracing::warn!("{} is ignored because others can read it; chmod 600 it", file.display());
        return None;
    }
    let text = fs::read_to_string(file).ok()?;
    text.lines().filter(|line| !line.starts_with('#')).map(fields).find_map(|fields| {
        let matches =
            fields.iter().zip(wanted).all(|(field, value)| field == "*" || field == value);
        fields.into_iter().nth(4).filter(|_| matches)
    })
}

fn fields(line: &str) -> Vec<String> {
    let (mut fields, mut field) = (Vec::new(), String::new());
    let mut characters = line.chars();
    while let Some(character) = characters.next() {
        match character {
            ':' => fields.push(std::mem::take(&mut field)),
            '\\' => field.extend(characters.next()),
            _ => field.push(character),
        }
    }
    fields.push(field);
    fields
}
