//! The public items, flags and JSON fields of the last release are still there, unchanged.
//!
//! `record.py` wrote the folder `recorded` from that release. Its Rust files use every public
//! item, so this test does not compile if one is gone or changed. Its text files list facts about
//! `pao-cli`, one a line, which must still be true.
#![cfg(all(feature = "cluster", unix))]

mod fields;
mod flags;
mod items;
#[allow(warnings, clippy::all, reason = "it is generated, and only compiled")]
#[rustfmt::skip]
mod recorded;

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");

type Facts = BTreeSet<String>;

fn recorded(file: &str) -> PathBuf {
    Path::new(ROOT).join("tests/release/recorded").join(file)
}

/// The facts in a recorded file that are no longer true.
fn lost(file: &str, now: &Facts) -> Vec<String> {
    let text = fs::read_to_string(recorded(file)).unwrap();
    assert!(!text.is_empty(), "{file} is empty");
    text.lines().filter(|fact| !now.contains(*fact)).map(String::from).collect()
}

#[track_caller]
fn assert_kept(file: &str, now: &Facts) {
    if std::env::var_os("PAO_RECORD_RELEASE").is_some() {
        let text: String = now.iter().flat_map(|fact| [fact, "\n"]).collect();
        fs::write(recorded(file), text).unwrap();
    }
    let lost = lost(file, now);
    assert!(lost.is_empty(), "This was true of the release, and is not now:\n{}", lost.join("\n"));
}
