from collections.abc import Callable
from pathlib import Path
from typing import Any

import pao_sql
import pytest

ROOT = Path(__file__).parents[3]


class Counted:
    """A function that lists its calls."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.calls: list[Any] = []

    def __call__(self, *arguments: Any) -> Any:
        self.calls.append(arguments[0] if len(arguments) == 1 else arguments)
        return self.function(*arguments)


@pytest.fixture(autouse=True)
def own_cache_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user-cache"))
    monkeypatch.delenv("OPENAI_API_KEY", raising=False)


@pytest.fixture
def db():
    return pao_sql.connect(cache=False)
