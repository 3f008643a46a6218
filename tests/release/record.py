"""Records the checked-out code as the release that later code must keep working.

    python3 tests/release/record.py NAME

It rewrites the folder `recorded`, after checking that the code keeps what is recorded there.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from rustdoc import Json, Printer, Workspace
from uses import uses

RECORDED = Path(__file__).resolve().parent / "recorded"
ALL = ["--locked", "--workspace", "--all-features"]


def cargo(*arguments: str, **environment: str) -> bytes:
    command = ["cargo", *arguments]
    return subprocess.check_output(command, cwd=RECORDED, env=os.environ | environment)


def documentation() -> list[Json]:
    """Only rustdoc is allowed unstable flags, so that cargo rebuilds no dependency."""
    with tempfile.TemporaryDirectory() as folder:
        rustdoc = Path(folder) / "rustdoc"
        rustdoc.write_text('#!/bin/sh\nRUSTC_BOOTSTRAP=1 exec rustdoc "$@"\n')
        rustdoc.chmod(0o700)
        flags = "-Z unstable-options --output-format json"
        cargo("doc", *ALL, "--no-deps", "--lib", RUSTDOC=str(rustdoc), RUSTDOCFLAGS=flags)
    metadata = json.loads(cargo("metadata", "--no-deps", "--format-version=1"))
    targets = [target for package in metadata["packages"] for target in package["targets"]]
    libraries = [target for target in targets if "lib" in target["kind"] and target["doc"]]
    names = sorted(target["name"] for target in libraries)
    docs = Path(metadata["target_directory"]) / "doc"
    return [json.loads((docs / f"{name}.json").read_bytes()) for name in names]


def record_items(header: str) -> None:
    workspace, modules = Workspace(documentation()), []
    for crate, exports in workspace.exports.items():
        items = [uses(Printer(workspace, item.crate), path, item) for path, item in exports.items()]
        if items:
            text = "\n\n".join([header, *map("\n".join, items)])
            (RECORDED / f"{crate}.rs").write_text(text + "\n")
            modules.append(f"mod {crate};\n")
    (RECORDED / "mod.rs").write_text(f"{header}\n\n{''.join(modules)}")


def main(name: str) -> None:
    test = ["test", *ALL, "--test", "release", "--test", "python"]
    settings = {"PAO_REQUIRE_POSTGRES": "1", "PAO_PYTEST": "test_release"}
    cargo(*test, **settings)
    record_items(f"// Release {name}, as record.py found it. Do not edit.")
    cargo(*test, "--", "keeps", "python", PAO_RECORD_RELEASE="1", **settings)


if __name__ == "__main__":
    match sys.argv[1:]:
        case [name] if not name.startswith("-"):
            main(name)
        case _:
            sys.exit(__doc__)
