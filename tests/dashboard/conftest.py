"""A dashboard and a browser for each file of tests that asks for them."""

import pytest

from benchmarks.browser import Tab, chromium, server


@pytest.fixture(scope="module")
def running():
    with server() as running:
        yield running


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def context(browser):
    """A browser of its own to the dashboard, which therefore has no work of it yet."""
    with browser.new_context() as context:
        yield context


@pytest.fixture
def new_tab(running, context):
    """Opens tabs. None may show an exception, or ask for anything but the dashboard's own address."""
    requests = []

    def open_tab(url=running.url):
        page = context.new_page()
        page.on("request", lambda r: r.url.startswith((url, "data:", "blob:")) or requests.append(r.url))
        return Tab(page, url)

    yield open_tab
    exceptions = [
        text for page in context.pages for text in page.get_by_test_id("stException").all_inner_texts()
    ]
    for page in context.pages:
        page.close()
    assert not exceptions + requests


@pytest.fixture
def tab(new_tab):
    return new_tab()
