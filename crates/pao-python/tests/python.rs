//! Runs pytest on the module as cargo has just built it, in a virtual environment under `target`.
#![cfg(unix)]

use std::env::consts::DLL_SUFFIX;
use std::fs;
use std::os::unix::fs::symlink;
use std::path::Path;
use std::process::Command;

const CRATE: &str = env!("CARGO_MANIFEST_DIR");

fn run(command: &mut Command) {
    let status = command.status().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    assert!(status.success(), "{command:?} failed");
}

#[test]
fn the_python_tests_pass() {
    let environment = Path::new(env!("CARGO_TARGET_TMPDIR")).join("python");
    let python = environment.join("bin/python");
    let requirements = Path::new(CRATE).join("tests/requirements.txt");
    let installed = environment.join("requirements.txt");
    if fs::read(&installed).ok() != fs::read(&requirements).ok() {
        run(Command::new("python3").args(["-m", "venv"]).arg(&environment));
        run(Command::new(&python).args(["-m", "pip", "install", "-q", "-r"]).arg(&requirements));
        fs::copy(requirements, installed).unwrap();
    }

    let path = tempfile::tempdir().unwrap();
    let package = path.path().join("pao_sql");
    fs::create_dir(&package).unwrap();
    for entry in fs::read_dir(Path::new(CRATE).join("python/pao_sql")).unwrap().flatten() {
        // An editable install may have left an older build here.
        if entry.path().extension().is_none_or(|extension| extension != "so") {
            symlink(entry.path(), package.join(entry.file_name())).unwrap();
        }
    }
    let library =
        std::env::current_exe().unwrap().with_file_name(format!("libpao_native{DLL_SUFFIX}"));
    symlink(library, package.join("_native.abi3.so")).unwrap();

    let chosen = std::env::var("PAO_PYTEST").unwrap_or_default();
    run(Command::new(python)
        .args(["-m", "pytest", "-q", "-p", "no:cacheprovider", "-k", &chosen])
        .env("PYTHONPATH", path.path())
        .current_dir(CRATE));
}
