"""What a visitor can do with a finished run."""

import csv
import io
import re
import zipfile

import numpy as np
from PIL import Image
from playwright.sync_api import expect

from chromium import LIVE_VIEW, button, panel, run, settle, upload, visit, wait_for_state

MARKUP = ["<img src=x onerror=alert(1)>", "**bold** [link](x) :red[a]", "=1+1", "<b>b</b> $x$"]


def downloaded(page, name):
    with page.expect_download() as download:
        button(page, name).first.click()
    return download.value.suggested_filename, download.value.path().read_bytes()


def as_csv(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


def cells(archive, name):
    return {cell for row in csv.reader(io.StringIO(archive.read(name).decode("utf-8-sig"))) for cell in row}


def assert_no_markup(page):
    assert not page.locator(
        'img[src="x"], a[href$="/x"], a[href="x"], b:text-is("b"), strong:text-is("bold")'
    ).count()


def test_names_and_words_stay_plain_text(page, address, browser):
    counts = np.random.default_rng(0).integers(1, 9, (8, 8))
    words = [*MARKUP, "apple", "pear", "plum", "fig"]
    rows = [["title", *words], *([f"{word} essay", *row] for word, row in zip(words, counts, strict=True))]
    visit(page, address, "documents")
    upload(page, "=<i>**essays**.csv", as_csv(rows))
    expect(page.get_by_test_id("stMain").get_by_text("=<i>**essays**.csv", exact=True)).to_be_visible()
    run(page)
    for text in MARKUP:
        expect(page.locator(LIVE_VIEW).get_by_text(text, exact=True).first).to_be_visible()
    expect(panel(page, "documents")).to_contain_text(f"{MARKUP[0]} essay")

    own_name = "=<b>b</b> **bold**"
    page.get_by_role("tab", name="Rename").click()
    page.get_by_role("textbox", name="Component 1").fill(own_name)
    page.keyboard.press("Enter")
    expect(page.locator(".ns-card-title").first).to_have_text(own_name)
    assert_no_markup(page)

    page.get_by_role("tab", name="Export").click()
    name, content = downloaded(page, "Download everything")
    assert name == "i-essays-csv-rank-6.zip"
    archive = zipfile.ZipFile(io.BytesIO(content))
    assert {*MARKUP[:2], "'=1+1", f"'{own_name}"} <= cells(archive, "topic-words.csv")
    assert "'=1+1 essay" in cells(archive, "document-topics.csv")
    assert "'input/=_i___essays__.csv'" in archive.read("reproduce.py").decode()
    assert "input/=_i___essays__.csv" in archive.namelist()

    page.set_content(downloaded(page, "Download the report")[1].decode())
    expect(page.get_by_role("heading", level=1)).to_have_text("=<i>**essays**.csv")
    for text in (*MARKUP, own_name):
        expect(page.get_by_text(text, exact=True).first).to_be_visible()
    assert_no_markup(page)


def test_labels_of_a_heat_map_stay_plain_text(page, address):
    labels = ["<b>b</b>", "=1+1", "**bold**", "<a href=x>a</a>", "%{z}", "$x$"]
    values = np.random.default_rng(0).integers(1, 9, (6, 6))
    visit(page, address, "matrix")
    upload(page, "labels.csv", as_csv([["", *labels], *zip(labels, *values, strict=True)]))
    expect(panel(page, "preview").locator(".xtick text")).to_have_text(labels)
    expect(panel(page, "preview").locator(".ytick text")).to_have_text(labels)


def test_a_click_on_the_river_finds_water_and_references_can_be_added(page, address):
    visit(page, address, "hyperspectral", "River town (generated)")
    run(page)
    picture = panel(page, "scene").locator("canvas").first
    scale = picture.bounding_box()["width"] / 150
    picture.click(position={"x": 27.5 * scale, "y": 72.5 * scale})
    expect(panel(page, "pixel-")).to_contain_text("row 72, column 27")
    expect(panel(page, "pixel1")).to_contain_text(re.compile(r"(9\d|100)% · Water"))
    row = page.get_by_role("spinbutton", name="Row", exact=True)
    expect(page.get_by_role("spinbutton", name="Column", exact=True)).to_have_value("27")
    row.fill("5")
    row.press("Enter")
    expect(panel(page, "pixel-")).to_contain_text("row 5, column 27")

    upload(page, "short.csv", b"a,b\n0.5,0.2\n0.1,0.4\n0.3,0.3\n", "your own reference")
    expect(page.get_by_role("alert")).to_contain_text("reference spectra")
    upload(
        page, "flat.csv", as_csv([["nm", "Grey card"], [300, 1], [1500, 1], [2600, 1]]), "your own reference"
    )
    expect(panel(page, "references1").first).to_contain_text("Grey card")
    wait_for_state(page, "done")
    expect(page.get_by_role("slider", name="Replay")).to_be_visible()
    expect(panel(page, "scene").locator(".ns-legend", has_text="Water")).to_be_visible()
    with page.expect_download() as download:
        button(page, "Download as CSV: Against the references in the cube's file").click()
    assert "Spectral angle (°),Abundance error (RMS)" in download.value.path().read_text("utf-8-sig")


def test_a_face_is_picked_changed_and_replaced_by_a_new_photo(page, address):
    def picture(tile):
        return panel(page, "rebuilt").locator("canvas").nth(tile).evaluate("canvas => canvas.toDataURL()")

    visit(page, address, "faces")
    run(page)
    panel(page, "choices").locator("canvas").last.click()
    expect(page.get_by_role("combobox", name="Image")).to_have_value(re.compile("Person 40, photo 10"))
    settle(page)
    assert picture(1) == picture(2) != picture(0)
    page.get_by_role("slider", name=re.compile(r"^(Part \d+ ?)+$")).first.press("End")
    settle(page)
    assert picture(1) != picture(2)

    before = picture(0)
    Image.radial_gradient("L").save(photo := io.BytesIO(), "png")
    upload(page, "new.png", photo.getvalue(), "a new photo")
    button(page, "Back to the set").wait_for()
    settle(page)
    assert picture(0) != before
