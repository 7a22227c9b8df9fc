from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from chromium import LIVE_VIEW, button, iteration, settle

DRAWN = """() => JSON.stringify([...document.querySelectorAll(".ns-plot")].map((plot) => plot.data))"""


def open_lesson(page, url):
    page.goto(url)
    page.locator(LIVE_VIEW).wait_for()
    settle(page)


def test_a_clicked_start_a_slider_and_a_held_frame_are_in_the_link(page, address):
    open_lesson(page, f"{address}/extrapolation")
    ground = page.locator('[data-panel="map"] .nsewdrag').bounding_box()
    page.mouse.click(ground["x"] + 0.25 * ground["width"], ground["y"] + 0.875 * ground["height"])
    page.wait_for_url("**h2=*")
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


def test_nonsense_in_a_link_gives_the_defaults(page, address):
    open_lesson(page, f"{address}/extrapolation?step=Nowhere&weight=nan&narrowness=-3&h1=left&h2=inf&frame=x")
    expect(page.locator(".ns-detail")).to_contain_text("50 plain, 16 extrapolated")


@pytest.mark.parametrize(
    ("path", "steps"),
    [
        ("extrapolation", {"Majorize": "from the minimum", "Too much": "best fixed weight", "Faces": "MUe passes"}),
        ("geometry", {"SPA": "truth: 10.5°", "Many fits": "Every run", "Volume": "0.5° at the end", "Clusters": "largest"}),
    ],
)  # fmt: skip
def test_every_step_plays_above_the_fold(page, address, path, steps):
    open_lesson(page, f"{address}/{path}?frame=3")
    for name, summary in steps.items():
        button(page, f"Next: {name}").click()
        page.locator(".ns-detail", has_text=summary).wait_for()
        first = iteration(page)
        page.locator(f'{LIVE_VIEW}:not([data-iteration="{first}"])').wait_for()
        box = page.locator(LIVE_VIEW).bounding_box()
        assert box["y"] + box["height"] <= 900
        assert parse_qs(urlsplit(page.url).query)["step"] == [name]


def test_spa_is_exact_once_the_slider_gives_pure_samples(page, address):
    open_lesson(page, f"{address}/geometry?step=SPA&purity=0.99&frame=5")
    expect(page.locator(".ns-detail")).not_to_contain_text("truth: 0.0°")
    page.get_by_role("slider", name="Purity").press("ArrowRight")
    expect(page.locator(".ns-detail")).to_contain_text("truth: 0.0°")
    assert iteration(page) == 5
