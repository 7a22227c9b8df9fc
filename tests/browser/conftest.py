import os

import pytest
from playwright.sync_api import expect

from chromium import HOW_TO_GET_IT, chromium, dashboard, find_chromium, new_page

expect.set_options(timeout=40_000)


@pytest.fixture(scope="session")
def browser():
    if not find_chromium():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(HOW_TO_GET_IT)
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="session")
def server_log(tmp_path_factory):
    return tmp_path_factory.mktemp("server") / "log"


@pytest.fixture(scope="session")
def address(browser, server_log):
    with server_log.open("w") as log, dashboard(log) as (address, _):
        yield address


@pytest.fixture
def page(browser, address, server_log):
    """A fresh visitor. The test fails on any script error, server traceback or request to another host."""
    page, problems, logged = new_page(browser), [], len(server_log.read_text("utf-8"))
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on(
        "request",
        lambda request: request.url.startswith((address, "data:", "blob:")) or problems.append(request.url),
    )
    yield page
    page.context.close()
    assert not problems
    assert "Traceback" not in server_log.read_text("utf-8")[logged:]
