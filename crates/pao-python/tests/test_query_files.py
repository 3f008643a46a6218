import json
import subprocess
import sys

import pao_sql
import pytest
from conftest import ROOT

SHOP = ROOT / "docs/examples/shop.json"


def test_optimize_gives_what_the_command_line_prints_and_verify_checks_it():
    query = json.loads(SHOP.read_text())
    result = pao_sql.optimize(query, alpha=1.1, seed=3)
    flags = ["optimize", SHOP, "--alpha", "1.1", "--seed", "3", "--format", "json"]
    assert result == json.loads(subprocess.check_output([sys.executable, "-m", "pao_sql", *flags]))
    assert pao_sql.verify(query, result).startswith("Certified")
    with pytest.raises(pao_sql.Error, match="rejected: proven_ratio"):
        pao_sql.verify(query, {**result, "proven_ratio": 1.0})
    assert pao_sql.optimize(query, max_samples=1)["stop_reason"] == "max_samples"


def test_a_sampler_is_asked_and_its_exception_is_the_cause():
    query, asked = json.loads(SHOP.read_text()), []
    result = pao_sql.optimize(query, sampler=lambda name, n, taken: asked.append(n) or n // 4)
    assert result["certified"] and not result["simulated"] and result["samples"] == sum(asked)
    with pytest.raises(pao_sql.Error, match="No samples had been counted") as caught:
        pao_sql.optimize(query, sampler=lambda *_: 1 / 0)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
