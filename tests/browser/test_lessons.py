from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from chromium import LIVE_VIEW, button, iteration, panel, settle

DRAWN = """() => JSON.stringify([...document.querySelectorAll(".ns-plot")].map((plot) => plot.data))"""


def open_lesson(page, url):
    page.goto(url)
    page.locator(LIVE_VIEW).wait_for()
    settle(page)


def test_extrapolation_from_a_nonsense_link_through_a_copied_one_to_faces(page, address):
    open_lesson(page, f"{address}/extrapolation?step=Nowhere&weight=nan&narrowness=-3&h1=left&h2=inf&frame=x")
    button(page, "No fewer").click()
    page.get_by_text("It was “Half as many, or fewer”").wait_for()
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
    walk(page, "Majorize", "Short of the minimum", "from the minimum")
    walk(page, "Too much", "α = 0.5", "best fixed weight")
    walk(page, "Faces", "30 to 119", "MUe passes")
    button(page, "Next: Recap").click()
    page.get_by_text("3 of 3").wait_for()
    page.get_by_role("link", name="MU against MUe").click()
    page.get_by_text("is set up: press Run").wait_for()


def walk(page, name, right_answer, summary):
    """The next step must wait for a prediction, then move, say what it found, and fit above the fold."""
    button(page, f"Next: {name}").click()
    button(page, right_answer).wait_for()
    page.locator(f'{LIVE_VIEW}[data-iteration="0"][data-state="held"]').wait_for()
    expect(page.locator(".ns-detail")).to_have_text("")
    expect(panel(page, "needed")).to_have_count(0)
    button(page, right_answer).click()
    page.get_by_text("and so it was").wait_for()
    page.locator(".ns-detail", has_text=summary).wait_for()
    page.locator(f'{LIVE_VIEW}:not([data-iteration="0"])').wait_for()
    box = page.locator(LIVE_VIEW).bounding_box()
    assert box["y"] + box["height"] <= 900
    assert parse_qs(urlsplit(page.url).query)["step"] == [name]


def test_geometry_from_the_cone_to_clusters(page, address):
    open_lesson(page, f"{address}/geometry?purity=0.99&frame=3")
    expect(page.locator(".ns-headline")).to_have_text("The samples fill a cone")
    walk(page, "SPA", "On them, within 2°", "truth: 0.5°")
    page.get_by_role("slider", name="Purity").press("ArrowRight")
    page.locator(".ns-detail", has_text="truth: 0.0°").wait_for()
    walk(page, "Many fits", "Further off", "Every run")
    walk(page, "Volume", "On them, within 2°", "0.0° at the end")
    walk(page, "Clusters", "Inside the true triangle", "largest part")


def test_the_first_lesson_is_edited_refused_mended_and_stepped(page, address):
    def type_in(text):
        page.get_by_label("Banana on Thu").fill(text)
        page.keyboard.press("Enter")

    open_lesson(page, f"{address}/basics?step=Updates&table=1_2")
    page.get_by_text("does not have 20 cells").wait_for()
    type_in("-2")
    page.get_by_text("Banana on Thu is negative").wait_for()
    type_in("2")
    button(page, "Lower it").click()
    page.get_by_text("and so it was").wait_for()
    expect(panel(page, "working")).to_contain_text("0.4 × 2 + 0.3 × 8 + 0.2 × 5 + 0.1 × 54.7")
    button(page, "Step").click()
    page.wait_for_url("**frame=2*")
    open_lesson(page, page.url)
    with page.expect_download() as download:
        button(page, "Download as CSV: H: spoons of each").click()
    assert "Recipe 1,6.8,3.8,10.6,9.4,14.4" in download.value.path().read_text("utf-8-sig")
