"""Dragging, pinning and finding on the Schedule page, in a real browser."""

from planner import MARKUP, figure, saved
from playwright.sync_api import expect
from small_plants import places, plant, schedule

from cpfjsp.dashboard.workspace import Workspace
from cpfjsp.model import Result, check

ODD = f'{MARKUP} <img src=x onerror="window.hit=1"> &amp;'


def with_schedule(tab, instance, rows, folder):
    work, figures = Workspace(plant=instance), check(instance, rows).figures
    fields = {"status": "feasible", "method": "search", "minimised": "makespan", "seconds": 0}
    work.keep("Given", instance, Result(**fields, schedule=rows, figures=figures, objective=figures.makespan))
    (path := folder / "given.cpfjsp.json").write_bytes(work.to_bytes())
    tab.upload("open-saved-welcome", path)
    tab.sees("Make a schedule")
    tab.visit("Schedule")


def choose_from_menu(tab, order, step, item):
    tab.page.mouse.click(*tab.bar_of(order, step))
    tab.page.get_by_role("menuitem", name=item, exact=True).click()


def test_steps_are_dragged_typed_pinned_and_taken_back_and_names_stay_text(tab, tmp_path):
    saw, spare, a, b = (f"{name}{ODD}" for name in ("1", "2", "A", "B"))
    instance = plant(
        {saw: "saw", spare: "saw", "Mill": "mill"},
        {ODD: [("saw", 4, {"name": ODD})]},
        {a: (ODD,), b: (ODD, {"due": 5, "deadline": 9})},
    )
    with_schedule(tab, instance, schedule((a, 1, saw, 0, 4), (b, 1, saw, 4, 8)), tmp_path)
    page, news = tab.page, tab.page.locator(".st-key-standing .cp-note")

    x, y = tab.bar_of(b, 1)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(tab.bar_of(a, 1)[0], (y + tab.lane_of("Mill")) / 2, steps=2)
    expect(page.locator(".cp-ghost-label")).to_contain_text(f"{b} ({ODD}) · {spare} · 0")
    page.mouse.up()
    expect(news).to_contain_text(f"Moved {b} ({ODD}) to {spare}, 0. No other step moved. Now on time: {b}.")
    expect(figure(tab, "Makespan")).to_have_text("4")
    expect(page.locator(".cp-better").first).to_have_text("\N{MINUS SIGN}4")

    tab.drag(a, 1, machine="Mill")
    expect(news).to_contain_text(f"Not moved. {a} ({ODD}) cannot run on Mill")
    choose_from_menu(tab, b, 1, "Move to an exact time")
    tab.type("Start", 6)
    tab.click("Move")
    expect(news).to_contain_text(f"{b} would end at 10, after its deadline of 9")

    page.mouse.click(*tab.bar_of(a, 1))
    expect(page.locator(".cp-menu-title")).to_have_text(f"{a} ({ODD})")
    page.get_by_role("menuitem", name="Pin this step").click()
    expect(news).to_contain_text(f"Pinned {a}")
    work = saved(tab, tmp_path)
    assert [(pin.order, pin.machine, pin.start) for pin in work.plant.pins] == [(a, saw, 0)]
    assert places(work.plan.result.schedule)[b, 1] == (spare, 0, 4)

    tab.click("Undo")
    expect(news).to_contain_text("Took back the pinning")
    page.keyboard.press("Control+z")
    expect(figure(tab, "Makespan")).to_have_text("8")
    work = saved(tab, tmp_path)
    assert (work.plant, [plan.name for plan in work.plans]) == (instance, ["1. Given"])
    tab.click("Redo")
    expect(figure(tab, "Makespan")).to_have_text("4")
    assert page.evaluate("window.hit") is None
    expect(page.locator(".cp-board img")).to_have_count(0)


def test_500_orders_are_paged_found_and_filtered_and_a_zoom_stays(tab, tmp_path):
    names = [*(f"O{n}" for n in range(499)), "Lot-1", "Lot-2"]
    orders = {name: ("Late", {"due": 1}) if "Lot" in name else ("P",) for name in names}
    instance = plant({"M": "s"}, {"P": [("s", 1)], "Late": [("s", 1)]}, orders)
    with_schedule(tab, instance, schedule(*((o, 1, "M", at, at + 1) for at, o in enumerate(names))), tmp_path)
    page, lanes = tab.page, tab.page.locator(".st-key-gantt .ytick")

    x, y = tab.bar_of("O100", 1)[0], tab.lane_of("Due")
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 60, y, steps=3)
    page.mouse.up()
    in_view = "document.querySelector('.cp-plot').layout.xaxis.range"
    page.wait_for_function(f"{in_view}[0] > 90")
    zoom = page.evaluate(in_view)
    tab.drag("O110", 1, right=200)
    tab.sees("Moved O110")
    assert page.evaluate(in_view) == zoom

    tab.switch("By order")
    expect(lanes).to_have_count(40)
    tab.type("Find an order", "o49")
    expect(lanes).to_have_text(["O49"])
    tab.type("Find an order", "49")
    expect(lanes).to_have_count(14)
    tab.type("Find an order", "")
    tab.switch("All steps as a table")
    tab.click("Filter")
    tab.switch("Late")
    expect(lanes.first).to_have_text("Lot (2 batches)")
    expect(lanes).to_have_count(1)
    expect(page.get_by_test_id("stDataFrame").locator("tbody tr")).to_have_count(2)
