use std::fs::{self, File};

use super::{Folder, two_filters};

fn folder() -> Folder {
    Folder::new(&two_filters(["a", "b"]))
}

fn entries(folder: &Folder) -> usize {
    fs::read_dir(folder.0.path()).unwrap().count()
}

#[test]
fn a_bad_path_is_refused_before_the_sampler_starts() {
    let folder = folder();
    let query = folder.read("query.json");
    fs::hard_link(folder.0.path().join("query.json"), folder.0.path().join("alias")).unwrap();
    for (path, cause) in [
        ("missing/plan.html", "its folder does not exist"),
        (".", "it is a folder"),
        ("new/", "it names a folder"),
        ("-", "name a file"),
        ("./query.json", "it is an input"),
        ("alias", "it is an input"),
    ] {
        let output = folder.optimize(path, &["--sampler", "touch started"]);
        let message = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(2), "{path}");
        assert!(message.contains(path) && message.contains(cause), "{message}");
        assert_eq!((entries(&folder), &folder.read("query.json")), (2, &query), "{path}");
    }
}

#[test]
fn a_query_on_standard_input_is_not_overwritten() {
    let folder = folder();
    let query = File::open(folder.0.path().join("query.json")).unwrap();
    let output = folder.command().args(["-", "--report", "query.json"]).stdin(query).output();
    assert_eq!(output.unwrap().status.code(), Some(2));
    assert!(folder.read("query.json").starts_with('{'));
}

#[test]
fn a_failed_run_keeps_the_old_report_and_leaves_nothing_else() {
    let folder = folder();
    fs::write(folder.0.path().join("plan.html"), "old").unwrap();
    assert_eq!(folder.optimize("plan.html", &["--sampler", "false"]).status.code(), Some(1));
    assert_eq!((entries(&folder), folder.read("plan.html")), (2, "old".into()));
}

#[test]
fn equal_runs_write_equal_pages_and_print_what_they_would_without() {
    let folder = folder();
    let plain = folder.command().arg("query.json").output().unwrap();
    assert_eq!(folder.optimize("one.html", &[]), plain);
    assert_eq!(folder.optimize("two.html", &[]), plain);
    assert_eq!(folder.read("one.html"), folder.read("two.html"));
    assert_eq!(entries(&folder), 3);
}

#[cfg(unix)]
#[test]
fn links_and_permissions_survive() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = folder();
    let [link, real] = ["link.html", "real.html"].map(|name| folder.0.path().join(name));
    symlink("real.html", &link).unwrap();
    assert!(folder.optimize("link.html", &[]).status.success());
    fs::set_permissions(&real, PermissionsExt::from_mode(0o600)).unwrap();
    assert!(folder.optimize("link.html", &[]).status.success());
    assert!(link.is_symlink() && folder.read("real.html").ends_with("</html>\n"));
    assert_eq!(real.metadata().unwrap().permissions().mode() & 0o777, 0o600);
}
