import io

from PIL import Image
from playwright.sync_api import expect

from chromium import LIVE_VIEW, button, iteration, panel, upload, wait_for_state


def test_a_face_is_restored_under_a_ready_made_cover_and_a_dragged_one(page, address):
    def is_covered(x, y):
        read = "(canvas, [x, y]) => [...canvas.getContext('2d').getImageData(x, y, 1, 1).data]"
        red, _, blue, _ = face.evaluate(read, [x, y])
        return blue > red

    view, face = page.locator(LIVE_VIEW), panel(page, "covered").locator("canvas")
    page.goto(f"{address}/faces")
    page.get_by_text("Restore", exact=True).click()
    wait_for_state(page, "running")
    early = iteration(page)
    wait_for_state(page, "done")
    assert early < iteration(page)
    assert "view=restore" in page.url
    assert is_covered(14, 25)
    expect(view).to_contain_text("for the mean face")
    expect(page.get_by_text("The fit left out 40 images")).to_be_visible()

    button(page, "Clear").press("Enter")
    expect(view).to_contain_text("Nothing is covered")
    box = face.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] + 30, box["y"] + 0.75 * box["height"], steps=3)
    page.mouse.up()
    expect(view).to_contain_text("for the mean face")
    assert [is_covered(*pixel) for pixel in [(25, 30), (45, 40), (14, 25), (30, 46)]] == [
        True,
        True,
        False,
        False,
    ]

    Image.radial_gradient("L").save(photo := io.BytesIO(), "png")
    page.get_by_role("button", name="Your photo").click()
    upload(page, "new.png", photo.getvalue(), "a new photo")
    expect(view).to_contain_text("new.png, not in the fit")
