import re

from playwright.sync_api import expect

from chromium import LIVE_VIEW, button, iteration, settle, wait_for_state


def test_a_race_is_watched_paused_reloaded_and_downloaded(page, address, tmp_path):
    page.goto(f"{address}/race?rank=4&iterations=80&starts=2&entrants=hals&entrants=e-a-hals:hp=1")
    button(page, "Run").click()
    page.get_by_text(re.compile("Running: start 1")).wait_for()
    button(page, "Pause").click()
    wait_for_state(page, "paused")
    settle(page)
    paused_at = iteration(page)
    button(page, "Step").click()
    page.locator(f'{LIVE_VIEW}[data-iteration="{paused_at + 1}"]').wait_for()
    expect(page.locator('[data-panel^="parts"] figcaption')).to_have_text(
        [f"HALS, iteration {paused_at + 1}", f"E-A-HALS (hp=1), iteration {paused_at + 1}"]
    )

    page.reload()
    wait_for_state(page, "paused")
    assert iteration(page) == paused_at + 1
    page.get_by_role("radio", name="Full speed").click()
    settle(page)
    button(page, "Resume").click()
    wait_for_state(page, "done")
    expect(page.locator(".ns-headline").first).to_have_text("Finished: 2 of 2 starts")
    expect(page.locator(".ns-table td:first-child")).to_have_text(["HALS", "E-A-HALS (hp=1)"])
    expect(page.get_by_test_id("stMultiSelect")).not_to_contain_text("e-a-hals")
    assert "entrants=hals&" in page.url

    for name, file in [
        ("Curves, CSV", "curves.csv"),
        ("HTML", "race.html"),
        ("Download as CSV: Race to the target", "table.csv"),
    ]:
        with page.expect_download() as download:
            button(page, name).click()
        download.value.save_as(tmp_path / file)
    assert len((tmp_path / "curves.csv").read_bytes().splitlines()) == 1 + 2 * 2 * 81
    assert "speedup_seconds" in (tmp_path / "table.csv").read_text("utf-8-sig")
    page.set_content((tmp_path / "race.html").read_text(encoding="utf-8"))
    expect(page.locator("path.line")).to_have_count(4)


def test_an_experiment_takes_one_click_and_a_refusal_keeps_its_result(page, address):
    page.goto(f"{address}/race?experiment=bpalm&race=gone&seed=-4&beta=nan&data=Nothing")
    page.get_by_text("no longer on the server").wait_for()
    page.get_by_text("The three BPALMs is set up").wait_for()
    assert "iterations=400" in page.url
    page.get_by_role("radio", name="Full speed").click()
    settle(page)
    button(page, "fastMU with W known").click()
    page.get_by_text("fastMU-ex and NeNMF were level in iterations.").wait_for()
    assert "fixed_w=true" in page.url

    page.get_by_role("spinbutton", name="Loss β").fill("1")
    page.keyboard.press("Enter")
    settle(page)
    button(page, "Run").click()
    page.get_by_text(re.compile("HALS minimises β = 2 only")).wait_for()
    expect(page.locator(".ns-table tr")).to_have_count(7)
