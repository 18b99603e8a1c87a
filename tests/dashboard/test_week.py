"""A planner's week in a machine shop with shifts, crews and a subcontractor, in a real browser."""

import openpyxl
from planner import figure, saved, with_file
from playwright.sync_api import expect
from small_plants import places

from cpfjsp.formats import read_schedule, write
from cpfjsp.generator.plants import generate
from cpfjsp.model import check

RULES = ("due", "shifts", "holidays", "quantities", "speeds", "setups", "unlimited", "graphs", "links")
SHOP = generate(40, 20, 4, 3, (*RULES, "overlap", "resources", "crews"))
TUESDAY_NOON, THURSDAY = 30, 72  # in hours


def on_screen(tab, folder, name):
    """The plan, once it is there. Reading saved work has checked every schedule in it."""
    expect(tab.page.get_by_role("combobox", name="Your schedules")).to_have_value(name)
    tab.awaits_result()
    work = saved(tab, folder)
    assert work.plan.plant == work.plant and check(work.plant, work.plan.result.schedule).valid
    return work.plan


def past_of(plan, now):
    return {step: place for step, place in places(plan.result.schedule).items() if place[1] < now}


def first_step_after(plan, time, leading=False):
    """A `leading` step follows no other, so that a pin on it can always be kept."""
    free = {order.name for order in plan.plant.orders if not order.after}
    rows = [row for row in plan.result.schedule.steps if not leading or (row.step == 1 and row.order in free)]
    row = min((row for row in rows if row.start >= time), key=lambda row: row.start)
    return row.order, row.step


def test_a_week(tab, tmp_path):
    page = tab.page
    page.set_viewport_size({"width": 1024, "height": 768})
    write(SHOP, workbook := tmp_path / "shop.xlsx")
    with_file(tab, workbook)
    tab.visit("Schedule")
    tab.type("Time limit (s)", 1)
    tab.click("Solve")
    tab.awaits_result()
    solved = saved(tab, tmp_path).plan
    assert solved.result.minimised == "tardiness,makespan"
    assert page.locator(".st-key-gantt .xtick").first.bounding_box()["y"] < 768 / 2

    dragged = first_step_after(solved, THURSDAY, leading=True)
    tab.drag(*dragged, right=60)
    edited = on_screen(tab, tmp_path, "2. Edited by hand")
    place = places(edited.result.schedule)[dragged]
    assert place[1] > places(solved.result.schedule)[dragged][1]

    page.mouse.click(*tab.bar_of(*dragged))
    page.get_by_role("menuitem", name="Pin this step").click()
    tab.sees("Moves and solves go around a pin")
    tab.click("Optimise the rest")
    optimised = on_screen(tab, tmp_path, "3. The rest optimised")
    assert places(optimised.result.schedule)[dragged] == place
    assert optimised.result.figures.tardiness <= edited.result.figures.tardiness

    started = past_of(optimised, TUESDAY_NOON)
    ends = {step: end if end <= TUESDAY_NOON else "" for step, (_, _, end) in started.items()}
    quick = min(started, key=lambda step: started[step][2])
    ends[quick] -= 0.25
    rows = [f"{order},{step},{own[0]},{own[1]},{ends[order, step]}" for (order, step), own in started.items()]
    (done := tmp_path / "done.csv").write_text(
        "\n".join(["order,step,machine,actual start,actual end", *rows])
    )
    tab.click("Replan")
    page.get_by_text("Enter what really happened").click()
    tab.upload("open-actuals", done)
    tab.sees(f"done.csv has the actuals of {len(rows)} steps")
    tab.choose("What has happened", "A machine is down")
    tab.sees("Until")
    tab.click("Replan from this time")
    tab.sees("What the replanning changed")
    replanned = saved(tab, tmp_path).plan
    now, [down] = replanned.now, replanned.plant.downtime
    assert places(replanned.result.schedule)[quick] == (*started[quick][:2], ends[quick])
    assert 0 < down.start == now <= TUESDAY_NOON

    tab.drag(*quick, right=60)
    tab.sees("has started, and the past stays as it is")
    tab.drag(*first_step_after(replanned, place[2] + 1), right=40)
    edited = on_screen(tab, tmp_path, "5. Edited by hand")
    assert (edited.now, past_of(edited, now)) == (now, past_of(replanned, now))

    tab.visit("What if")
    tab.type("Time limit (s)", 2)
    tab.switch("Promise a date")
    tab.click("Find the dates")
    tab.sees("Rush order can be done by")
    tab.settle()
    tab.button("Promise this date").last.click()
    promised = on_screen(tab, tmp_path, "6. With Rush order")
    assert past_of(promised, now) == past_of(replanned, now)
    assert places(promised.result.schedule)[dragged] == place
    tardiness = figure(tab, "Tardiness").inner_text()

    page.reload()
    assert on_screen(tab, tmp_path, "6. With Rush order") == promised
    expect(figure(tab, "Tardiness")).to_have_text(tardiness)

    tab.click("Download")
    lists = tab.download("Excel workbook with dispatch lists", tmp_path)
    assert check(promised.plant, read_schedule(lists, promised.plant)).valid
    machine = places(promised.result.schedule)["Rush order", 1][0]
    sheet = openpyxl.load_workbook(lists)[machine]
    assert any("Rush order" in str(cell) for row in sheet.values for cell in row)
    assert str(sheet.page_setup.paperSize) == sheet.PAPERSIZE_A4
