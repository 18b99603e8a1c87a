"""What a planner does in the dashboard, for the tests in a browser."""

from playwright.sync_api import expect

from cpfjsp.dashboard.workspace import Workspace
from cpfjsp.model import Instance, Machine, Order, Product, Step

MARKUP = "<b>*x*</b> :smile: $a$"


def with_example(tab, name):
    tab.click(name)
    tab.sees("Make a schedule")


def with_file(tab, path):
    tab.upload("open-plant", path)
    tab.sees("Make a schedule")


def visit_without_hurry(tab, title, limit="Time limit (s)"):
    """Runs end on a proof or a stop, never on the clock, so that a slow machine gives the same answers."""
    tab.visit(title)
    tab.type(limit, 3600)


def solve(tab):
    visit_without_hurry(tab, "Schedule")
    tab.click("Solve")
    tab.awaits_result()


def start_endless_solve(tab):
    with_example(tab, "Enzyme plant")
    visit_without_hurry(tab, "Schedule")
    tab.choose("Minimise", "Flow time (from release)")
    tab.click("Solve")
    expect(tab.bars().first).to_be_attached()


def saved(tab, folder):
    path = tab.download("Save work", folder)
    return Workspace.from_bytes(path.name, path.read_bytes())


def figure(tab, label):
    return tab.page.locator(".cp-figures > div").filter(has_text=label).locator("dd").first


def one_machine(name="Oven"):
    """Two orders of 4 on one machine take 8, and B is late; with a second machine they take 4."""
    return Instance(
        name=name,
        machines=[Machine(name=name, stage=f"{name} room")],
        products=[Product(name=name, steps=[Step(stage=f"{name} room", duration=4)])],
        orders=[
            Order(name=f"{name} A", product=name, due=4, deadline=4),
            Order(name=f"{name} B", product=name, due=5),
        ],
    )
