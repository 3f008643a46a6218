//! Shows that the recorded Rust files notice a break, by compiling one against edited copies of
//! its crate. That is `pao-cost`, which has no dependencies.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::{ROOT, recorded};

/// Builds a library into `folder`, where it finds those built before. Returns the errors.
fn compile(folder: &Path, name: &str, source: &Path, uses: Option<&str>) -> Result<(), String> {
    let output = Command::new(Path::new(env!("CARGO")).with_file_name("rustc"))
        .args(["--edition=2024", "--crate-type=lib", "--emit=metadata", "-Awarnings", "-L."])
        .args(["--crate-name", name])
        .args(uses.map(|name| format!("--extern={name}")))
        .arg(source)
        .current_dir(folder)
        .output()
        .unwrap();
    output.status.success().then_some(()).ok_or(String::from_utf8_lossy(&output.stderr).into())
}

/// Builds `pao-cost` under this name, with each old text replaced by the new one.
fn build_edited(folder: &Path, name: &str, edits: &[(&str, &str)]) {
    let mut is_changed = edits.is_empty();
    for file in fs::read_dir(format!("{ROOT}/crates/pao-cost/src")).unwrap().flatten() {
        let text = fs::read_to_string(file.path()).unwrap();
        let edited = edits.iter().fold(text.clone(), |text, (old, new)| text.replace(old, new));
        is_changed |= edited != text;
        fs::write(folder.join(file.file_name()), edited).unwrap();
    }
    assert!(is_changed, "{edits:?} changes nothing");
    compile(folder, name, Path::new("lib.rs"), None).unwrap();
}

fn check(folder: &Path) -> Result<(), String> {
    compile(folder, "user", &recorded("pao_cost.rs"), Some("pao_cost"))
}

fn check_edited(edits: &[(&str, &str)]) -> Result<(), String> {
    let folder = tempfile::tempdir().unwrap();
    build_edited(folder.path(), "pao_cost", edits);
    check(folder.path())
}

#[test]
fn an_item_that_is_gone_or_changed_is_found() {
    let raw_pointer = "last: bool, raw: std::marker::PhantomData<*const ()>,\n";
    let required = "Sync { fn unit(&self) -> u8;";
    for (edits, error) in [
        (&[("pub use gradient::gradient;", "")][..], "`gradient` is private"),
        (&[("pub fn is_last", "fn is_last")], "`is_last` is private"),
        (&[("pub fn is_last(self)", "pub fn is_last(&self)")], "mismatched types"),
        (&[("name(self) -> &'static str", "name(&self) -> &str")], "mismatched types"),
        (&[("CoutIntermediate", "Intermediate")], "named `CoutIntermediate`"),
        (&[("Copy, PartialEq, Eq)]", "Copy, PartialEq)]")], "Eq` is not satisfied"),
        (&[("Send + Sync {", "Send + Sync + Unpin {")], "cannot be unpinned"),
        (&[("Send + Sync {", "Send {")], "cannot be shared between threads"),
        (
            &[("last: bool,\n", raw_pointer), ("last: false", "last: false, raw: <_>::default()")],
            "cannot be sent between threads",
        ),
        (
            &[
                ("Sync {", required),
                ("CostModel for Model {", "CostModel for Model { fn unit(&self) -> u8 { 0 }"),
                ("CostModel for Weights {", "CostModel for Weights { fn unit(&self) -> u8 { 0 }"),
            ],
            "missing: `unit`",
        ),
    ] {
        let errors = check_edited(edits).expect_err(error);
        assert!(errors.contains(error), "{edits:?}:\n{errors}");
    }
}

#[test]
fn additions_are_accepted() {
    check_edited(&[
        ("impl Join {", "pub struct Scan; impl Join { pub fn scan() -> Scan { Scan }"),
        ("Sync {", "Sync { fn unit(&self) -> u8 { 0 }"),
        ("    Hash,\n", "    Hash, Merge,\n"),
        ("Self::Hash =>", "Self::Hash | Self::Merge =>"),
    ])
    .unwrap();
}

#[test]
fn items_may_move_to_another_crate_if_their_old_paths_remain() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    build_edited(folder, "elsewhere", &[]);
    fs::write(folder.join("old.rs"), "pub use elsewhere::*;").unwrap();
    compile(folder, "pao_cost", Path::new("old.rs"), Some("elsewhere")).unwrap();
    check(folder).unwrap();
}
