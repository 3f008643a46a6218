//! Choosing among several servers, and checking who listens on a socket.

use std::collections::BTreeSet;
use std::fs;
use std::net::TcpListener;
use std::os::unix::fs::MetadataExt;

use pao_postgres::Connection;

use crate::lab::Expected::{Both, Neither};
use crate::lab::{Lab, PLAIN, TLS, free_port};
use crate::server::Server;

#[test]
fn the_search_passes_servers_that_are_down_or_of_another_kind_and_no_others() {
    let Some(lab) = Lab::start() else { return };
    let standby = free_port();
    let _server =
        Server::start(Some(standby), |data| fs::write(data.join("standby.signal"), "")).unwrap();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (primary, down, silent) = (lab.port, free_port(), listener.local_addr().unwrap().port());
    let (on_standby, read_only) =
        (Both("plain standby"), "PGOPTIONS=-cdefault_transaction_read_only=on");
    for ([first, second], row, expected) in [
        ([down, primary], "", TLS),
        ([silent, primary], "connect_timeout=2", TLS),
        ([down, down], "", Neither("any of 2 servers")),
        ([standby, primary], "", on_standby),
        ([standby, primary], "target_session_attrs=read-write", TLS),
        ([standby, primary], "target_session_attrs=primary", TLS),
        ([standby, primary], "PGTARGETSESSIONATTRS=primary load_balance_hosts=random", TLS),
        ([standby, down], "target_session_attrs=primary", Neither("it is a standby")),
        ([primary, standby], "target_session_attrs=read-only", on_standby),
        ([primary, standby], "target_session_attrs=standby", on_standby),
        ([primary, standby], "target_session_attrs=prefer-standby", on_standby),
        ([primary, down], "target_session_attrs=prefer-standby", TLS),
        ([primary, down], "target_session_attrs=standby", Neither("not a standby")),
        ([primary, standby], &format!("target_session_attrs=read-only {read_only}"), TLS),
        ([primary, standby], &format!("target_session_attrs=primary {read_only}"), TLS),
        (
            [primary, down],
            &format!("target_session_attrs=read-write {read_only}"),
            Neither("read-only"),
        ),
        ([primary, standby], "target_session_attrs=master", Neither("must be one of")),
        ([standby, primary], "sslmode=require", Neither("does not support TLS")),
    ] {
        let hosts = format!(
            "host=db.example,db.example hostaddr=127.0.0.1,127.0.0.1 port={first},{second}"
        );
        lab.table(&[(&format!("{hosts} {row}"), expected)]);
    }

    let twice = "host=wrong.example,db.example hostaddr=127.0.0.1,127.0.0.1";
    lab.table(&[(&format!("{twice} sslmode=verify-full sslrootcert=ca.crt"), Neither("not for"))]);
    lab.configure("db", "host all all 127.0.0.1/32 reject", "");
    lab.table(&[(&format!("{twice} port={primary},{standby}"), Neither("rejects"))]);
}

#[tokio::test]
async fn balancing_tries_the_servers_in_changing_orders() {
    let folder = tempfile::tempdir().unwrap();
    let hosts: Vec<_> = (0..20).map(|n| format!("{}/{n}", folder.path().display())).collect();
    for (balance, orders) in [("disable", 1), ("random", 3)] {
        let text = format!("host={} load_balance_hosts={balance}", hosts.join(","));
        // The error lists them as they were tried. Two of 20! orders are as good as never equal.
        let mut errors = BTreeSet::new();
        for _ in 0..3 {
            errors.insert(format!("{:?}", Connection::connect(&text).await.unwrap_err()));
        }
        assert_eq!(errors.len(), orders);
    }
}

#[test]
fn requirepeer_names_the_user_behind_a_socket() {
    let Some(lab) = Lab::start() else { return };
    let folder = lab.server.folder();
    let owner = uzers::get_user_by_uid(folder.metadata().unwrap().uid()).unwrap();
    let socket = format!("host={} hostaddr=''", folder.display());
    lab.table(&[
        (&format!("{socket} requirepeer={}", owner.name().display()), PLAIN),
        (&format!("{socket} requirepeer=stranger"), Neither("requirepeer asks for stranger")),
        (&format!("{socket} PGREQUIREPEER=stranger"), Neither("requirepeer asks for stranger")),
        ("requirepeer=stranger", TLS),
    ]);
}
