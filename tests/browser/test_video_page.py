"""The Video page, as a visitor uses it."""

import base64

import numpy as np
from playwright.sync_api import expect

from chromium import button, panel, run, settle, upload, visit
from clips import clip, filmed, psnr

PIXELS = "canvas => [...canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data]"
PLAYED = """async source => {
  const video = Object.assign(document.createElement("video"), { src: source, muted: true });
  await video.play();
  await new Promise((next) => video.addEventListener("timeupdate", next));
  return [video.videoWidth, video.videoHeight, Math.round(video.duration)];
}"""


def test_a_film_plays_beside_its_true_background_and_its_exports_play(page, address):
    video, true = clip(colour=False, shape=(60, 80), frames=45, seed=1)
    upload(visit(page, address, "video"), "mine.mp4", filmed(video, sound=True, crf="12"))
    page.get_by_text("4,800 pixel values × 45 frames").wait_for()
    settle(page)
    run(page)
    player = panel(page, "film").locator(".ns-film")
    expect(player).not_to_have_attribute("data-frame", player.get_attribute("data-frame"))

    page.get_by_role("slider", name="Frame").fill("20")
    expect(button(page, "Play")).to_be_visible()
    for name, expected in {"Input": video[20], "Background": true[20]}.items():
        shown = np.reshape(page.get_by_role("img", name=name, exact=True).evaluate(PIXELS), (60, 80, 4))
        assert psnr(shown[..., 0] / 255, expected) > 33

    for name in ("Background", "Masks"):
        with page.expect_download() as download:
            button(page, name).click()
        content = base64.b64encode(download.value.path().read_bytes()).decode()
        assert page.evaluate(PLAYED, f"data:video/mp4;base64,{content}") == [80, 60, 3]
