"""Separations on the Audio page, and its mixer."""

import io
import re

import numpy as np
import soundfile
from PIL import Image
from playwright.sync_api import expect

from chromium import button, panel, run, settle, upload, visit, wait_for_state
from recordings import recording


def mixer(page):
    return page.locator('[data-testid="mixer"][data-state="ready"]')


def strip(page, name):
    return mixer(page).get_by_role("group", name=name, exact=True)


def downloaded(page, control):
    with page.expect_download() as download:
        control.click()
    return download.value.path().read_bytes()


def drag(page, start, stop):
    """Between these shares of the spectrogram's width."""
    box = mixer(page).locator("canvas").bounding_box()
    page.mouse.move(box["x"] + start * box["width"], box["y"] + 60)
    page.mouse.down()
    page.mouse.move(box["x"] + stop * box["width"], box["y"] + 60, steps=2)
    page.mouse.up()


def test_the_trio_separates_two_clicks_from_home_and_can_be_remixed(page, address):
    page.goto(address)
    page.get_by_role("link", name="By example").click()
    button(page, "Run").wait_for()
    run(page)
    expect(panel(page, "scores").locator("tr").last).to_contain_text(re.compile(r"Mean\+[12]\d\.\d"))
    expect(page.locator(".st-key-notices")).not_to_contain_text("no longer matches")

    # From 4.5 to 8.5 of 22 seconds the bass plays alone, so that stretch is bright low down.
    for picture in (panel(page, "parts-1").locator(".nsewdrag"), mixer(page).locator("canvas")):
        grey = np.asarray(Image.open(io.BytesIO(picture.screenshot())).convert("L"))
        high, low = np.array_split(grey[:, grey.shape[1] // 4 : grey.shape[1] // 3], 2)
        assert low.mean() > 2 * high.mean()

    button(page, "Play").click()
    strip(page, "flute").get_by_text("Solo").click()
    strip(page, "flute").get_by_role("slider").fill("0.5")
    expect(mixer(page)).to_have_attribute("data-gains", "0,0,0.5")
    expect(mixer(page).locator(".ns-clock")).not_to_have_text(re.compile(r"^0\.0"))
    remix, rate = soundfile.read(io.BytesIO(downloaded(page, button(page, "Download the remix"))))
    assert remix[: 8 * rate].std() < 0.1 * remix[9 * rate : 13 * rate].std()
    flute, _ = soundfile.read(io.BytesIO(downloaded(page, strip(page, "flute").get_by_text("WAV"))))
    np.testing.assert_allclose(remix, flute / 2, atol=1e-6)

    button(page, "Group").scroll_into_view_if_needed()  # scrolling would close the menu
    settle(page)
    page.get_by_role("combobox", name="Group components").click()
    page.get_by_role("option", name=re.compile(r"^1\. drums")).click()
    page.keyboard.press("Escape")
    page.get_by_role("textbox", name="Into the source").fill("<b>kick</b>")
    button(page, "Group").click()
    expect(mixer(page).locator(".ns-strip span")).to_have_text(["<b>kick</b>", "drums", "bass", "flute"])


def test_an_upload_outlasts_tasks_a_saved_run_and_marks_on_its_spectrogram(page, address):
    time = np.arange(32_000) / 8000
    sound = 0.3 * np.sin(2 * np.pi * 440 * time) + 0.3 * np.sin(2 * np.pi * 1250 * time) * (time > 2)
    visit(page, address, "audio")
    upload(page, "mine.wav", recording(sound, 8000).content)
    expect(mixer(page)).to_contain_text("/ 4.0 s")
    page.get_by_text("Drums and the rest").click()
    settle(page)
    run(page)
    expect(page.locator(".st-key-notices")).to_contain_text("no drums here")
    page.get_by_role("tab", name="Export").click()
    saved = downloaded(page, button(page, "Save run"))

    drag(page, 0.25, 0.75)
    button(page, "Use as segment").click()
    expect(mixer(page)).to_contain_text("1.0 / 3.0 s")
    drag(page, 0.05, 0.4)
    page.get_by_placeholder("Name of the source").fill("hum")
    button(page, "Mark as example").click()
    expect(page.get_by_test_id("stSidebar")).to_contain_text("hum, 0.7 s")
    run(page)
    expect(mixer(page).locator(".ns-strip span")).to_have_text(["hum", "rest"])

    upload(page, "drums.nmf", saved)
    expect(strip(page, "drums")).to_be_visible()
    wait_for_state(page, "done")
    expect(page).to_have_url(re.compile("task=drums"))
