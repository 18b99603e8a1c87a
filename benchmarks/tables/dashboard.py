"""Times the dashboard and the offline chart in a real Chromium, each until the browser has painted."""

import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from playwright.sync_api import Browser, Page

from benchmarks.bench import Bench, Table, number, step_count
from benchmarks.browser import DASHBOARD, PAINTED, PATIENCE_SECONDS, Tab, chromium, server
from cpfjsp.api import solve
from cpfjsp.formats import read
from cpfjsp.outputs import write_schedule

_GANTT = ".st-key-gantt .cp-bars > path"  # all are painted at once
_READING_SECONDS = 5  # a planner's look at the plant, in which the worker warms up
_AIMING_SECONDS = 2
_DRAGS = 5

Timing = tuple[str, float]


def _seconds_to_draw(page: Page, act: Callable[[], object], bars: str, least: int) -> float:
    began = time.perf_counter()
    act()
    drawn = f"document.querySelectorAll('{bars}').length >= {least}"
    page.wait_for_function(drawn, timeout=1000 * PATIENCE_SECONDS)
    page.evaluate(PAINTED)
    return time.perf_counter() - began


def _dashboard(browser: Browser, path: Path) -> Iterator[Timing]:
    """With a new server and an empty browser cache, as on a planner's first solve of the day."""
    with server(DASHBOARD, str(path)) as running, browser.new_page() as page:
        tab = Tab(page, running.url)
        tab.visit("Schedule")
        time.sleep(_READING_SECONDS)
        yield (
            "from Solve to the first schedule",
            _seconds_to_draw(page, tab.button("Solve").click, _GANTT, 1),
        )
        tab.awaits_result()
        tab.visit("What if")
        link = page.get_by_test_id("stTopNavLink").filter(has_text="Schedule", visible=True)
        yield "opening the Schedule page, with its chart", _seconds_to_draw(page, link.click, _GANTT, 1)


def _drags(browser: Browser, path: Path) -> Iterator[Timing]:
    """The slowest of a few, the first included, from letting go until the new chart is painted."""
    orders = [order.name for order in read(path).orders]
    with server(DASHBOARD, str(path)) as running, browser.new_page() as page:
        tab, times = Tab(page, running.url), []
        tab.visit("Schedule")
        tab.type("Time limit (s)", 2)
        tab.click("Solve")
        tab.awaits_result()
        for order in orders[:: len(orders) // _DRAGS][:_DRAGS]:
            tab.hold(order, 1, right=120)
            time.sleep(_AIMING_SECONDS)
            began = time.perf_counter()
            page.mouse.up()
            page.wait_for_function("!document.querySelector('.cp-ghost')")
            page.evaluate(PAINTED)
            times.append(time.perf_counter() - began)
            if not page.locator(".st-key-standing").inner_text().startswith("Moved"):
                raise RuntimeError(f"the drag of {order} was refused, so its time tells nothing")
        yield "from dropping a dragged step to its result", max(times)


def _offline(browser: Browser, path: Path) -> Iterator[Timing]:
    plant = read(path)
    result = solve(plant, time_limit=0)
    with tempfile.TemporaryDirectory() as folder, browser.new_page() as page:
        began = time.perf_counter()
        write_schedule(plant, result, chart := Path(folder, "chart.html"))
        yield "writing the offline chart", time.perf_counter() - began
        seconds = _seconds_to_draw(page, lambda: page.goto(chart.as_uri()), ".tabs .point", step_count(plant))
        yield "opening the offline chart", seconds


def dashboard(bench: Bench) -> Table:
    """The worst of as many runs as there are seeds."""
    solve(bench.read("dsm/dsm19"), time_limit=1)  # fills the cache of compiled code
    yield "what", "plant", "steps", "seconds"
    with chromium() as browser:
        for measure, name in (
            (_dashboard, "dsm/dsm19"),
            (_dashboard, "large"),
            (_drags, "workshop-300"),
            (_drags, "large"),
            (_drags, "workshop-2000"),
            (_offline, "large"),
            (_offline, "huge"),
        ):
            runs = [dict(measure(browser, bench.path(name))) for _ in range(bench.seeds)]
            for what in runs[0]:
                yield (
                    what,
                    name,
                    number(step_count(bench.read(name))),
                    f"{max(run[what] for run in runs):.2f}",
                )
