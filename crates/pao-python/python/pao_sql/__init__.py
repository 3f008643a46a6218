"""SQL with costly functions: only the calls that the result needs, and a certified bill.

>>> import pao_sql
>>> db = pao_sql.connect(cache=False)
>>> db.function("is_lucky", lambda n: "77" in str(n))
>>> result = db.sql("SELECT min(value) FROM range(1000) WHERE is_lucky(value)")
>>> result.fetchall()
[(77,)]
"""

from . import _native
from ._connection import Connection, connect
from ._errors import CapError, Error, InputError, Note
from ._query_files import optimize, verify
from ._result import Plan, Result

__version__: str = _native.VERSION

__all__ = [
    "CapError",
    "Connection",
    "Error",
    "InputError",
    "Note",
    "Plan",
    "Result",
    "connect",
    "optimize",
    "verify",
]

for _name in __all__:
    globals()[_name].__module__ = __name__
