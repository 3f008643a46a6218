"""Keywords as the flags of the command line, so that the two cannot drift apart."""

import difflib
import json
import os
from collections.abc import Mapping

from ._errors import InputError, expect
from ._wording import FLAGS


def to_flags(keywords: Mapping[str, object]) -> list[str]:
    """Each value follows an equals sign, so none can be taken for a flag."""
    flags = []
    for keyword, value in keywords.items():
        name = keyword.replace("_", "-")
        if name not in FLAGS:
            close = difflib.get_close_matches(name, FLAGS, n=1)
            hint = f"; did you mean {close[0].replace('-', '_')}?" if close else ""
            raise InputError(f"there is no setting {keyword}{hint}")
        if value is True:
            flags.append(f"--{name}")
        elif value is not None and value is not False:
            flags += [f"--{name}={text}" for text in _texts(keyword, value)]
    for flag in flags:
        expect("a setting", flag, str, "text")
    return flags


def _texts(keyword: str, value: object) -> list[str]:
    if isinstance(value, Mapping):
        try:
            text = json.dumps if keyword == "llm_field" else _text
            return [f"{name}={text(item)}" for name, item in value.items()]
        except (TypeError, ValueError) as error:
            raise InputError(f"{keyword} cannot be written as JSON: {error}") from error
    return [_text(item) for item in (value if isinstance(value, list | tuple) else [value])]


def _text(value: object) -> str:
    if isinstance(value, list | tuple):
        return ",".join(map(_text, value))
    return os.fsdecode(value) if isinstance(value, os.PathLike) else str(value)
