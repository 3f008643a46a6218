use super::*;
use crate::connect::servers::default_host;

fn settings(connection: &str, variables: &[(&str, &str)]) -> Result<Settings, Error> {
    let environment = |name: &str| {
        let value = variables.iter().find(|(key, _)| *key == name).map(|(_, value)| *value);
        value.or((name == "HOME").then_some("/nonexistent")).map(Into::into)
    };
    Settings::new(&Parameters::resolve(connection, &environment)?)
}

fn config(connection: &str, variables: &[(&str, &str)]) -> Result<Config, Error> {
    settings(connection, variables).map(|settings| settings.login(&settings.servers[0]))
}

fn servers(connection: &str, variables: &[(&str, &str)]) -> Vec<String> {
    settings(connection, variables).unwrap().servers.iter().map(Server::to_string).collect()
}

#[test]
fn a_url_and_pairs_say_the_same() {
    let url = "postgresql://ann:it's%20a%5Cp@ss@db.example:6543/my%20db?sslmode=verify-full";
    let pairs = r"user = ann password='it\'s a\\p@ss' host=db.example port=6543 dbname=my\ db sslmode=require";
    let config = [url, pairs].map(|text| config(text, &[]).unwrap());
    assert_eq!(config[0], config[1]);
    assert_eq!(config[0].get_password(), Some(&br"it's a\p@ss"[..]));
    assert_eq!(config[0].get_dbname(), Some("my db"));
    assert_eq!(servers(url, &[]), servers(pairs, &[]));
}

#[test]
fn variables_fill_only_what_is_left_open() {
    let variables = [("PGHOST", "a"), ("PGPORT", "1"), ("PGUSER", "bo"), ("PGDATABASE", "shop")];
    assert_eq!(servers("", &variables), ["a, port 1"]);
    assert_eq!(servers("postgresql://b", &variables), ["b, port 1"]);
    assert_eq!(servers("postgresql://:2", &variables), ["a, port 2"]);
    assert_eq!(
        servers("postgresql://b:2,[::1],c:3/", &[]),
        ["b, port 2", "::1, port 5432", "c, port 3"]
    );
    assert_eq!(servers("postgresql:///x?host=%2Fsockets", &[]), ["/sockets, port 5432"]);
    assert_eq!(servers("", &[]), [format!("{}, port 5432", default_host())]);
    let config = config("sales", &variables).unwrap();
    assert_eq!((config.get_user(), config.get_dbname()), (Some("bo"), Some("sales")));
}

#[test]
fn no_error_repeats_any_part_of_a_password() {
    for mistyped in [
        "password=my hunter2",
        "password=my hunter2=x",
        "password='hunter2",
        "host=a port=hunter2",
        "host=a sslmode=hunter2",
        "host=a connect_timeout=hunter2",
        "postgresql://ann:hunter2/x@host/db",
        "postgresql://ann:12/hunter2@host/db",
        "postgresql://ann:12?hunter2@host/db",
        "postgresql://ann:hunter2%ff@host/db",
        "postgresql://ann:hunter2",
        "require_auth=hunter2",
        "ssl_min_protocol_version=hunter2",
        "postgres:/ann:hunter2@host",
        "dbname= password=hunter2",
        "host=a;Password=hunter2",
        "user=ann,password=hunter2",
        "host=ann:hunter2@host",
        "dbname=postgresql://ann:hunter2@host/db",
        "postgresql://host/db&password=hunter2",
        "mysql://ann:hunter2@host?a=b",
    ] {
        let error = config(mistyped, &[]).unwrap_err();
        assert!(!format!("{error} {error:?}").contains("hunter2"), "{error}");
    }
}

#[test]
fn a_setting_that_cannot_be_honoured_is_refused_by_name() {
    for (connection, variables, name) in [
        ("", &[("PGGSSENCMODE", "require")][..], "gssencmode"),
        ("", &[("PGMINPROTOCOLVERSION", "3.2")], "min_protocol_version"),
        ("min_protocol_version=latest", &[], "min_protocol_version"),
        ("ssl_min_protocol_version=TLSv1 ssl_max_protocol_version=TLSv1.1", &[], "TLSv1.2"),
        ("replication=database", &[], "replication"),
        ("scram_client_key=a", &[], "scram_client_key"),
        ("scram_server_key=a", &[], "scram_server_key"),
        ("sslkeylogfile=keys", &[], "sslkeylogfile"),
        ("sslmod=require", &[], "is not one of"),
    ] {
        let error = config(connection, variables).unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains(name), "{error}");
    }
    let harmless = "gssencmode=disable client_encoding=utf8 replication=off krbsrvname=a gsslib=a \
        gssdelegation=0 sslcompression=1 sslpassword=a oauth_issuer=https://a oauth_client_id=a \
        oauth_client_secret=a oauth_scope=a min_protocol_version=3.0 max_protocol_version=latest";
    config(harmless, &[]).unwrap();
}

#[cfg(unix)]
#[test]
fn a_variable_that_is_not_text_is_not_taken_for_unset() {
    let bytes = || std::os::unix::ffi::OsStringExt::from_vec(b"caf\xe9.crt".into());
    let error = Parameters::resolve("", &|name| (name == "PGSSLROOTCERT").then(bytes)).err();
    assert!(error.unwrap().to_string().contains("PGSSLROOTCERT is not UTF-8"));
}

#[cfg(unix)]
#[test]
fn services_and_passwords_come_from_the_home_folder() {
    use std::os::unix::fs::PermissionsExt;

    let home = tempfile::tempdir().unwrap();
    let services = "# ours\n[other]\nhost=x\n[shop]\r\nhost=a\nport=7\nuser=ann\n";
    std::fs::write(home.path().join(".pg_service.conf"), services).unwrap();
    let passwords = home.path().join(".pgpass");
    std::fs::write(
        &passwords,
        "#a:7:*:ann:no\n\\*:7:*:ann:no\na:8:*:ann:no\n*:7:ann:ann:p\\:w\r\n*:*:*:*:no\n",
    )
    .unwrap();
    let variables =
        [("HOME", home.path().to_str().unwrap()), ("PGHOST", "b"), ("PGSERVICE", "shop")];
    assert_eq!(servers("", &variables), ["a, port 7"]);

    for (mode, password) in [(0o600, Some(&b"p:w"[..])), (0o644, None)] {
        std::fs::set_permissions(&passwords, std::fs::Permissions::from_mode(mode)).unwrap();
        assert_eq!(config("", &variables).unwrap().get_password(), password);
    }
    assert!(config("service=absent", &variables).is_err());
}
