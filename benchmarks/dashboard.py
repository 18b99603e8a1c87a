"""Times the dashboard and the offline chart in a real Chromium: `python -m benchmarks.dashboard DATA`.

DATA holds `dsm/dsm19`, `plants/large` and `plants/huge`. Each time runs until the browser has painted.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from playwright.sync_api import Browser, Page

from benchmarks.browser import DASHBOARD, PATIENCE_SECONDS, Tab, chromium, server
from cpfjsp.api import solve
from cpfjsp.formats import read
from cpfjsp.model import Instance
from cpfjsp.outputs import write_schedule

_PAINTED = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
_GANTT = ".st-key-gantt .barlayer .point"
_READING_SECONDS = 5  # a planner's look at the plant, in which the worker warms up

Timing = tuple[str, float]


def _step_count(plant: Instance) -> int:
    recipes = plant.recipes()
    return sum(len(recipes[order.product]) for order in plant.orders)


def _seconds_to_draw(page: Page, act: Callable[[], object], bars: str, least: int) -> float:
    began = time.perf_counter()
    act()
    drawn = f"document.querySelectorAll('{bars}').length >= {least}"
    page.wait_for_function(drawn, timeout=1000 * PATIENCE_SECONDS)
    page.evaluate(_PAINTED)
    return time.perf_counter() - began


def _dashboard(browser: Browser, path: Path) -> Iterator[Timing]:
    """With a new server and an empty browser cache, as on a planner's first solve of the day."""
    steps = _step_count(read(path))
    with server(DASHBOARD, str(path)) as running, browser.new_page() as page:
        tab = Tab(page, running.url)
        tab.visit("Schedule")
        time.sleep(_READING_SECONDS)
        yield (
            f"{path.name}: Solve to first schedule",
            _seconds_to_draw(page, tab.button("Solve").click, _GANTT, steps),
        )
        tab.awaits_result()
        tab.visit("What if")
        link = page.get_by_test_id("stTopNavLink").filter(has_text="Schedule", visible=True)
        yield f"{path.name}: chart on the Schedule page", _seconds_to_draw(page, link.click, _GANTT, steps)


def _offline(browser: Browser, path: Path) -> Iterator[Timing]:
    plant = read(path)
    result = solve(plant, time_limit=0)
    with tempfile.TemporaryDirectory() as folder, browser.new_page() as page:
        began = time.perf_counter()
        write_schedule(plant, result, chart := Path(folder, "chart.html"))
        yield f"{path.name}: write the offline chart", time.perf_counter() - began
        seconds = _seconds_to_draw(
            page, lambda: page.goto(chart.as_uri()), ".tabs .point", _step_count(plant)
        )
        yield f"{path.name}: open the offline chart", seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    dsm, large, huge = (
        arguments.data.resolve() / name for name in ("dsm/dsm19", "plants/large", "plants/huge")
    )
    solve(read(dsm), time_limit=1)  # fills the cache of compiled code
    times: dict[str, list[float]] = {}
    with chromium() as browser:
        for _ in range(arguments.repeats):
            for measure, path in (
                (_dashboard, dsm),
                (_dashboard, large),
                (_offline, large),
                (_offline, huge),
            ):
                for label, seconds in measure(browser, path):
                    times.setdefault(label, []).append(seconds)
    print("| what | median s | worst s |\n| --- | ---: | ---: |")
    for label, own in times.items():
        print(f"| {label} | {statistics.median(own):.2f} | {max(own):.2f} |")


if __name__ == "__main__":
    main()
