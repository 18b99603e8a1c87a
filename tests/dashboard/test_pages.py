"""A planner's paths through the dashboard, in a real browser."""

import re
from datetime import datetime

import psutil
from planner import (
    MARKUP,
    figure,
    one_machine,
    saved,
    solve,
    start_endless_solve,
    visit_without_hurry,
    with_example,
    with_file,
)
from playwright.sync_api import expect

from cpfjsp.examples import example_path
from cpfjsp.formats import instance_bytes, read, write


def test_example_to_gantt_chart(tab):
    with_example(tab, "Tiny")
    solve(tab)
    tab.sees("The best possible schedule")
    lanes = tab.page.locator(".st-key-gantt .ytick")
    expect(lanes.filter(has_text="Mixer 1")).to_be_visible()
    expect(tab.page.locator(".st-key-gantt .legendtext", has_text="Critical path")).to_be_visible()
    tab.switch("By order")
    expect(lanes).to_have_count(len(read(example_path("tiny")).orders))


def test_a_breakdown_is_replanned_with_the_past_untouched(tab, tmp_path):
    write(one_machine(), path := tmp_path / "plant.json")
    with_file(tab, path)
    solve(tab)
    tab.click("Replan")
    tab.choose("What has happened", "A machine is down")
    tab.click("Replan from this time")
    tab.sees("No schedule from that time can keep all the rules")  # order A has a deadline

    tab.click("Replan")
    tab.click("Remove")
    tab.type("Replan from", 4)
    tab.choose("What has happened", "A machine is down")
    tab.type("Until", 3)
    tab.click("Replan from this time")
    tab.sees("This event does not fit")
    tab.type("Until", 10)
    tab.click("Replan from this time")
    tab.sees("1 step had started and stayed in place; 1 moved")
    work = saved(tab, tmp_path)
    assert [step.start for step in work.plan.result.schedule.steps] == [0, 10]
    assert [(period.start, period.end) for period in work.plant.downtime] == [(4, 10)]

    tab.click("Delete")
    tab.click("Make that version the plant")
    expect(tab.button("Make that version the plant")).to_have_count(0)
    work = saved(tab, tmp_path)
    assert (work.plant, [plan.name for plan in work.plans]) == (
        one_machine(),
        ["1. Tardiness, then makespan"],
    )


def test_an_uploaded_workbook_is_solved_and_the_download_passes_check(tab, tmp_path, cli):
    plant = read(example_path("tiny")).replace(start=datetime(2030, 1, 7, 6), time_unit="hour")
    write(plant, workbook := tmp_path / "week.xlsx")
    with_file(tab, workbook)
    solve(tab)
    tab.click("Download")
    for label in ("Excel workbook with dispatch lists", "CSV table"):
        download = tab.download(label, tmp_path)
        report = cli("check", workbook, download, "--json").json
        assert report["valid"]
    expect(figure(tab, "Makespan")).to_have_text(f"{report['makespan']} h")

    tab.page.keyboard.press("Escape")
    tab.click("More")
    tab.upload("open-warm-start", download)
    tab.sees("A valid schedule")


def test_an_added_machine_is_compared_and_names_stay_text(tab, tmp_path):
    write(one_machine(MARKUP), path := tmp_path / "plant.json")
    with_file(tab, path)
    visit_without_hurry(tab, "What if")
    tab.click("Add the scenario")
    tab.sees("Delete")
    tab.click("Compare with the base")
    row = tab.page.get_by_role("row").filter(has_text=f"Add a machine to {MARKUP} room")
    expect(row).to_contain_text("4 \N{MINUS SIGN}4")
    expect(row).to_contain_text("Better, proved")
    tab.sees(f"Now on time: {MARKUP} B")
    tab.click("Show its schedule")
    expect(figure(tab, "Makespan")).to_have_text("4")
    assert MARKUP in tab.page.locator(".st-key-gantt").locator(".ytick", has_text=MARKUP).first.text_content()


def test_a_method_names_the_rule_that_it_refuses_and_a_scenario_changes_a_capacity(tab):
    with_example(tab, "Gearbox shop")
    tab.visit("Schedule")
    tab.click("More")
    tab.choose("Method", "Exact model (MILP)")
    tab.page.keyboard.press("Escape")
    tab.click("Solve")
    refusal = tab.page.get_by_role("status").filter(has_text="Exact model (MILP) cannot plan this plant")
    expect(refusal).to_contain_text("resources")
    tab.visit("What if")
    tab.choose("Change", "Change a resource's capacity")
    tab.sees("How many more")
    tab.click("Add the scenario")
    tab.sees("Raise the capacity of Machinist by 1")


