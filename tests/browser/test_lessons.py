from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from chromium import LIVE_VIEW, button, iteration, settle

DRAWN = """() => JSON.stringify([...document.querySelectorAll(".ns-plot")].map((plot) => plot.data))"""


def open_lesson(page, url):
    page.goto(url)
    page.locator(LIVE_VIEW).wait_for()
    settle(page)


def test_extrapolation_from_a_nonsense_link_through_a_copied_one_to_faces(page, address):
    open_lesson(page, f"{address}/extrapolation?step=Nowhere&weight=nan&narrowness=-3&h1=left&h2=inf&frame=x")
    expect(page.locator(".ns-detail")).to_contain_text("50 plain, 16 extrapolated")
    ground = page.locator('[data-panel="map"] .nsewdrag').bounding_box()
    page.mouse.click(ground["x"] + 0.25 * ground["width"], ground["y"] + 0.875 * ground["height"])
    page.wait_for_url("**h2=0.*")
    page.get_by_role("slider", name="Weight α").press("ArrowRight")
    page.wait_for_url("**weight=0.6*")
    page.get_by_role("slider", name="Frame").fill("8")
    button(page, "Step").click()
    page.wait_for_url("**frame=9*")
    settle(page)
    query, drawn = parse_qs(urlsplit(page.url).query), page.evaluate(DRAWN)
    assert [float(query[name][0]) for name in ("h1", "h2")] == pytest.approx([1, 0.5], abs=0.03)

    open_lesson(page, page.url)
    assert iteration(page) == 9
    assert page.evaluate(DRAWN) == drawn
    walk(page, {"Majorize": "from the minimum", "Too much": "best fixed weight", "Faces": "MUe passes"})


def walk(page, summaries):
    """Each further step must move, say what it found, be in the link, and fit above the fold."""
    for name, summary in summaries.items():
        button(page, f"Next: {name}").click()
        page.locator(".ns-detail", has_text=summary).wait_for()
        page.locator(f'{LIVE_VIEW}:not([data-iteration="0"])').wait_for()
        box = page.locator(LIVE_VIEW).bounding_box()
        assert box["y"] + box["height"] <= 900
        assert parse_qs(urlsplit(page.url).query)["step"] == [name]


def test_geometry_from_the_cone_to_clusters(page, address):
    open_lesson(page, f"{address}/geometry?purity=0.99&frame=3")
    expect(page.locator(".ns-headline")).to_have_text("The samples fill a cone")
    walk(page, {"SPA": "truth: 0.5°"})
    page.get_by_role("slider", name="Purity").press("ArrowRight")
    page.locator(".ns-detail", has_text="truth: 0.0°").wait_for()
    walk(page, {"Many fits": "Every run", "Volume": "0.0° at the end", "Clusters": "largest part"})
