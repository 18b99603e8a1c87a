"""Checks with `pip download --platform` that the requirements have wheels wherever the README says so.

Pip evaluates markers for the system that it runs on, so those of this project are evaluated here.
"""

import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

# Python's names for the system and the processor, pip's tags, and the oldest and newest Python.
SYSTEMS = (
    ("win32", "AMD64", ["win_amd64"], ("3.11", "3.14")),
    ("darwin", "arm64", ["macosx_13_0_arm64"], ("3.11", "3.14")),
    ("darwin", "x86_64", ["macosx_13_0_x86_64"], ("3.11", "3.13")),
    *(
        ("linux", chip, [f"manylinux_2_28_{chip}", f"manylinux2014_{chip}"], ("3.11", "3.14"))
        for chip in ("x86_64", "aarch64")
    ),
)


def requirements(system: str, chip: str) -> list[str]:
    project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
    target = {"sys_platform": system, "platform_machine": chip}
    wanted = map(Requirement, project["dependencies"])
    return [f"{own.name}{own.specifier}" for own in wanted if not own.marker or own.marker.evaluate(target)]


def main() -> int:
    failed = False
    with tempfile.TemporaryDirectory() as folder:
        download = [
            sys.executable,
            "-m",
            "pip",
            "download",
            "--quiet",
            "--only-binary=:all:",
            "--dest",
            folder,
        ]
        for system, chip, tags, pythons in SYSTEMS:
            for python in pythons:
                target = [f"--python-version={python}", *(f"--platform={tag}" for tag in tags)]
                status = subprocess.run(
                    [*download, *target, *sys.argv[1:], *requirements(system, chip)]
                ).returncode
                print(
                    f"{system} {chip}, Python {python}: {'FAILED' if status else 'wheels found'}", flush=True
                )
                failed |= bool(status)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
