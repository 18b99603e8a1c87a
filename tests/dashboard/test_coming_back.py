"""Work that comes back, and files that are dropped anywhere, in a real browser."""

import time

from planner import figure, one_machine, saved, solve, start_endless_solve
from playwright.sync_api import expect

from benchmarks.browser import DASHBOARD, PATIENCE_SECONDS, Tab, server
from cpfjsp.formats import write


def reload(tab):
    tab.page.reload()
    tab.sees("Save work")
    tab.settle()


def test_a_solve_goes_on_without_its_tab_and_only_its_browser_finds_it(
    tab, new_tab, browser, running, tmp_path
):
    start_endless_solve(tab)
    tab.page.close()
    with browser.new_context() as stranger:
        other = Tab(stranger.new_page(), running.url)
        other.sees("Try an example")
        expect(other.button("Stop and keep the best")).to_have_count(0)
    again = new_tab()
    again.sees("best so far")
    again.click("Stop and keep the best")
    expect(again.page.locator(".st-key-activity")).to_have_count(0)
    assert saved(again, tmp_path).plan.result.minimised == "flow_time"


def test_work_is_back_after_a_reload_and_a_restart(new_tab, tmp_path):
    folder = tmp_path / "work"
    with server(DASHBOARD, "tiny", work=folder) as first:
        tab = new_tab(first.url)
        solve(tab)
        makespan = figure(tab, "Makespan").inner_text()
        reload(tab)
        expect(figure(tab, "Makespan")).to_have_text(makespan)
        before, deadline = saved(tab, tmp_path), time.monotonic() + PATIENCE_SECONDS
        while not any(b'"figures"' in path.read_bytes() for path in folder.glob("*.work")):
            assert time.monotonic() < deadline
            time.sleep(0.1)
        tab.page.close()

    with server(DASHBOARD, "tiny", work=folder) as second:
        tab = new_tab(second.url)
        assert saved(tab, tmp_path) == before
        tab.click("Open a file")
        tab.click("Start afresh")
        tab.sees("Try an example")
        tab.click("Bring back the earlier work")
        tab.sees("Make a schedule")
        assert saved(tab, tmp_path) == before
        tab.page.close()


def test_a_schedule_on_the_plants_upload_is_shown_with_its_faults_and_repaired(tab, tmp_path):
    write(one_machine(), plant := tmp_path / "plant.xlsx")
    plan = tmp_path / "plan.csv"
    plan.write_text("order,step,machine,start,end\nOven A,1,Oven,0,4\nOven B,1,Oven,3,7\n")
    tab.upload("open-plant", plan)
    tab.sees("plan.csv is a schedule")
    tab.upload("open-saved-welcome", plant)
    tab.sees("overlaps Oven A step 1 on Oven")
    tab.click("Repair and optimise")
    tab.awaits_result()
    assert [step.start for step in saved(tab, tmp_path).plan.result.schedule.steps] == [0, 4]
