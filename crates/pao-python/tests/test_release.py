"""The public names and parameters of the last release are still there, unchanged."""

import inspect
import os
from pathlib import Path
from types import SimpleNamespace

import pao_sql

RECORDED = Path(__file__).parents[3] / "tests/release/recorded/python.txt"


def of_function(name, function):
    parameters = inspect.signature(function).parameters.values()
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    yield f"{name}: needs only {[p.name for p in named if p.default is p.empty]}"
    for position, parameter in enumerate(parameters):
        if parameter not in named:
            yield f"{name}: takes {parameter.kind.description} arguments"
            continue
        if parameter.kind != parameter.KEYWORD_ONLY:
            yield f"{name}: takes {parameter.name} at position {position}"
        if parameter.kind != parameter.POSITIONAL_ONLY:
            yield f"{name}: takes {parameter.name} by name"
        if parameter.default is not parameter.empty:
            yield f"{name}: has {parameter.name}={parameter.default!r} by default"


def of_class(name, kind):
    yield from (f"{name}: is a {base.__name__}" for base in kind.__mro__[1:-1])
    for owner in kind.__mro__:
        if not owner.__module__.startswith("pao_sql"):
            continue
        for member, value in (inspect.get_annotations(owner) | dict(vars(owner))).items():
            is_protocol = member.startswith("__") and inspect.isfunction(value)
            if member == "__init__" or (member.startswith("_") and not is_protocol):
                continue
            if inspect.isfunction(value):
                yield from of_function(f"{name}.{member}", value)
            else:
                yield f"{name}.{member}: is an attribute"


def facts(module):
    found = set()
    for name in module.__all__:
        value = getattr(module, name)
        found.add(f"{name}: is public")
        if inspect.isclass(value):
            found.update(of_class(name, value))
        elif callable(value):
            found.update(of_function(name, value))
    return found


def lost(module):
    return sorted(set(RECORDED.read_text().splitlines()) - facts(module))


def test_the_module_keeps_the_released_names():
    if os.environ.get("PAO_RECORD_RELEASE"):
        RECORDED.write_text("".join(f"{fact}\n" for fact in sorted(facts(pao_sql))))
    assert lost(pao_sql) == []


def test_a_name_that_is_gone_or_changed_is_found_and_a_new_one_is_accepted():
    def lost_by(**changes):
        return lost(SimpleNamespace(**vars(pao_sql) | changes))

    without = [name for name in pao_sql.__all__ if name != "CapError"]
    assert "CapError: is public" in lost_by(__all__=without)
    assert "CapError: is a Error" in lost_by(CapError=type("CapError", (Exception,), {}))
    assert "verify: takes result at position 1" in lost_by(verify=lambda result, query: None)
    assert lost_by(__all__=[*pao_sql.__all__, "new"], new=lambda: None) == []
