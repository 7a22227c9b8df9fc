"""Exploring with a memory: the history, the Compare tab, and links."""

import re
import zipfile
from urllib.parse import parse_qsl, urlsplit

from playwright.sync_api import expect

import nmfscope
from chromium import LIVE_VIEW, button, choose, new_page, panel, run, settle, tab, visit, wait_for_state


def query(page):
    return dict(parse_qsl(urlsplit(page.url).query))


def until_a_new_run(page, action):
    before = query(page).get("run")
    action()
    page.wait_for_url(lambda url: dict(parse_qsl(urlsplit(url).query)).get("run", before) != before)
    settle(page)
    wait_for_state(page, "done")
    settle(page)


def history_row(page, number):
    return page.locator(f".st-key-history-run-{number}")


def type_in(page, label, text):
    page.get_by_label(label, exact=True).fill(text)
    page.keyboard.press("Enter")
    settle(page)


def test_choosing_a_rank_for_a_cube_by_comparing_three_runs(page, address):
    visit(page, address, "hyperspectral?sample=mixed-scene&max_iter=30&pace=full")
    tab(page, "Compare")
    type_in(page, "Values", "4-6")
    button(page, "Try a range").click()
    differences = panel(page, "differences")
    expect(differences.get_by_role("row").filter(has_text="Materials")).to_have_text("Materials456")
    errors = differences.get_by_role("row").filter(has_text="Relative error").inner_text()
    four, five, six = map(float, re.findall(r"([\d.]+)%", errors))
    assert four - five > 3 * (five - six)  # the scene has five materials
    expect(panel(page, "overlay").locator(".scatterlayer .js-line")).to_have_count(3)
    expect(panel(page, "side2").locator("canvas")).to_have_count(6)
    expect(panel(page, "matches").first).to_contain_text("(unmatched)")
    expect(page.get_by_text("From 4 parts to 5: which split into which")).to_be_visible()

    until_a_new_run(page, button(page, "Open Run 2").click)
    expect(page.get_by_label("Materials", exact=True)).to_have_value("5")
    until_a_new_run(page, button(page, "Plain vs extrapolated").click)
    expect(page.locator(LIVE_VIEW)).to_contain_text(re.compile(r"the same fit in \d+% of the iterations"))
    assert query(page)["algorithm"] == "mue"


def test_cleaning_up_a_topic_model_in_three_rounds_and_going_back_to_the_first(page, address, tmp_path):
    visit(page, address, "documents?rank=4&max_iter=30")
    run(page)
    tab(page, "Rename")
    type_in(page, "Component 1", "Mine")
    words = page.locator(f"{LIVE_VIEW} .ns-row")
    expect(page.locator(LIVE_VIEW)).to_contain_text("Mine")
    at_first = words.all_inner_texts()
    clicked, typed = at_first[3], at_first[4]

    until_a_new_run(page, words.nth(3).click)
    assert clicked not in words.all_inner_texts()
    expect(page.locator(LIVE_VIEW)).to_contain_text("Mine")
    page.get_by_text("Reading options", exact=True).click()
    expect(page.get_by_label("More stop words", exact=True)).to_have_value(clicked)
    page.get_by_label("More stop words", exact=True).fill(f"{clicked}, {typed}")
    until_a_new_run(page, button(page, "Run").click)  # with no Enter before it
    assert not {clicked, typed} & set(words.all_inner_texts())

    page.goto(address)
    page.get_by_role("button", name="History").click()
    expect(history_row(page, 3)).to_contain_text(f"More stop words: added {typed}")
    expect(history_row(page, 3).locator("img")).to_be_visible()
    type_in(page, "Name of run 2", "Cleaner")
    history_row(page, 2).get_by_role("button", name="Delete").click()
    expect(page.get_by_text("Cleaner was deleted")).to_be_visible()
    button(page, "Undo").click()
    expect(history_row(page, 2)).to_be_visible()
    settle(page)
    with page.expect_download() as download:
        button(page, "Download all").click()
    with zipfile.ZipFile(download.value.path()) as archive:
        assert len(archive.namelist()) == 4
        assert "Mine" in nmfscope.open_run(archive.extract("02-cleaner.nmf", tmp_path)).names

    until_a_new_run(page, history_row(page, 1).get_by_role("button", name="Open").click)
    assert words.all_inner_texts() == at_first and "stop_words" not in query(page)


def test_a_prepared_set_up_opens_in_a_second_browser(page, browser, address):
    visit(page, address, "faces")
    choose(page, "Preset", "As in the paper")
    type_in(page, "Parts", "7")
    type_in(page, "Iterations", "37")
    page.get_by_text("Reading options", exact=True).click()
    type_in(page, "Size", "12x12")
    page.get_by_role("button", name="Link").click()
    link = page.get_by_test_id("stCode").inner_text().strip()
    assert link == page.url
    page.keyboard.press("Escape")
    run(page)

    student = new_page(browser)
    student.goto(link)
    expect(student.get_by_text("X is 144 pixels")).to_be_visible()
    run(student)
    for each in (page, student):
        expect(each.locator(LIVE_VIEW)).to_contain_text("iteration 37 of 37")
    mine, theirs = (panel(each, "parts").locator("canvas") for each in (page, student))
    pictures = "all => all.map(canvas => canvas.toDataURL())"
    expect(panel(page, "parts").first.locator("canvas")).to_have_count(7)
    assert mine.evaluate_all(pictures) == theirs.evaluate_all(pictures)

    student.goto(f"{address}/matrix?rank=900&algorithm=mu&beta=x&max_iter=37&colour=red")
    for wrong in ("rank=900", "beta=x", "colour=red"):
        expect(student.get_by_test_id("stAlertContentWarning")).to_contain_text(wrong)
    expect(student.get_by_label("Iterations", exact=True)).to_have_value("37")
    type_in(student, "Components", "900")
    expect(student.get_by_test_id("stAlertContentError")).to_contain_text("Components is 900, but X is")
    student.context.close()
