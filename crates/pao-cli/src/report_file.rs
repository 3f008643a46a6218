//! The file that a report or a summary goes to: checked before the run, and replaced in one step after it.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use same_file::Handle;
use tempfile::NamedTempFile;

use crate::exit::WithExit;
use crate::input::is_standard_input;

/// A path that could be written a moment ago. Nothing is on disk until [`Self::write`].
#[derive(Debug)]
pub(crate) struct ReportFile(PathBuf, &'static str);

impl ReportFile {
    /// Refuses, as bad input, a path that cannot be written or that is one of the `inputs`, where
    /// `-` is standard input. Call it before any sample is paid for.
    pub(crate) fn check(
        path: &Path,
        inputs: impl IntoIterator<Item = impl AsRef<Path>>,
    ) -> Result<Self> {
        Self::check_for("report", path, inputs)
    }

    /// The same for a file that messages call `what`.
    pub(crate) fn check_for(
        what: &'static str,
        path: &Path,
        inputs: impl IntoIterator<Item = impl AsRef<Path>>,
    ) -> Result<Self> {
        let file = Self(path.to_owned(), what);
        file.refuse_faults(inputs).with_context(|| file.failure()).bad_input()?;
        Ok(file)
    }

    /// Writes the whole text, or leaves what was there.
    pub(crate) fn write(&self, text: &str) -> Result<()> {
        self.replace(text.as_bytes()).with_context(|| self.failure())
    }

    fn refuse_faults(&self, inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<()> {
        ensure!(self.0 != Path::new("-"), "standard output is for the result; name a file");
        match fs::metadata(&self.0) {
            Ok(old) if old.is_dir() => bail!("it is a folder"),
            Ok(old) if !old.is_file() => return Ok(()),
            Ok(_) => {
                let old = Handle::from_file(File::options().write(true).open(&self.0)?)?;
                let is_old = |input: &Path| handle_of(input).is_some_and(|input| input == old);
                let is_input = inputs.into_iter().any(|input| is_old(input.as_ref()));
                ensure!(!is_input, "it is an input of this run");
            }
            Err(error) if error.kind() == ErrorKind::NotFound => {
                let typed = self.0.as_os_str().as_encoded_bytes();
                ensure!(!typed.ends_with(b"/") && !typed.ends_with(b"/."), "it names a folder");
            }
            Err(error) => bail!(error),
        }
        draft_beside(&self.target())?;
        Ok(())
    }

    fn replace(&self, bytes: &[u8]) -> io::Result<()> {
        let old = fs::metadata(&self.0).ok();
        // A pipe or a device must stay what it is.
        if old.as_ref().is_some_and(|old| !old.is_file()) {
            return fs::write(&self.0, bytes);
        }
        let target = self.target();
        let mut draft = draft_beside(&target)?;
        if let Some(old) = old {
            draft.as_file().set_permissions(old.permissions())?;
        }
        draft.as_file_mut().write_all(bytes)?;
        draft.persist(target)?;
        Ok(())
    }

    /// Where the path leads, so that a symbolic link stays one even if its file is yet to be made.
    fn target(&self) -> PathBuf {
        const MOST_LINKS: usize = 40;
        let follow = |link: &PathBuf| Some(link.with_file_name(fs::read_link(link).ok()?));
        let chain = std::iter::successors(Some(self.0.clone()), follow);
        chain.take(MOST_LINKS).last().unwrap_or_default()
    }

    fn failure(&self) -> String {
        format!("cannot write the {} to {}", self.1, self.0.display())
    }
}

fn handle_of(input: &Path) -> Option<Handle> {
    if is_standard_input(input) {
        return Handle::stdin().ok();
    }
    // Opening a pipe could wait for ever.
    input.is_file().then(|| Handle::from_path(input).ok())?
}

fn draft_beside(target: &Path) -> io::Result<NamedTempFile> {
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty());
    let mut draft = tempfile::Builder::new();
    draft.prefix(".pao-report-");
    #[cfg(unix)]
    draft.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    // The full error would name the draft, which the user has never heard of.
    draft.tempfile_in(folder.unwrap_or(Path::new("."))).map_err(|error| match error.kind() {
        ErrorKind::NotFound => io::Error::other("its folder does not exist"),
        kind => kind.into(),
    })
}
