"""Runs q.sql on films.csv and reviews.csv in SWAN-AISQL or DuckDB, and prints its rows as CSV.

Arguments: `swan` or `duckdb`, the stand-in's URL, and the most calls under way at once.
"""

import json
import os
import sys
from http.client import HTTPConnection
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import duckdb

# Neither system may fetch anything.
CONFIG = {"autoinstall_known_extensions": False}


def swan(host: str, jobs: int) -> Any:
    # It has three kinds of service, and a default address for each. All become the stand-in.
    url = f"http://{host}"
    os.environ.update(AI_PROXY_URL=url, AI_EMBED_URL=url, AI_TYPESAFE_URL=url)
    import swan_aisql

    return swan_aisql.connect(
        config=CONFIG,
        endpoint=url,
        api_key="none",
        model="stand-in",
        embed_server=False,
        ai_embed_endpoint=url,
        ai_typesafe_endpoint=url,
        ai_api="chat",
        ai_hedge=False,
        ai_concurrency=jobs,
    )


def plain(host: str) -> Any:
    service = HTTPConnection(host)

    def ai_filter(question: str, text: str) -> bool:
        request = {"messages": [{"role": "user", "content": f"{question} {text}"}]}
        service.request("POST", "/v1/chat/completions", json.dumps(request).encode())
        return bool(json.load(service.getresponse())["choices"][0]["message"]["content"] == "Yes")

    # One thread, as there is one connection.
    connection = duckdb.connect(config={**CONFIG, "threads": 1})
    connection.create_function("ai_filter", ai_filter)
    return connection


def field(value: object) -> str:
    return "" if value is None else json.dumps(value) if isinstance(value, bool) else str(value)


def main(system: str, url: str, jobs: str) -> None:
    host = urlsplit(url).netloc
    connection = swan(host, int(jobs)) if system == "swan" else plain(host)
    connection.execute("SET enable_progress_bar = false")
    for table in ("films", "reviews"):
        connection.execute(f"CREATE TABLE {table} AS FROM read_csv('{table}.csv')")
    result = connection.execute(Path("q.sql").read_text(encoding="utf-8"))
    for row in [[column[0] for column in result.description], *result.fetchall()]:
        print(",".join(map(field, row)))


main(*sys.argv[1:])