def test_the_studies_take_one_click_each(tab, tmp_path):
    write(one_machine(), path := tmp_path / "plant.json")
    with_file(tab, path)
    visit_without_hurry(tab, "What if")
    tab.choose("Minimise", "Makespan (last finish)")  # which every method in the race can prove
    tab.switch("Bottleneck")
    tab.click("Find the bottleneck")
    tab.sees("The bottleneck is Oven room")
    tab.switch("Trade-off")
    tab.click("Trace the curve")
    tab.sees("One schedule is the best for both figures")
    visit_without_hurry(tab, "Methods", "Time each (s)")
    tab.page.get_by_role("button", name="Remove Tabu search").click()  # it proves nothing
    tab.click("Start the race")
    tab.sees("From nothing, CP-SAT reached 8")
    expect(tab.page.get_by_role("row").filter(has_text="Hybrid")).to_contain_text("Proved best")


def test_a_solve_survives_a_change_of_page_and_stops_with_its_best(tab, tmp_path):
    start_endless_solve(tab)
    tab.visit("Plant")
    tab.sees("best so far")
    tab.visit("Schedule")
    expect(tab.page.get_by_role("spinbutton", name="Time limit (s)")).to_have_value("3600")
    tab.click("Stop and keep the best")
    tab.awaits_result()
    result = saved(tab, tmp_path).plan.result
    assert (result.status, result.minimised) == ("feasible", "flow_time")


def test_a_crashed_solve_gives_a_message_and_keeps_its_best(tab, running):
    start_endless_solve(tab)
    for worker in psutil.Process(running.process.pid).children():
        worker.kill()
    tab.sees("ended unexpectedly")
    tab.awaits_result()


def test_a_broken_upload_names_its_cell_and_keeps_the_plant(tab, tmp_path):
    for table in example_path("tiny").iterdir():
        (tmp_path / table.name).write_text(table.read_text().replace("B,Black", "B,Purple"))
    (cut := tmp_path / "cut.xlsx").write_bytes(instance_bytes(one_machine(), ".xlsx")[:300])
    with_example(tab, "Dairy")
    tab.click("Open another plant")
    tab.upload("open-plant", *tmp_path.glob("*.csv"))
    expect(tab.page.get_by_role("alert")).to_contain_text(
        re.compile(r"orders\.csv, row 3, column product.*Purple")
    )
    tab.upload("open-plant", cut)
    expect(tab.page.get_by_role("alert")).to_contain_text("cut.xlsx")
    tab.page.keyboard.press("Escape")
    assert saved(tab, tmp_path).plant == read(example_path("dairy"))


def edit_cell(tab, column, text):
    """The grid is a canvas, so go by keyboard from the first row's first cell."""
    tab.settle()
    tab.page.get_by_test_id("stDataFrame").click(position={"x": 110, "y": 52})
    expect(tab.page.locator("td[aria-selected=true]")).to_have_count(1)
    for _ in range(column):
        here = tab.page.locator("td[aria-selected=true]").get_attribute("id")
        tab.page.keyboard.press("ArrowRight")
        expect(tab.page.locator("td[aria-selected=true]")).not_to_have_id(here)
    tab.page.keyboard.press("Enter")
    box = tab.page.locator(".gdg-input")
    box.fill(text)
    box.press("Enter")


def test_an_edit_with_an_error_points_at_its_cell_and_keeps_the_last_valid_plant(tab, tmp_path):
    with_example(tab, "Tiny")
    edit_cell(tab, 1, "Purple")
    tab.sees("Orders, row 1, column Product")
    expect(tab.page.locator(".cp-fault")).to_have_text("Purple")
    tab.visit("Schedule")
    tab.sees("The last valid plant is used")
    assert saved(tab, tmp_path).plant == read(example_path("tiny"))

    tab.visit("Plant")
    expect(tab.page.locator(".cp-fault")).to_have_text("Purple")
    edit_cell(tab, 1, "Black")
    expect(tab.button("Undo")).to_be_enabled()
    assert saved(tab, tmp_path).plant.orders[0].product == "Black"


def test_a_plant_gains_a_rule_by_an_edit_and_keeps_what_is_out_of_sight(tab, tmp_path):
    write(
        one_machine().replace(start=datetime(2030, 1, 7), time_unit="hour"), path := tmp_path / "plant.json"
    )
    with_file(tab, path)
    expect(tab.page.get_by_text("Shifts", exact=True)).to_have_count(0)
    tab.page.get_by_text("More rules").click()
    tab.sees("Shifts")
    tab.switch("Machines")
    tab.sees("The machines of one stage")
    edit_cell(tab, 3, "80%")
    expect(tab.button("Undo")).to_be_enabled()
    tab.page.get_by_text("More rules").click()
    expect(tab.page.get_by_text("Shifts", exact=True)).to_have_count(0)
    edit_cell(tab, 2, "Oven")
    expect(tab.page.locator("td", has_text=re.compile("^Oven$"))).to_have_count(2)
    tab.visit("Schedule")
    [oven] = saved(tab, tmp_path).plant.machines
    assert (oven.speed, oven.initial_product) == (0.8, "Oven")
