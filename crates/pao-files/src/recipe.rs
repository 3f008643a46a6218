//! What another process needs to open the same table.

use std::time::SystemTime;

use encoding_rs::Encoding;
use serde::{Deserialize, Serialize};

use crate::diagnostic::Diagnostic;
use crate::locate::Located;
use crate::options::ReadOptions;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Recipe {
    pub(crate) files: Vec<Located>,
    /// The bytes of each file, and when it was written. Another file gives another recipe.
    stamps: Vec<(u64, Option<SystemTime>)>,
    options: ReadOptions,
    encoding: Option<String>,
    pub(crate) has_nested_as_text: bool,
}

impl Recipe {
    /// `None` if a path means nothing elsewhere, as that of a pipe.
    pub(crate) fn new(located: &[Located], options: &ReadOptions) -> Option<Self> {
        let (mut files, mut stamps) = (located.to_vec(), Vec::new());
        for file in &mut files {
            let mut modified = None;
            if file.object.is_none() {
                let found = file.path.metadata().ok().filter(std::fs::Metadata::is_file)?;
                let path = std::path::absolute(&file.path).ok()?;
                let is_shown = options.file_name_column.is_some() && path != file.path;
                if is_shown
                    || ["/dev/stdin", "/dev/fd", "/proc"].iter().any(|p| path.starts_with(p))
                {
                    return None;
                }
                (file.path, modified) = (path, found.modified().ok());
            }
            stamps.push((file.size(), modified));
        }
        let encoding = options.encoding.map(|encoding| encoding.name().to_owned());
        Some(Self { files, stamps, options: options.clone(), encoding, has_nested_as_text: false })
    }

    /// Its options, with the resources of `local`. It fails if a file is not as it was.
    pub(crate) fn options(&self, local: &ReadOptions) -> Result<ReadOptions, Diagnostic> {
        for (file, (size, _)) in self.files.iter().zip(&self.stamps) {
            if file.object.is_none() {
                file.path.metadata().map_err(|e| Diagnostic::unreadable(e).in_file(&file.path))?;
            }
            if file.size() != *size {
                return Err(differs().in_file(&file.path));
            }
        }
        let encoding = self.encoding.as_ref().and_then(|name| Encoding::for_label(name.as_bytes()));
        let ReadOptions { threads, cache_bytes, storage, .. } = local.clone();
        Ok(ReadOptions { encoding, threads, cache_bytes, storage, ..self.options.clone() })
    }
}

pub(crate) fn differs() -> Diagnostic {
    Diagnostic::new("is not the file that the client has at this path")
}
