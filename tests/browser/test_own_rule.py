"""The tutorial's rule, on a server that was started with it."""

import re
from pathlib import Path

from playwright.sync_api import expect

from chromium import (
    LIVE_VIEW,
    button,
    choose,
    dashboard,
    iteration,
    new_page,
    panel,
    run,
    settle,
    visit,
    wait_for_state,
)

TUTORIAL = (Path(__file__).parents[2] / "docs" / "own-rule.md").read_text("utf-8")


def test_it_races_mu_live_and_is_in_the_menus(browser, tmp_path):
    (tmp_path / "mine.py").write_text(re.search(r"(?s)```python\n(.*?)```", TUTORIAL)[1], "utf-8")
    with dashboard(flags=["--rules", str(tmp_path / "mine.py")]) as (address, _):
        page = new_page(browser)
        visit(
            page,
            address,
            "race?data=Bike+hires+(generated)&rank=4&starts=1&entrants=mu&entrants=projected_gradient%2Brestart",
        )
        run(page, "Slow")
        expect(panel(page, "race").locator(".legend")).to_contain_text("projected_gradient + restart")
        early = iteration(page)
        page.get_by_text("Full speed", exact=True).click()
        wait_for_state(page, "done")
        assert early < iteration(page) == 200
        expect(page.get_by_text("Compiled: MU. Run as Python: projected_gradient + restart.")).to_be_visible()

        visit(page, address, "matrix")
        choose(page, "Aim", "Your own rules")
        choose(page, "Scheme", "Restart")
        page.get_by_role("spinbutton", name="Step").fill("0.5")
        page.keyboard.press("Enter")
        settle(page)
        run(page)
        expect(page.locator(LIVE_VIEW)).to_contain_text("projected_gradient + restart: the same fit in")
        expect(button(page, "Continue for 200 more")).to_be_visible()
        page.context.close()
