"""Messages that name flags, reworded to name keywords."""

import re

from . import _native

FLAGS = frozenset(_native.flag_names())

_PHRASES = [
    (r"--table (\S+)=PATH", r'db.register("\1", …)'),
    (r"--function '(\w+)=COMMAND'", r'db.function("\1", …)'),
    (r"--format sql prints", "Plan.statement has"),
    (r"each with --param VALUE", "them as params=[…]"),
    (r"--no-cache", "cache=False"),
    (r"--on-error null", 'on_error="null"'),
    (r"the command again", "the query again"),
]
_FLAG = re.compile(
    r"(?<![\w-])--([a-z][a-z-]*)"
    r"(?: <[^>/]*>| (?P<scoped>'[^'=]+=[^']*'|[\w.-]+=[\w,-]+)| (?P<plain>[A-Z]+\b|\d+(?:\.\d+)?))?"
)


def reword(message: str) -> str:
    """The message with `max_calls=5` for `--max-calls 5`, and so on."""
    for pattern, phrase in _PHRASES:
        message = re.sub(pattern, phrase, message)
    return _FLAG.sub(_keyword, message)


def _keyword(match: re.Match[str]) -> str:
    if match[1] not in FLAGS:
        return match[0]
    value = repr(match["scoped"].strip("'")) if match["scoped"] else match["plain"]
    return match[1].replace("-", "_") + (f"={value}" if value else "")
