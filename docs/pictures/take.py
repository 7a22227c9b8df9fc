"""Retakes the home page's cards, and the README's pictures, from the running product.

Run `.venv/bin/python docs/pictures/take.py`, or name some: `cards`, `separations`, `screenshot`, `race`.
"""

import base64
import io
import sys
from pathlib import Path

from PIL import Image, ImageOps

HERE = Path(__file__).parent
CARDS = HERE.parents[1] / "pages" / "pictures"
sys.path.insert(0, str(HERE.parents[1] / "tests"))

from chromium import LIVE_VIEW, chromium, dashboard, new_page, panel, run, settle, visit, wait_for_state  # noqa: E402

CARD_SIZE = (560, 350)
PAINTED = "(canvas) => new Promise((done) => requestAnimationFrame(() => done(canvas.toDataURL())))"
LESSON_CARDS = {
    "extrapolation": ("step=Zig-zag&frame=40", "map", (0, 0.1)),
    "geometry": ("step=Volume&frame=999", "plane", (0.5, 0.6)),
}


def picture(target, **options):
    return Image.open(io.BytesIO(target.screenshot(**options))).convert("RGB")


def save_card(name, element, centre=(0, 0)):
    ImageOps.fit(picture(element), CARD_SIZE, centering=centre).save(CARDS / f"{name}.jpg", quality=85)


def plot_area(page, name):
    return panel(page, name).locator(".nsewdrag").first


def video_card(page, address):
    """The background on the left, and the moving things on the right."""
    run(visit(page, address, "video"))
    page.get_by_role("slider", name="Frame").fill("38")
    _, card, things = (
        ImageOps.fit(picture(each), CARD_SIZE) for each in panel(page, "film").locator("canvas").all()
    )
    right = (CARD_SIZE[0] * 2 // 5, 0, *CARD_SIZE)
    card.paste(things.crop(right), right)
    card.save(CARDS / "video.jpg", quality=85)


def basics_card(page, address):
    page.goto(f"{address}/basics?step=Updates&frame=1")
    panel(page, "working").locator("td").first.wait_for()
    page.add_style_tag(content=".ns-download { display: none; }")
    settle(page)
    whole = picture(page.locator(".ns-columns"))
    ImageOps.pad(whole, CARD_SIZE, color=whole.getpixel((-1, -1))).save(CARDS / "basics.jpg", quality=85)


def cards(browser, address):
    page = new_page(browser, "dark", 1280, 900)
    for name in ("hyperspectral", "faces", "documents", "audio", "matrix"):
        visit(page, address, name)
        if name == "hyperspectral":
            page.get_by_role("spinbutton", name="Materials").fill("6")  # two rows of three fill a card
        run(page)
        page.wait_for_timeout(1000)
        save_card(name, panel(page, "parts").first)
    video_card(page, address)
    run(visit(page, address, "race?experiment=restarts"))
    save_card("race", plot_area(page, "race"))
    basics_card(page, address)
    for name, (query, shown, centre) in LESSON_CARDS.items():
        page.goto(f"{address}/{name}?{query}")
        panel(page, shown).locator(".trace").first.wait_for()
        settle(page)
        save_card(name, plot_area(page, shown), centre)


def separations(browser, address):
    page = new_page(browser, "dark")
    for task in ("kit", "speech", "example", "drums"):
        run(visit(page, address, f"audio?task={task}"), "Watch")
        wait_for_state(page, "done")
        settle(page)
        mixer = page.locator('[data-testid="mixer"][data-state="ready"]:has(.ns-strip)')
        painted = mixer.locator("canvas").evaluate(PAINTED)
        whole = Image.open(io.BytesIO(base64.b64decode(painted.partition(",")[2]))).convert("RGB")
        whole.crop((whole.width // 2, 0, int(0.95 * whole.width), whole.height)).resize(CARD_SIZE).save(
            CARDS / f"{task}.jpg", quality=85
        )
    mixer.locator("canvas").click(position={"x": 260, "y": 40})
    page.mouse.move(1200, 20)
    picture(page).save(HERE / "separation.png", optimize=True)


def screenshot(browser, address):
    page = visit(new_page(browser), address, "faces")
    run(page)
    page.mouse.move(0, 0)
    picture(page).save(HERE / "screenshot.png", optimize=True)


def race(browser, address):
    page = visit(new_page(browser, width=1400), address, "race?rank=25&iterations=150&starts=1&beta=1.5")
    run(page, "Slow")
    panel(page, "parts").first.wait_for()
    view, frames = page.locator(LIVE_VIEW), []
    area = view.bounding_box()
    while not frames or view.get_attribute("data-state") != "done":
        frames.append(picture(page, clip=area))
        page.wait_for_timeout(300)
    settle(page)
    frames = [*frames[:: -(-len(frames) // 20)], picture(page, clip=area)]
    frames = [
        ImageOps.contain(frame, (860, 860)).quantize(40, Image.Quantize.MAXCOVERAGE) for frame in frames
    ]
    durations = [250] * (len(frames) - 1) + [3000]
    frames[0].save(HERE / "race.gif", save_all=True, append_images=frames[1:], duration=durations, loop=0)


if __name__ == "__main__":
    with dashboard() as (address, _), chromium() as browser:
        for take in (cards, separations, screenshot, race):
            if take.__name__ in (sys.argv[1:] or [take.__name__]):
                take(browser, address)
