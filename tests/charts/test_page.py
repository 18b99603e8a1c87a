"""The offline page in a real browser."""

import pytest
from playwright.sync_api import expect

from benchmarks.browser import chromium
from cpfjsp.analysis.explain.explanation import explain
from cpfjsp.charts.gantt import gantt_html
from cpfjsp.generator.plants import plant_with_schedule
from cpfjsp.generator.request import Size

MARKUP = "</script><b>&lt;%{x}"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a schedule's page, in a time zone far from UTC. It must need no network and raise no error."""
    troubles = []
    with browser.new_context(offline=True, timezone_id="Pacific/Auckland") as context:

        def open_page(plant, schedule, explained=True):
            path = tmp_path / "chart.html"
            explanation = explain(plant, schedule) if explained else None
            path.write_text(gantt_html(plant, schedule, explanation), encoding="utf-8")
            page = context.new_page()
            page.on("pageerror", lambda error: troubles.append(error))
            page.on("request", lambda request: request.url == path.as_uri() or troubles.append(request.url))
            page.goto(path.as_uri())
            expect(page.locator(".tabs figure").first).to_have_attribute("data-drawn", "true")
            return page

        yield open_page
    assert not troubles


def test_names_are_shown_literally(opened, drawn):
    page = opened(*drawn(MARKUP))
    prefix, chart = MARKUP, page.locator(".tabs figure").first
    expect(page.get_by_role("heading", level=1)).to_have_text(f"Schedule of {prefix}Paint")
    assert f"{prefix}Mixer" in chart.locator(".ytick").all_text_contents()
    assert f"{prefix}White" in chart.locator(".legendtext").all_text_contents()
    expect(page.get_by_role("cell", name=f"{prefix}Filler", exact=True)).to_be_visible()
    chart.locator(".bartext", has_text=f"{prefix}B").first.hover(force=True)
    expect(chart.locator(".hovertext")).to_contain_text(f"{prefix}Black on {prefix}Mixer")


def test_the_calendar_is_the_plants_and_not_the_browsers(opened, drawn):
    chart = opened(*drawn(calendar=True)).locator(".tabs figure").first
    tick = chart.locator(".xtick", has_text="06:00").bounding_box()
    first_step = chart.locator(".barlayer .trace").nth(2).locator("path").first.bounding_box()
    assert first_step["x"] == pytest.approx(tick["x"] + tick["width"] / 2, abs=3)


def test_the_page_offers_lanes_by_order_and_a_late_orders_chain_but_no_upload(opened, drawn):
    page = opened(*drawn())
    page.get_by_role("button", name="By order").click()
    chart = page.locator(".tabs figure").last
    expect(chart.locator(".ytick")).to_have_count(2)
    chart.locator(".updatemenu-header").click()
    chart.locator(".updatemenu-dropdown-button", has_text="What holds up B").click()
    expect(chart.locator(".legendtext", has_text="What holds up B")).to_be_visible()
    tools = chart.locator(".modebar-btn").evaluate_all(
        "all => all.map(button => button.dataset.title).join()"
    )
    assert "Zoom" in tools
    assert "share" not in tools.lower() and "cloud" not in tools.lower()


def test_closed_time_folds_away_and_no_bar_is_lost(opened):
    plant, schedule = plant_with_schedule(Size(4, 2, 2, 1), ["shifts"], 1)
    page = opened(plant, schedule, explained=False)
    shown = page.locator(".tabs figure[data-drawn]:visible")
    widths = "bars => bars.map(bar => bar.getBBox().width)"
    before = shown.locator(".barlayer .point:has(.bartext) path").evaluate_all(widths)
    page.get_by_label("Fold closed time").check()
    expect(shown.locator(".legendtext", has_text="folded away")).to_be_visible()
    after = shown.locator(".barlayer .point path").evaluate_all(widths)
    assert len(after) == len(schedule.steps)
    assert min(after) > 0
    assert sum(after) > sum(before)
