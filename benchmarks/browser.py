"""Starts the dashboard and a real Chromium, for its benchmark and its tests."""

import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from playwright.sync_api import Browser, Locator, Page, expect, sync_playwright

HOST = "127.0.0.1"
PATIENCE_SECONDS = 300  # the first solve may have to compile the search, on a busy machine
DASHBOARD = (sys.executable, "-m", "cpfjsp", "dashboard", "--no-browser", "--port")
PAINTED = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"

_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
_MIDDLE_OF_A_BAR = """([order, step]) => {
  const board = document.querySelector(".cp-board")?.parentElement.board;
  const bar = board?.stepBars?.find((own) => own.step.order === order && own.step.step === step);
  if (!bar) return null;
  const { x, y, plot } = board;
  const top = () => plot.getBoundingClientRect().y + y._offset + y.c2p((bar.top + bar.bottom) / 2);
  plot.closest("[data-testid=stMain]").scrollBy(0, top() - innerHeight * 0.6);
  return [plot.getBoundingClientRect().x + x._offset + (x.c2p(bar.start) + x.c2p(bar.end)) / 2, top()];
}"""


class Server(NamedTuple):
    process: subprocess.Popen[bytes]
    url: str


@contextmanager
def server(
    command: Sequence[str] = DASHBOARD,
    *more: str,
    folder: Path | None = None,
    port: int | None = None,
    work: Path | None = None,
) -> Iterator[Server]:
    """Run `command`, followed by a port and `more`, until the block ends. It saves its work in `work`."""
    if port is None:
        with socket.create_server((HOST, 0)) as probe:
            port = probe.getsockname()[1]
    with (
        TemporaryDirectory() as scratch,
        subprocess.Popen(
            [*command, str(port), *more],
            cwd=folder,
            env={**os.environ, "CPFJSP_WORK_FOLDER": str(work or scratch)},
            stdout=subprocess.DEVNULL,
        ) as process,
    ):
        try:
            _await_port(process, port)
            yield Server(process, f"http://{HOST}:{port}")
        finally:
            process.kill()


def _await_port(process: subprocess.Popen[bytes], port: int) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        with socket.socket() as probe:
            if probe.connect_ex((HOST, port)) == 0:
                return
        time.sleep(0.1)
    raise RuntimeError("the dashboard did not start")


@contextmanager
def chromium() -> Iterator[Browser]:
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        raise RuntimeError("Chromium is not on PATH. `make test` installs it")
    expect.set_options(timeout=1000 * PATIENCE_SECONDS)
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=path, args=_QUIET) as browser,
    ):
        yield browser


class Tab:
    """The dashboard in a laptop's browser, driven by the words that a planner sees."""

    def __init__(self, page: Page, url: str) -> None:
        self.page = page
        page.set_viewport_size({"width": 1366, "height": 768})
        page.set_default_timeout(1000 * PATIENCE_SECONDS)
        page.goto(url)
        self.sees("Save work")
        self.settle()

    def settle(self) -> None:
        """Wait until the page is drawn, so that no click lands on something about to be replaced."""
        self.page.locator('[data-test-script-state="notRunning"]').wait_for()

    def button(self, label: str) -> Locator:
        return self.page.get_by_role("button").filter(
            has=self.page.get_by_text(label, exact=True), visible=True
        )

    def click(self, label: str) -> None:
        self.settle()
        self.button(label).click()

    def switch(self, label: str) -> None:
        """Press one of a row of alternatives."""
        self.settle()
        self.page.get_by_test_id("stButtonGroup").get_by_text(label, exact=True).click()

    def visit(self, title: str) -> None:
        self.settle()
        self.page.get_by_test_id("stTopNavLink").filter(has_text=title, visible=True).click()
        expect(self.page.get_by_role("heading", level=1)).to_have_text(title)
        self.settle()

    def choose(self, label: str, option: str) -> None:
        self.settle()
        box = self.page.get_by_role("combobox", name=label)
        box.scroll_into_view_if_needed()  # before the click, since scrolling closes the list
        self.page.evaluate(PAINTED)
        box.click()
        self.page.get_by_role("option", name=option, exact=True).click()

    def type(self, label: str, value: object) -> None:
        self.settle()
        box = self.page.get_by_label(label, exact=True).and_(self.page.locator("input"))
        box.fill(str(value))
        box.press("Enter")

    def upload(self, place: str, *paths: Path) -> None:
        self.settle()
        self.page.locator(f".st-key-{place} input[type=file]").set_input_files(paths)

    def download(self, label: str, folder: Path) -> Path:
        with self.page.expect_download() as started:
            self.click(label)
        started.value.save_as(path := folder / started.value.suggested_filename)
        return path

    def sees(self, text: str) -> None:
        expect(self.page.get_by_text(text).filter(visible=True).first).to_be_visible()

    def bars(self, chart: str = "gantt") -> Locator:
        return self.page.locator(f".st-key-{chart} :is(.cp-bars > path, .barlayer .point)")

    def bar_of(self, order: str, step: int) -> tuple[float, float]:
        """The middle of the first bar of a step, in the window."""
        self.settle()
        x, y = self.page.wait_for_function(_MIDDLE_OF_A_BAR, arg=[order, step]).json_value()
        return x, y

    def lane_of(self, machine: str) -> float:
        box = self.page.locator(".st-key-gantt .ytick").get_by_text(machine, exact=True).bounding_box()
        assert box is not None
        return box["y"] + box["height"] / 2

    def hold(self, order: str, step: int, right: float = 0, machine: str | None = None) -> None:
        """Drag a step so many pixels to the `right`, and do not let go yet."""
        x, y = self.bar_of(order, step)
        self.page.mouse.move(x, y)
        self.page.mouse.down()
        self.page.mouse.move(x + right, self.lane_of(machine) if machine else y, steps=2)
        expect(self.page.locator(".cp-ghost")).to_have_count(1)

    def drag(self, order: str, step: int, right: float = 0, machine: str | None = None) -> None:
        self.hold(order, step, right, machine)
        self.page.mouse.up()
        expect(self.page.locator(".cp-ghost")).to_have_count(0)  # it stays until the answer is drawn

    def awaits_result(self) -> None:
        """Wait for the end of the solve that has begun."""
        expect(self.button("Download")).to_be_visible()
        self.settle()
