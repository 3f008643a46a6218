//! The decoders of binary formats panic on some damaged files. Here that becomes an error.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::diagnostic::Diagnostic;

thread_local!(static IS_DECODING: Cell<bool> = const { Cell::new(false) });

/// Whether a panic on this thread would be caught and returned as the error of a damaged file.
/// A program's panic hook can ask this, and stay silent.
pub fn is_decoding() -> bool {
    IS_DECODING.get()
}

/// Runs `decode`, whose state must not be used again after an error.
pub(crate) fn guarded<T>(decode: impl FnOnce() -> Result<T, Diagnostic>) -> Result<T, Diagnostic> {
    let outer = IS_DECODING.replace(true);
    let result = catch_unwind(AssertUnwindSafe(decode));
    IS_DECODING.set(outer);
    result.unwrap_or_else(|_| Err(Diagnostic::new("the file is damaged")))
}
