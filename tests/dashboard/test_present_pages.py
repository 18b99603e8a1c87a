"""Actuals, a solve and a study that keep the past, and a promise, in a real browser."""

from planner import MARKUP, figure, saved, solve, visit_without_hurry, with_file
from playwright.sync_api import expect
from small_plants import places, plant

from cpfjsp.formats import write

SHOP = plant(
    {"Oven": "bake"},
    {"Bread": [("bake", 4, {"name": "Baking"})]},
    {"A": ("Bread", {"due": 4}), MARKUP: ("Bread", {"due": 8}), "C": ("Bread", {"due": 15})},
    time_unit="hour",
)


def test_what_really_happened_stays_through_a_solve_a_study_and_a_promise(tab, tmp_path):
    write(SHOP, path := tmp_path / "plant.json")
    (done := tmp_path / "done.csv").write_text(
        "order,step,machine,actual start,actual end\nC,Baking,Oven,0,5\n"
    )
    with_file(tab, path)
    solve(tab)
    expect(figure(tab, "Tardiness")).to_have_text("0 h")

    tab.click("Replan")
    tab.page.get_by_text("Enter what really happened").click()
    tab.upload("open-actuals", done)
    tab.sees("done.csv has the actuals of 1 step")
    tab.type("Replan from (hour)", 5)
    tab.click("Replan from this time")
    tab.sees(f"{MARKUP} (Baking) is not in the actuals, so it has not started")
    expect(figure(tab, "Tardiness")).to_have_text("10 h")

    tab.click("Solve")
    expect(tab.page.get_by_role("combobox", name="Your schedules")).to_have_value(
        "3. Tardiness, then makespan"
    )
    tab.awaits_result()
    expect(figure(tab, "Tardiness")).to_have_text("10 h")

    visit_without_hurry(tab, "What if")
    tab.switch("Bottleneck")
    tab.click("Find the bottleneck")
    tab.sees("Tardiness falls by 4 h (40.0%), from 10 h to 6 h. That is proved.")

    tab.switch("Promise a date")
    tab.click("Find the dates")
    tab.sees("Rush order can be done by 17 h without making any order later, and by 9 h if 1 order")
    tab.settle()
    tab.button("Promise this date").last.click()
    tab.awaits_result()
    work = saved(tab, tmp_path)
    rows = places(work.plan.result.schedule)
    assert (rows["C", 1], rows["Rush order", 1], work.plan.now) == (("Oven", 0, 5), ("Oven", 5, 9), 5)
    assert (work.plant.orders[-1].due, work.actuals) == (9, None)
