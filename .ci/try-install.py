"""Runs the README's first command on a wheel, and waits until the dashboard answers. It needs `uvx`."""

import re
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path

import psutil

command = re.findall(r"^uvx .*", Path("README.md").read_text(encoding="utf-8"), re.MULTILINE)[0].split()
with tempfile.TemporaryDirectory() as folder:
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--outdir", folder], check=True)
    command[command.index(".")] = str(next(Path(folder).glob("*.whl")))
    with subprocess.Popen([*command, "--no-browser"], cwd=folder, stdout=subprocess.PIPE, text=True) as run:
        try:
            address = next(found[0] for line in run.stdout if (found := re.search(r"http://\S+", line)))
            assert b"<html" in urllib.request.urlopen(address, timeout=60).read()
        finally:
            for process in [*psutil.Process(run.pid).children(recursive=True), run]:
                process.kill()
print("The README's command opens the dashboard.")
