"""What the user sees while a query runs: notes, and a progress bar."""

import sys
import warnings
from collections.abc import Callable
from typing import Any

from ._errors import Note
from ._wording import reword

# The frames from here to the user's call of `sql` or `explain`.
_CALLER = 4


class Observer:
    """The native module calls these methods on the thread that runs the query."""

    def __init__(self, progress: bool | None, stop: Callable[[], None]) -> None:
        is_watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        self._wants_bar = is_watched if progress is None else progress
        self._bar: Any = None
        self.stop = stop

    def note(self, text: str) -> None:
        text = text.removeprefix("note: ").removeprefix("warning: ")
        warnings.warn(reword(text), Note, stacklevel=_CALLER)

    def tick(self, done: int, asked: int, spent: str) -> None:
        if not self._wants_bar or asked == 0:
            return
        if self._bar is None:
            from tqdm import tqdm

            layout = "{elapsed} |{bar:20}| {desc}"
            self._bar = tqdm(desc=spent, total=asked, leave=False, bar_format=layout)
        self._bar.n, self._bar.total = done, asked
        self._bar.set_description_str(spent)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
