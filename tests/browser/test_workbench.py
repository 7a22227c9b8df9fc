"""The data pages, as a visitor uses them."""

import io
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
import soundfile
from PIL import Image
from playwright.sync_api import expect
from scipy.io import savemat

import nmfscope
from chromium import (
    LIVE_VIEW,
    button,
    choose,
    iteration,
    new_page,
    run,
    settle,
    upload,
    visit,
    wait_for_state,
)

GENERATOR = np.random.default_rng(0)
VERSION_1 = Path(__file__).parents[1] / "runs" / "version-1"


def written(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def cube(rows=20, columns=30, bands=16):
    return GENERATOR.dirichlet(np.ones(6), (rows, columns)) @ GENERATOR.random((6, bands))


def zip_of_faces(buffer):
    with zipfile.ZipFile(buffer, "w") as archive:
        for index in range(24):
            image = Image.fromarray(GENERATOR.integers(0, 255, (24, 18), np.uint8))
            archive.writestr(f"{index}.png", written(lambda file, image=image: image.save(file, "png")))


def documents():
    words = re.findall(r"\w+", "river bank water fish boat money loan credit market stock piano violin chord")
    return ("text\n" + "\n".join(" ".join(GENERATOR.choice(words, 12)) for _ in range(40))).encode()


def tune(buffer):
    time = np.arange(4000) / 8000
    notes = [np.sin(2 * np.pi * pitch * time) * np.exp(-4 * time) for pitch in (262, 330, 392, 330)]
    soundfile.write(buffer, 0.5 * np.concatenate(notes), 8000, format="WAV")


def table():
    return "\n".join(
        ["gene," + ",".join(f"s{j}" for j in range(12))]
        + [f"g{i}," + ",".join(map(str, GENERATOR.integers(1, 50, 12))) for i in range(20)]
    ).encode()


UPLOADS = {
    "hyperspectral": ("my-scene.npy", written(lambda file: np.save(file, cube()))),
    "faces": ("my-faces.zip", written(zip_of_faces)),
    "documents": ("my-texts.csv", documents()),
    "audio": ("my-tune.wav", written(tune)),
    "matrix": ("my-table.csv", table()),
}


def painted_iterations(page, count):
    """The next `count` different iterations on the screen. It fails if a frame is blank, or its curve stood still."""
    return page.evaluate(
        """([selector, count]) => new Promise((done, fail) => {
            const view = document.querySelector(selector), seen = new Set(), curves = new Set();
            // Read at a frame's end: while its pictures are decoded, its curve is ahead of its number.
            new MutationObserver(() => {
                seen.add(Number(view.dataset.iteration));
                curves.add(view.querySelector('[data-panel="curve"] .js-line')?.getAttribute("d"));
            }).observe(view, { attributeFilter: ["data-iteration"] });
            const look = () => {
                const panels = [...view.querySelectorAll(".ns-panel")];
                const blank = panels.some((panel) => !panel.querySelector("canvas, .trace, .hm, .im, .ns-row"));
                if (!view.isConnected || blank) return fail(new Error("a blank frame"));
                if (curves.size < seen.size) return fail(new Error("the curve stood still"));
                if (seen.size < count && view.dataset.state !== "done") return requestAnimationFrame(look);
                done([...seen].slice(0, count));
            };
            look();
        })""",
        [LIVE_VIEW, count],
    )


def main(page):
    return page.get_by_test_id("stMain")


@pytest.mark.parametrize("path", UPLOADS)
def test_upload_run_watch_pause_step_and_reload(page, address, path):
    name, content = UPLOADS[path]
    visit(page, address, path)
    upload(page, name, content)
    expect(main(page)).to_contain_text(name.split(".")[0])
    run(page, "Slow")
    seen = painted_iterations(page, 5)
    assert len(seen) == 5 and seen == sorted(seen)

    button(page, "Pause").press("Enter")
    wait_for_state(page, "paused")
    settle(page)
    expect(button(page, "Resume")).to_be_focused()
    paused_at = iteration(page)
    button(page, "Step").click()
    expect(page.locator(LIVE_VIEW)).to_have_attribute("data-iteration", str(paused_at + 1))

    assert "run=" in page.url
    page.reload()
    wait_for_state(page, "paused")
    assert iteration(page) == paused_at + 1
    expect(page.get_by_test_id("stSidebar").get_by_role("combobox").first).to_have_value(
        re.compile(name.split(".")[0])
    )
    button(page, "Stop").click()
    wait_for_state(page, "done")
    expect(page.get_by_test_id("stAlertContentError")).to_have_count(0)


def test_zoom_survives_frames_and_the_run_survives_a_page_switch(page, address):
    visit(page, address, "matrix")
    run(page, "Slow")
    painted_iterations(page, 4)
    curve = page.locator('[data-panel="curve"] .js-plotly-plot')
    box = curve.locator(".nsewdrag").first.bounding_box()
    page.mouse.move(box["x"] + 40, box["y"] + 60)
    page.mouse.down()
    page.mouse.move(box["x"] + 160, box["y"] + 180, steps=4)
    page.mouse.up()

    def ranges():
        return curve.evaluate("plot => [plot._fullLayout.xaxis.range, plot._fullLayout.yaxis.range]")

    page.wait_for_function("plot => plot._fullLayout.xaxis.range[0] > 0", arg=curve.element_handle())
    zoomed, link = ranges(), page.url
    before = painted_iterations(page, 5)[-1]
    assert ranges() == zoomed

    page.get_by_role("link", name="Home").click()
    expect(page.locator(LIVE_VIEW)).to_have_count(0)
    page.get_by_role("link", name="Matrix").first.click()
    wait_for_state(page, "running")
    assert iteration(page) >= before and page.url == link


def test_twin_replay_continue_save_and_open(page, address, tmp_path):
    visit(page, address, "matrix")
    run(page)
    view, total = page.locator(LIVE_VIEW), iteration(page)
    expect(view).to_contain_text(
        re.compile(r"the same fit in (at most )?\d+% of the iterations \(\d+ of \d+\)")
    )
    expect(view).to_contain_text("KKT residual")
    assert (
        view.locator('[data-panel="curve"] .js-plotly-plot').evaluate("plot => plot.data[1].line.dash")
        == "dash"
    )

    settle(page)
    page.get_by_role("slider", name="Replay").press("Home")
    expect(view).to_have_attribute("data-iteration", "0")
    button(page, f"Continue for {total} more").click()
    expect(view).to_have_attribute("data-iteration", str(2 * total))
    wait_for_state(page, "done")

    page.get_by_role("tab", name="Export").click()
    with page.expect_download() as download:
        button(page, "Save run").click()
    download.value.save_as(tmp_path / "run.nmf")
    assert nmfscope.open_run(tmp_path / "run.nmf").iterations[-1] == 2 * total

    page.get_by_text("Open run", exact=True).click()
    upload(page, "cut.nmf", (tmp_path / "run.nmf").read_bytes()[:999], "A saved run")
    expect(page.get_by_test_id("stAlertContentError")).to_contain_text("damaged")
    assert iteration(page) == 2 * total
    settle(page)
    upload(page, "mine.nmf", (VERSION_1 / "documents.nmf").read_bytes())  # the data uploader takes one too
    page.wait_for_url(re.compile(r"/documents\?run="))
    expect(page.locator(LIVE_VIEW)).to_contain_text("First")


def test_a_refused_file_changes_nothing_and_an_ambiguous_one_asks(page, address):
    visit(page, address, "hyperspectral")
    upload(page, *UPLOADS["hyperspectral"])
    expect(main(page)).to_contain_text("my-scene")
    run(page)
    link, reached = page.url, iteration(page)
    upload(page, "**broken**.npy", UPLOADS["hyperspectral"][1][:300])
    expect(page.get_by_test_id("stAlertContentError")).to_contain_text("**broken**.npy")
    assert (page.url, iteration(page)) == (link, reached)

    settle(page)
    upload(page, "flat.mat", written(lambda file: savemat(file, {"Y": cube().reshape(600, 16).T})))
    expect(page.get_by_test_id("stAlertContentWarning")).to_contain_text("Y (16 x 600) is a matrix")
    assert (page.url, iteration(page)) == (link, reached)
    main(page).get_by_role("combobox").first.click()
    page.get_by_role("option", name=re.compile(r"^30 . 20")).click()
    expect(main(page)).to_contain_text("16 bands × 600 pixels")
    expect(main(page).locator("canvas").first).to_have_attribute("width", "20")


def test_the_menu_offers_only_what_fits_and_shows_what_each_method_has(page, address):
    visit(page, address, "matrix")
    choose(page, "Aim", "Clusters")
    expect(page.locator(".st-key-method-card")).to_contain_text("A-BPALM1")
    expect(page.locator(".st-key-method-card .katex")).to_be_visible()
    run(page)
    expect(page.locator('[data-panel="curve"]')).to_contain_text("‖I − HHᵀ‖")

    upload(page, "gaps.csv", re.sub(rb",\d+\n", b",NA\n", table(), count=3))
    expect(main(page)).to_contain_text("3 entries are missing")
    settle(page)
    page.get_by_role("combobox", name="Method").click()
    expect(page.get_by_role("option")).to_have_text(["MU"])


def test_the_rank_scan_and_several_starts_feed_back_into_the_page(page, address):
    visit(page, address, "matrix")
    rank = page.get_by_test_id("stSidebar").get_by_role("spinbutton").first
    rank.fill("2")
    rank.press("Enter")
    page.get_by_role("tab", name="Suggest a rank").click()
    button(page, "Scan ranks").click()
    button(page, "Use rank 4").click()
    expect(rank).to_have_value("4")
    page.get_by_role("tab", name="Several starts").click()
    button(page, "Try the starts").click()
    expect(page.locator('[data-panel="stability"] .point')).to_have_count(4)
    button(page, "Keep the best").click()
    wait_for_state(page, "done")


def test_two_visitors_with_identical_runs_each_steer_their_own(page, browser, address):
    with new_page(browser) as other:
        for each in (page, other):
            visit(each, address, "matrix")
        for each in (page, other):
            run(each, "Slow")
        button(page, "Pause").click()
        wait_for_state(page, "paused")
        settle(page)
        paused_at = iteration(page)
        assert len(painted_iterations(other, 3)) == 3
        other.get_by_text("Full speed", exact=True).click()
        wait_for_state(other, "done")
        assert iteration(page) == paused_at < iteration(other)
    button(page, "Step").click()
    expect(page.locator(LIVE_VIEW)).to_have_attribute("data-iteration", str(paused_at + 1))


def test_visitors_are_apart_and_a_link_says_what_became_of_its_run(page, browser, address):
    visit(page, address, "matrix")
    run(page)
    first_link, other = page.url, new_page(browser)
    visit(other, address, "matrix")
    expect(other.locator(LIVE_VIEW)).to_have_count(0)

    # Following somebody's link and pressing Run takes nothing from them, nor does their own new run.
    other.goto(first_link)
    wait_for_state(other, "done")
    button(other, "Run").click()
    other.wait_for_url(lambda url: url != first_link)
    other.goto(first_link)
    wait_for_state(other, "done")
    button(page, "Run").click()
    page.wait_for_url(lambda url: url != first_link)
    other.reload()
    wait_for_state(other, "done")
    page.get_by_role("button", name="History").click()
    page.locator(".st-key-history-run-1").get_by_role("button", name="Delete").click()
    expect(main(other)).to_contain_text("That run was deleted")
    other.context.close()
