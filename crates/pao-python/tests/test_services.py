"""Models, programs and PostgreSQL, through the keywords of `connect`."""

import glob
import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pao_sql
import pytest
from conftest import Counted


@pytest.fixture
def service():
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            requests.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            word = "yes" if "awful" in json.dumps(requests[-1]["messages"]) else "no"
            choice = {"message": {"content": word}, "finish_reason": "stop"}
            usage = {"prompt_tokens": 50, "completion_tokens": 1}
            body = json.dumps({"choices": [choice], "usage": usage}).encode()
            self.send_response(200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/v1", requests
        server.shutdown()


def test_a_model_is_asked_stored_and_capped(service):
    url, requests = service

    def run(**settings):
        db = pao_sql.connect(llm_url=url, llm_model="m", llm_price={"m": (1, 2)}, **settings)
        db.register("t", {"text": ["fine", "awful", "fine"]})
        return db.sql("FROM t WHERE ai_filter('Is it angry?', text)").fetchall()

    assert run(llm_field={"seed": 7, "user": "7"}, cache=False) == [("awful",)]
    assert [(request["seed"], request["user"]) for request in requests] == [(7, "7")] * 2
    assert run() == run() == [("awful",)] and len(requests) == 4
    with pytest.raises(pao_sql.CapError, match="max_spend"):
        run(cache=False, max_spend=1e-9)
    assert len(requests) == 4


def test_a_program_is_a_function_too():
    db = pao_sql.connect(function={"f": "sh -c 'while read -r x; do echo true; done'"})
    assert db.sql("SELECT f(1)").fetchall() == [(True,)]


@pytest.fixture(scope="module")
def server():
    found = sorted(glob.glob("/usr/lib/postgresql/*/bin/initdb")) or [shutil.which("initdb")]
    if found[-1] is None:
        assert "PAO_REQUIRE_POSTGRES" not in os.environ, "PostgreSQL is not installed"
        pytest.skip("PostgreSQL is not installed")
    tools, user = os.path.dirname(found[-1]), "nobody" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o777)

        def run(tool, *arguments):
            command = [f"{tools}/{tool}", *arguments]
            subprocess.run(command, check=True, user=user, cwd=folder, stdout=subprocess.DEVNULL)

        run("initdb", "-D", "data", "-U", "pao", "-A", "trust", "-E", "UTF8", "--no-sync")
        options = f"-c listen_addresses='' -p 5432 -k {folder}"
        run("pg_ctl", "-D", "data", "-o", options, "-l", "log", "-w", "start")
        try:
            connection = f"host={folder} port=5432 user=pao dbname=postgres"
            rows = "SELECT g id, 'row ' || g % 50 body FROM generate_series(1, 500) g"
            run("psql", connection, "-c", f"CREATE TABLE t AS {rows}", "-c", "ANALYZE")
            yield connection
        finally:
            run("pg_ctl", "-D", "data", "-m", "immediate", "stop")


def test_python_functions_run_on_a_servers_tables(server):
    f = Counted(lambda body, end: body.endswith(end))
    db = pao_sql.connect(cache=False, postgres=server)
    db.function("f", f)
    result = db.sql("SELECT id FROM t WHERE id <= $1 AND f(body, '7') ORDER BY id", [20])
    assert result.fetchall() == [(7,), (17,)] and result.summary["calls"] == len(f.calls) == 20
    db.function("f", lambda body: 1 / 0)
    with pytest.raises(pao_sql.Error) as caught:
        db.sql("SELECT id FROM t WHERE f(body)")
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_parameters_stay_values_and_a_plan_has_its_statement(server):
    db = pao_sql.connect(postgres=server)
    texts = ["a\\\"', {b}", "NULL", None]
    result = db.sql("SELECT unnest($1::text[]), $2::int, $3::bytea = '\\x00'", [texts, None, b"\0"])
    assert result.fetchall() == [(text, None, True) for text in texts]
    assert db.explain("SELECT id FROM t").statement == "SELECT id FROM t;\n"
    with pytest.raises(pao_sql.InputError, match="max_calls is for"):
        pao_sql.connect(postgres=server, max_calls=1).sql("SELECT 1")


def test_the_module_carries_the_command_line():
    def run(*words):
        ran = subprocess.run(
            [sys.executable, "-m", "pao_sql", *words], capture_output=True, check=False
        )
        return ran.returncode, ran.stdout

    assert run("run", "SELECT 1 AS x", "--format", "csv") == (0, b"x\n1\n")
    assert run("run", "FROM nowhere") == (2, b"")
