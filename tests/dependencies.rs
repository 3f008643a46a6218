//! What each crate may know of the others and of the outside world.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");

/// Every package that `package` needs to build with its default features.
fn dependencies(package: &str) -> BTreeSet<String> {
    let tree = Command::new(env!("CARGO"))
        .args(["tree", "--locked", "--edges=normal", "--prefix=none", "--package", package])
        .current_dir(ROOT)
        .output()
        .unwrap();
    assert!(tree.status.success(), "{}", String::from_utf8_lossy(&tree.stderr));
    let lines = String::from_utf8(tree.stdout).unwrap();
    lines.lines().skip(1).filter_map(|line| line.split(' ').next()).map(String::from).collect()
}

/// The source of a crate without its comments and unit tests.
fn source(folder: &Path) -> String {
    let of_entry = |entry: std::io::Result<std::fs::DirEntry>| {
        let path = entry.unwrap().path();
        if path.is_dir() {
            return source(&path);
        }
        let text = std::fs::read_to_string(path).unwrap();
        let code = text.lines().take_while(|line| *line != "#[cfg(test)]");
        code.filter(|line| !line.trim_start().starts_with("//")).collect()
    };
    std::fs::read_dir(folder).unwrap().map(of_entry).collect()
}

#[test]
fn each_crate_depends_only_on_what_its_job_needs() {
    let engines = "datafusion tokio-postgres";
    let inner = "pao-core pao-cost pao-optimizer";
    for (package, own, forbidden) in [
        ("pao-core", "", "clap datafusion petgraph rand rayon tokio"),
        ("pao-cost", "", "clap datafusion petgraph rand tokio"),
        ("pao-optimizer", "pao-core pao-cost", "clap datafusion rand tokio"),
        ("pao-planner", "pao-core", "arrow clap datafusion rand sqlparser tokio"),
        ("pao-sim", inner, "clap datafusion tokio"),
        ("pao-functions", "", "clap datafusion petgraph tokio-postgres"),
        ("pao-files", "", "clap datafusion sqlparser tokio"),
        (
            "pao-datafusion",
            "pao-core pao-cost pao-files pao-optimizer pao-planner",
            "clap reqwest tokio-postgres",
        ),
        (
            "pao-ballista",
            "pao-core pao-cost pao-datafusion pao-files pao-functions pao-optimizer pao-planner",
            "clap tokio-postgres",
        ),
        ("pao-postgres", &format!("{inner} pao-planner"), "clap datafusion"),
        ("pao-report", inner, "arrow clap datafusion tokio"),
        ("pao-cli", &format!("{inner} pao-report pao-sim"), engines),
    ] {
        let all = dependencies(package);
        let ours = all.iter().map(String::as_str).filter(|name| name.starts_with("pao-"));
        assert_eq!(ours.collect::<Vec<_>>().join(" "), own, "{package}");
        for name in forbidden.split(' ') {
            assert!(!all.contains(name), "{package} depends on {name}");
        }
    }
}

#[test]
fn only_the_feature_for_it_compiles_ballista() {
    assert!(dependencies("pao-ballista").contains("ballista-core"));
    for package in ["pao", "pao-python"] {
        assert!(dependencies(package).iter().all(|name| !name.contains("ballista")), "{package}");
    }
}

#[test]
fn the_front_door_knows_no_flags_and_no_python() {
    let all = dependencies("pao");
    assert!(all.contains("datafusion") && !all.contains("clap") && !all.contains("pyo3"));
}

#[test]
fn the_inner_crates_have_no_files_clocks_or_threads_and_no_library_prints() {
    let prints = &["print!", "println!", "stdout()"][..];
    let world = &["std::fs", "std::io", "std::env", "std::time", "std::thread", "rand::rng("][..];
    for (name, forbidden) in [
        ("core", &[prints, world][..]),
        ("cost", &[prints, world]),
        ("optimizer", &[prints, world, &["Sampler", "Counts"]]),
        ("planner", &[prints, world]),
        ("sim", &[prints, world]),
        ("functions", &[prints]),
        ("files", &[prints]),
        ("datafusion", &[prints]),
        ("postgres", &[prints]),
        ("report", &[prints, world]),
        ("", &[prints, &["process::exit"]]),
    ] {
        let package = format!("pao-{name}");
        let package = package.trim_end_matches('-');
        let code = source(&Path::new(ROOT).join("crates").join(package).join("src"));
        assert!(code.contains("pub "), "no source of {package} was read");
        for word in forbidden.concat() {
            assert!(!code.contains(word), "{package} uses {word}");
        }
    }
}
