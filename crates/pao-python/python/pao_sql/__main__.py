"""The command `pao-cli`, also as `python -m pao_sql`."""

import signal
import sys

from . import _native


def main() -> None:
    """Runs the command line, which handles Ctrl-C by itself."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.main(["pao-cli", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
