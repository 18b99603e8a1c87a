"""Runs the `sh` and `python` blocks of each page in order, in an empty folder, and follows its links.

A block that cannot run here (a server, an install, a benchmark, printed output) is fenced as `console` or
`text`. A command must exit with 0, unless its comment says `exits with N`.
"""

import re
import shlex
import subprocess
import sys
from pathlib import Path
from types import ModuleType

import pytest
import typer

import cpfjsp
from cpfjsp.cli.main import build_app
from cpfjsp.solvers.methods.table import METHODS
from cpfjsp.solvers.task import Options

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
ITERATIONS = 10


def examples(page):
    return [block for block in BLOCK.findall(page.read_text()) if block[0] in ("sh", "python")]


@pytest.fixture
def short_solves(monkeypatch):
    """Cuts every solve short. Its iteration budget ends it, so a slow computer gets the same result."""
    validate = Options.__post_init__

    def shorten(options):
        validate(options)
        object.__setattr__(options, "iterations", min(options.iterations or ITERATIONS, ITERATIONS))
        object.__setattr__(options, "workers", 1)

    monkeypatch.setattr(Options, "__post_init__", shorten)


def run_shell(cli, script):
    """The command line runs in this process, which saves starting it; anything else goes to bash."""
    for line in commands(script):
        if not line.startswith("cpfjsp "):
            subprocess.run(["bash", "-ec", line], check=True)
            continue
        arguments = shlex.split(line, comments=True)[1:]
        if arguments[0] == "batch":  # its solves run in other processes
            arguments += ["--iterations", ITERATIONS]
        expected = re.search(r"#.*exits with (\d)", line)
        run = cli(*arguments)
        assert run.status == (int(expected[1]) if expected else 0), f"{line}\n{run.err}"


def commands(script):
    """Lines, with continued lines and here-documents joined."""
    pattern = r"^[^#\n].*<<\s*'?(\w+)'?.*\n(?:.*\n)*?\1$|^[^#\n].*"
    return [match[0] for match in re.finditer(pattern, script.replace("\\\n", " "), re.MULTILINE)]


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_the_examples_run(page, cli, short_solves, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, code in examples(page):
        if language == "sh":
            run_shell(cli, code)
        else:
            exec(compile(code, page.name, "exec"), names)


def test_the_method_on_the_architecture_page_solves_once_it_has_its_row(monkeypatch):
    module = ModuleType("shuffle")
    exec(examples(ROOT / "docs/architecture.md")[0][1], vars(module))
    monkeypatch.setitem(sys.modules, "cpfjsp.solvers.methods.shuffle", module)
    monkeypatch.setitem(METHODS, "shuffle", ("shuffle:SHUFFLE", "Random sequences of orders"))
    plant = cpfjsp.read(cpfjsp.example_path("tiny"))
    result = cpfjsp.solve(plant, "idle", "shuffle", time_limit=None, iterations=500, workers=1)
    assert result.history[-1].source == "shuffle"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text())):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


def test_the_manual_names_every_command_and_option():
    manual = "".join(page.read_text() for page in PAGES)
    for name, command in typer.main.get_command(build_app()).commands.items():
        assert f"cpfjsp {name}" in (ROOT / "docs/commands.md").read_text()
        flags = [flag for parameter in command.params for flag in parameter.opts if flag.startswith("--")]
        assert [flag for flag in flags if not re.search(rf"{flag}(?![\w-])", manual)] == []


def test_the_api_page_names_every_public_name():
    page = (ROOT / "docs/api.md").read_text()
    names = [*cpfjsp.__all__, *cpfjsp.changes.__all__]
    assert [name for name in names if not re.search(rf"`(cpfjsp\.)?{name}\b", page)] == []
