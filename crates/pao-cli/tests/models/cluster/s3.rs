//! Tables and outputs on a real S3 server: SeaweedFS, whose program `weed` must be on the path.
//! Without it the test is skipped, unless `PAO_REQUIRE_S3` is set.

use std::io::Write;
use std::net::TcpListener;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use super::{Cluster, Server};
use crate::{Folder, Ran, Running, until};

const IDENTITIES: &str = r#"{"identities": [{"name": "pao", "actions": ["Admin", "Read", "Write", "List"],
    "credentials": [{"accessKey": "access", "secretKey": "sk-never-secret"}]}]}"#;

fn start(folder: &Folder) -> Option<Server> {
    if Command::new("weed").arg("version").output().is_err() {
        assert!(std::env::var_os("PAO_REQUIRE_S3").is_none(), "SeaweedFS is not installed");
        eprintln!("skipped: SeaweedFS is not installed");
        return None;
    }
    folder.write("identities.json", IDENTITIES);
    let free = [(); 8].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let ports = free.map(|listener| listener.local_addr().unwrap().port());
    let mut weed = Command::new("weed");
    weed.args(
        "server -dir=. -ip=127.0.0.1 -ip.bind=127.0.0.1 -s3 -s3.config=identities.json".split(' '),
    );
    weed.args("-master.telemetry=false -master.volumeSizeLimitMB=64 -volume.max=64".split(' '));
    weed.args("-s3.port.iceberg=0 -master.raftHashicorp -volume.minFreeSpace=0".split(' '));
    for (part, ports) in ["master", "volume", "filer", "s3"].iter().zip(ports.chunks(2)) {
        weed.args([
            format!("-{part}.port={}", ports[0]),
            format!("-{part}.port.grpc={}", ports[1]),
        ]);
    }
    weed.current_dir(folder.path("")).stdout(Stdio::null()).stderr(Stdio::null()).process_group(0);
    let server =
        Server { child: weed.spawn().unwrap(), address: format!("127.0.0.1:{}", ports[6]) };
    until(|| std::net::TcpStream::connect(&server.address).is_ok());
    let mut shell = Command::new("weed");
    shell.args(["shell", &format!("-master=127.0.0.1:{}.{}", ports[0], ports[1])]);
    let mut shell =
        shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    shell.stdin.take().unwrap().write_all(b"s3.bucket.create -name lake\n").unwrap();
    assert!(shell.wait().unwrap().success());
    Some(server)
}

#[test]
fn tables_and_outputs_on_s3_work_alone_and_on_a_cluster() {
    let folder = Folder::new();
    let Some(server) = start(&folder) else { return };
    let variables = [
        ("AWS_ENDPOINT_URL", format!("http://{}", server.address)),
        ("AWS_ACCESS_KEY_ID", "access".into()),
        ("AWS_SECRET_ACCESS_KEY", "sk-never-secret".into()),
    ];
    let with_secret = |secret: &str, sql: &str, flags: &str| -> Ran {
        folder.write("q.sql", sql);
        let mut command = folder.command(&format!("run q.sql --format csv {flags}"));
        Running(
            command.envs(variables.clone()).env("AWS_SECRET_ACCESS_KEY", secret).spawn().unwrap(),
        )
        .wait()
    };
    let run = |sql: &str, flags: &str| with_secret("sk-never-secret", sql, flags);

    for (film, key) in
        [(1, "t/film=1/a.parquet"), (2, "t/film=2/a.parquet"), (3, "t/_tmp/a.parquet")]
    {
        let sql = format!("SELECT id, text FROM 'reviews.csv' WHERE film = {film}");
        run(&sql, &format!("-o s3://lake/{key}")).says("Wrote 20 rows to s3://lake/t/").done();
    }
    run("SELECT * FROM 'films.csv'", "-o 's3://lake/all films é.csv.gz'").done();
    run("SELECT value, repeat('x', 1000) AS text FROM range(9000)", "-o s3://lake/long.csv").done();

    let mut cluster = Cluster::new(&folder);
    cluster.join("", &variables);
    cluster.join("", &variables);
    for place in [String::new(), cluster.flag()] {
        let sql = "SELECT title, sum(t.id) AS n FROM t JOIN 's3://lake/all films é.csv.gz' f \
                   ON film = f.id GROUP BY title ORDER BY title";
        for table in ["s3://lake/t", "s3://lake/t/", "s3://lake/t/*/*.parquet"] {
            let rows = run(sql, &format!("{place} --table 't={table}'")).done();
            assert_eq!(rows, "title,n\nFilm 1,590\nFilm 2,990\n");
        }
        let sql = "SELECT sum(length(text)) AS n FROM 's3://lake/long.csv'";
        assert_eq!(run(sql, &place).done(), "n\n9000000\n");
    }

    run("SELECT * FROM 's3://lake/none.csv'", "").fails(2, "there is no such object or folder");
    run("SELECT * FROM 's3://lake/long.csv'", "-o s3://lake/long.csv").fails(2, "replace an input");
    run("SELECT 1 / (id - 7) FROM 'films.csv'", "-o s3://lake/failed.csv").fails(1, "zero");
    run("SELECT * FROM 's3://lake/failed.csv'", "").fails(2, "there is no such object");
    with_secret("wrong", "SELECT 1", "-o s3://lake/x.csv").fails(2, "SignatureDoesNotMatch");
    with_secret("wrong", "SELECT * FROM 's3://lake/long.csv'", "").fails(2, "refuses access");
}
