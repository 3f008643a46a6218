"""What the user sees while a query runs: notes, and a progress bar."""

import html
import sys
import warnings
from collections.abc import Callable
from typing import Any

from ._errors import Note
from ._wording import reword

# The frames from here to the user's call of `sql` or `explain`.
_CALLER = 4

# A query that ends within so many ticks, of a tenth of a second, shows no bar.
_QUIET_TICKS = 2


class Observer:
    """The native module calls these methods on the thread that runs the query."""

    def __init__(self, progress: bool | None, stop: Callable[[], None]) -> None:
        is_watched = _is_in_notebook() or bool(sys.stderr and sys.stderr.isatty())
        self._wants_bar = is_watched if progress is None else progress
        self._bar: _NotebookBar | _TerminalBar | None = None
        self._ticks = 0
        self.stop = stop

    def note(self, text: str) -> None:
        text = text.removeprefix("note: ").removeprefix("warning: ")
        warnings.warn(reword(text), Note, stacklevel=_CALLER)

    def tick(self, done: int, asked: int, spent: str) -> None:
        self._ticks += 1
        if self._wants_bar and asked > 0 and self._ticks > _QUIET_TICKS:
            self._bar = self._bar or (_NotebookBar() if _is_in_notebook() else _TerminalBar())
            self._bar.show(done, asked, spent)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


class _TerminalBar:
    def __init__(self) -> None:
        from tqdm import tqdm

        self._bar = tqdm(total=1, leave=False, bar_format="{elapsed} |{bar:20}| {desc}")

    def show(self, done: int, asked: int, spent: str) -> None:
        self._bar.n, self._bar.total = done, asked
        self._bar.set_description_str(spent)

    def close(self) -> None:
        self._bar.close()


class _NotebookBar:
    """It needs no widgets, and leaves nothing in the saved notebook."""

    def __init__(self) -> None:
        from IPython.display import display

        self._handle = display({"text/plain": ""}, raw=True, display_id=True)

    def show(self, done: int, asked: int, spent: str) -> None:
        bar = f'<progress value="{done}" max="{asked}"></progress> {html.escape(spent)}'
        self._handle.update({"text/html": bar, "text/plain": spent}, raw=True)

    def close(self) -> None:
        self._handle.update({"text/html": "", "text/plain": ""}, raw=True)


def _is_in_notebook() -> bool:
    ipython: Any = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")
