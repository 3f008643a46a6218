//! Runs the commands that the README and the pages under docs/ show.
//!
//! An `sh` block must succeed. A `console` block must also print what it shows. After a comment
//! `<!-- not run: … -->` only the flags are checked, as the block needs a server, a model or the
//! reader's own files.
#![cfg(unix)]

use std::path::{Path, PathBuf};
use std::process::Command;

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");

/// `cargo run` stands for the program under test, and any other use of cargo for nothing. The
/// commands of xtask are checked by a test of its own.
const PRELUDE: &str = r#"
pao-cli() { "$PAO" "$@"; }
cargo() {
    case "$*" in *xtask*) ;; run*) while [ "$1" != -- ]; do shift; done; shift; pao-cli "$@" ;; esac
}
"#;

struct Block {
    page: PathBuf,
    script: String,
    expected: Option<String>,
    is_run: bool,
}

fn pages() -> Vec<PathBuf> {
    let docs = std::fs::read_dir(Path::new(ROOT).join("docs")).unwrap().map(|e| e.unwrap().path());
    let pages = docs.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    pages.chain([Path::new(ROOT).join("README.md")]).collect()
}

fn blocks(page: &Path) -> Vec<Block> {
    let text = std::fs::read_to_string(page).unwrap();
    let parts: Vec<&str> = text.split("```").collect();
    let block = |pair: &[&str]| {
        let (language, body) = pair.get(1)?.split_once('\n')?;
        let (script, expected) = match language {
            "sh" => (body, None),
            "console" => {
                let body = body.strip_prefix("$ ").unwrap();
                let mut ends = body.match_indices('\n').map(|(end, _)| end);
                let end = ends.find(|&end| !body[..end].ends_with('\\')).unwrap();
                (&body[..end], Some(body[end + 1..].to_owned()))
            }
            _ => return None,
        };
        let is_run = !pair[0].trim_end().lines().last()?.starts_with("<!-- not run:");
        Some(Block { page: page.into(), script: script.into(), expected, is_run })
    };
    parts.chunks(2).filter_map(block).collect()
}

/// The blocks that this build can try.
fn all_blocks() -> impl Iterator<Item = Block> {
    let all = pages().into_iter().flat_map(|page| blocks(&page));
    all.filter(|block| cfg!(feature = "sql") || !block.script.contains("sql"))
}

#[test]
fn the_commands_shown_work_and_print_what_is_shown() {
    let mut ran = 0;
    for Block { page, script, expected, .. } in all_blocks().filter(|block| block.is_run) {
        let folder = tempfile::tempdir().unwrap();
        std::os::unix::fs::symlink(format!("{ROOT}/docs"), folder.path().join("docs")).unwrap();
        let output = Command::new("bash")
            .args(["-euo", "pipefail", "-c", &format!("{PRELUDE}{script}")])
            .env("PAO", env!("CARGO_BIN_EXE_pao-cli"))
            .envs(["HOME", "XDG_CACHE_HOME"].map(|name| (name, folder.path())))
            .current_dir(folder.path())
            .output()
            .unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{}:\n{script}\n{errors}", page.display());
        if let Some(expected) = expected {
            assert_eq!(String::from_utf8_lossy(&output.stdout), expected, "{}", page.display());
        }
        ran += 1;
    }
    assert!(ran >= 6, "only {ran} blocks were found");
}

#[test]
fn the_commands_that_cannot_be_run_use_flags_that_exist() {
    for block in all_blocks().filter(|block| !block.is_run) {
        for line in block.script.replace("\\\n", " ").lines() {
            let words = shlex::split(line).unwrap_or_default();
            let mut words = words.iter().skip_while(|word| *word != "pao-cli").skip(1);
            let Some(command) = words.next() else { continue };
            let help =
                Command::new(env!("CARGO_BIN_EXE_pao-cli")).args([command, "--help"]).output();
            let help = String::from_utf8(help.unwrap().stdout).unwrap();
            for flag in words.take_while(|word| *word != "|").filter(|word| word.starts_with("--"))
            {
                let name = flag.split('=').next().unwrap();
                assert!(help.split_whitespace().any(|word| word == name), "{line}: {name}");
            }
        }
    }
}

#[test]
fn the_code_map_names_files_that_exist() {
    let map = std::fs::read_to_string(format!("{ROOT}/docs/architecture.md")).unwrap();
    let paths: Vec<&str> = map.split('`').filter(|span| span.starts_with("crates/")).collect();
    assert!(paths.len() > 10);
    for path in paths {
        assert!(Path::new(ROOT).join(path).exists(), "{path}");
    }
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let anchor = |heading: &str| -> String {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.chars().filter(|&c| c.is_alphanumeric() || "-_".contains(c)).collect()
    };
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.starts_with("http")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            assert!(target.exists(), "{}: {link}", page.display());
            if !heading.is_empty() {
                let target = std::fs::read_to_string(target).unwrap();
                let mut headings = target.lines().filter(|line| line.starts_with('#'));
                assert!(headings.any(|line| anchor(line) == heading), "{}: {link}", page.display());
            }
        }
    }
}
