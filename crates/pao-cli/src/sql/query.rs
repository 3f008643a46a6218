//! The text of a query, from its file or its argument.

use std::path::Path;

use anyhow::{Context, Result};

use super::table_args::TableArgs;
use crate::exit::WithExit;
use crate::{input, output};

/// The parser takes up to 200 bytes of memory for each byte of text.
const MAX_MEBIBYTES: u64 = 2;

/// The text of an SQL file in Unicode or a code page, or the query that was given in its place.
pub(super) fn read(path: &Path, tables: &TableArgs) -> Result<String> {
    if let Some(sql) = input::as_sql(path) {
        return Ok(sql.to_owned());
    }
    let name = input::name(path);
    let bytes = input::read_bytes(path, MAX_MEBIBYTES);
    let bytes = bytes.with_context(|| format!("cannot read {name}")).bad_input()?;
    let text = match input::decode(&bytes) {
        Err(_) if !bytes.contains(&0) && !bytes.starts_with("\u{feff}".as_bytes()) => {
            let (text, note) = pao::decode_query(path, &bytes, &tables.options(None)?)?;
            note.inspect(|note| output::note(note));
            text
        }
        text => text.with_context(|| format!("cannot read {name}")).bad_input()?,
    };
    // Otherwise a comment would run on to the end of a file with old Mac line ends.
    Ok(if text.contains('\n') { text } else { text.replace('\r', "\n") })
}
