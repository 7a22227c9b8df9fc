"""The dashboard at another path than the root, and with a folder on offer."""

import numpy as np
import pytest
from playwright.sync_api import expect

from chromium import LIVE_VIEW, button, choose, dashboard, new_page, panel, run, visit, wait_for_state
from proxy import reverse_proxy


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("offered")


@pytest.fixture(scope="module")
def direct(folder):
    environment = {"STREAMLIT_SERVER_BASE_URL_PATH": "nmf", "NMFSCOPE_HELD_VALUES": "1000"}
    with dashboard(flags=["--folder", str(folder)], **environment) as (address, _):
        yield address


def test_everything_arrives_under_a_proxys_prefix_and_a_base_path(browser, direct):
    with reverse_proxy(direct, "/class/7b") as address, new_page(browser) as page:
        assert address.endswith("/class/7b/nmf")
        answers = {}
        page.on("response", lambda response: answers.update({response.url: response.status}))
        page.goto(f"{address}/")
        page.get_by_role("link", name="Audio").first.click()
        run(page, "Slow")
        panel(page, "curve").locator(".js-line").first.wait_for(state="attached")
        page.wait_for_event(
            "response", lambda each: "/frames/" in each.url and "columns" in each.json()["stage"]
        )
        button(page, "Stop").click()
        wait_for_state(page, "done")
        page.get_by_role("button", name="Link").click()
        expect(page.get_by_test_id("stCode")).to_contain_text(f"{address}/audio?sample=")
        page.goto(f"{address}/geometry")
        page.locator(f"{LIVE_VIEW} .js-plotly-plot").first.wait_for()

    # Streamlit tries each folder of a page's address for its own server.
    ours = {url: status for url, status in answers.items() if url.startswith("http") and "_stcore" not in url}
    assert {url: status for url, status in ours.items() if status >= 400 or not url.startswith(address)} == {}
    for wanted in ("/frames/", "/media/", "/plotly.min.js", "/mixer.js", "/player.js"):
        assert any(wanted in url for url in ours), wanted


def test_a_scene_of_the_offered_folder_is_unmixed_from_its_file(browser, direct, folder):
    generator = np.random.default_rng(0)
    np.save(folder / "flight.npy", generator.dirichlet([0.3] * 6, (40, 40)) @ generator.random((6, 16)))
    with new_page(browser) as page:
        choose(visit(page, direct, "hyperspectral"), "Data", "flight.npy (0.2 MB)")
        expect(page.get_by_text("stays in its file")).to_be_visible()
        run(page)
        expect(page.get_by_text("The pixel at row 20, column 20")).to_be_visible()
        assert str(folder) not in page.content()
