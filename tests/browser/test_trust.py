"""A first result on spoilt data, a curve that tells the truth, and a link that can be handed out."""

import io

import numpy as np
from playwright.sync_api import expect
from scipy.io import savemat

import nmfscope
from chromium import (
    LIVE_VIEW,
    button,
    choose,
    iteration,
    new_page,
    panel,
    run,
    settle,
    upload,
    visit,
    wait_for_state,
)
from targets import spoilt


def spoilt_scene():
    data = spoilt(spoilt(nmfscope.load("sample:mixed-scene"), "spikes"), "missing", seed=1)
    variables = {"cube": data.X.T.reshape(*data.valid.shape, -1), "endmembers": data.reference_spectra}
    savemat(file := io.BytesIO(), variables | {"names": np.array(data.reference_names, object)})
    return file.getvalue()


def curve(page, what):
    return panel(page, "curve").locator(".js-plotly-plot").evaluate(f"plot => {what}")


def test_a_spoilt_cube_gives_the_right_materials_with_its_bad_pixels_marked(page, address):
    visit(page, address, "hyperspectral")
    upload(page, "spoilt.mat", spoilt_scene())
    expect(page.get_by_text("20 entries are missing")).to_be_visible()
    expect(page.get_by_label("Materials", exact=True)).to_have_value("5")
    run(page)
    expect(page.get_by_text("5 outlying pixels were set aside")).to_be_in_viewport()
    expect(page.locator(LIVE_VIEW)).to_contain_text("% explained")
    expect(page.get_by_text("Set aside: 5 pixels")).to_be_visible()
    mean = page.get_by_role("row").filter(has_text="Mean").inner_text()
    assert float(mean.split()[1].rstrip("°")) < 1
    button(page, "Keep them and run again").click()
    expect(page.get_by_text("outlying pixels were set aside")).to_have_count(0)
    wait_for_state(page, "done")
    expect(page.get_by_text("no longer matches")).to_have_count(0)
    page.get_by_label("Materials", exact=True).fill("3")
    page.keyboard.press("Enter")
    expect(page.get_by_text("no longer matches the sidebar: Materials is 5 here and 3 there")).to_be_visible()


def test_the_page_says_when_recommended_gives_way_and_offers_a_choice_about_negatives(page, address):
    visit(page, address, "matrix")
    upload(page, "dips.csv", b"1,2,3,4\n2,-0.1,5,1\n3,1,1,2\n")
    expect(page.get_by_text("and clipped to zero")).to_be_visible()
    choose(page, "What should become of the negative values", "Treat them as missing")
    expect(page.get_by_text("So this run uses MUe instead")).to_be_visible()
    run(page)
    expect(page.get_by_text("So this run uses MUe instead")).to_be_visible()


def test_the_axis_follows_a_continued_curve(page, address):
    run(visit(page, address, "matrix"))
    page.get_by_text("Watch", exact=True).click()
    button(page, "Continue for 200 more").click()
    wait_for_state(page, "running")
    page.wait_for_function("document.querySelector('[data-testid=live-view]').dataset.iteration > 200")
    assert curve(page, "plot._fullLayout.xaxis.range") == [0, 400]
    page.get_by_text("Full speed", exact=True).click()
    wait_for_state(page, "done")
    settle(page)
    assert curve(page, "plot._fullLayout.xaxis.range") == [0, 400]


def test_a_link_shows_the_run_and_offers_a_copy_and_the_owner_stays_the_owner(page, browser, address):
    run(visit(page, address, "matrix"), "Slow")
    button(page, "Pause").click()
    wait_for_state(page, "paused")
    link, paused_at = page.url, iteration(page)
    page.goto("about:blank")  # the owner is away while the guest arrives
    guest = new_page(browser)
    guest.goto(link)
    expect(guest.get_by_text("somebody else's run")).to_be_visible()
    for name in ("Pause", "Step", "Stop"):
        expect(button(guest, name)).to_be_disabled()
    guest.get_by_role("tab", name="Rename").click()
    expect(guest.get_by_text("Make your own copy to rename")).to_be_visible()
    guest.get_by_text("Full speed", exact=True).click()
    button(guest, "Make my own copy").click()
    button(guest, "Continue for 200 more").click()
    guest.wait_for_function("document.querySelector('[data-testid=live-view]').dataset.iteration > 200")
    assert guest.url != link
    guest.context.close()
    page.goto(link)
    wait_for_state(page, "paused")
    assert iteration(page) == paused_at
    button(page, "Stop").click()
    wait_for_state(page, "done")
