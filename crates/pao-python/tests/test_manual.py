"""The Python that the manual shows runs, and prints what is shown."""

import doctest
import re

import pao_sql
import pytest
from conftest import ROOT

BLOCK = re.compile(r"(<!-- not run: .*-->\n)?```(python|pycon)\n((?s:.*?))```")


@pytest.mark.parametrize("page", ["docs/python.md", "README.md", "crates/pao-python/README.md"])
def test_the_page_runs(page, tmp_path, monkeypatch):
    (tmp_path / "docs").symlink_to(ROOT / "docs")
    monkeypatch.chdir(tmp_path)
    blocks, names = BLOCK.findall((ROOT / page).read_text()), {}
    assert blocks
    for is_skipped, language, code in blocks:
        if language == "pycon":
            test = doctest.DocTestParser().get_doctest(code, names, page, page, 0)
            assert doctest.DocTestRunner().run(test, clear_globs=False).failed == 0
            names = test.globs
        else:
            compiled = compile(code, page, "exec")
            if not is_skipped:
                exec(compiled, names)


def test_the_docstrings_run():
    assert doctest.testmod(pao_sql) == (0, 5)
