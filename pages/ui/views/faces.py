"""Images: one of them assembled from the parts, a new photo in the same parts, and PCA for comparison."""

from typing import Any

import streamlit as st

from nmfscope.arrays import Array
from nmfscope.domains.faces import figures
from nmfscope.domains.faces.data import FacesData
from nmfscope.domains.faces.decode import as_levels, at_levels, contributions, names, part_images, weights_for
from nmfscope.domains.faces.pixels import photo_columns
from nmfscope.domains.measures import dense, largest
from nmfscope.domains.parts import Parts
from nmfscope.readers.files import Upload
from nmfscope.runs.result import Result
from ui.live.panels import image_url
from ui.page_state import PageState, View
from ui.text import plain
from ui.views.restore import restore
from ui.views.shared import (
    begin_exploring,
    draw,
    kept_for_data,
    live,
    percent_slider,
    pick_sample,
    preview,
    remembered,
    upload_control,
)

_SLIDERS = 9
_ACROSS = 3


def explore(result: Result, page_state: PageState) -> None:
    parts = result.parts()
    begin_exploring(result, page_state)
    if parts.data.layout != "set":
        _layers(parts, page_state)
        return
    _one_image(parts, page_state)
    if parts.data.has_input:
        compared = remembered(page_state, result, "pca", lambda: figures.beside_pca(parts))
        draw(page_state, "pca", *([figure] for figure in compared))


@st.fragment
def _layers(parts: Parts[FacesData], page_state: PageState) -> None:
    left, right = st.columns((1, 2), gap="large")
    with left:
        explanation = "How much of each layer goes into the picture; 100% is the photo as it was fitted."
        st.markdown(f"**Turn the {parts.data.layout} up or down**", help=explanation)
        amounts = [
            percent_slider(name, k, 100, f"{page_state.run_id}:amount:{k}", step=5)
            for k, name in enumerate(names(parts))
        ]
    with right:
        draw(page_state, "layers", [figures.remixed(parts, amounts)])


@st.fragment
def _one_image(parts: Parts[FacesData], page_state: PageState) -> None:
    data, menu = parts.data, page_state.key("image")
    own: dict[str, Any] = kept_for_data(page_state, "photo", dict)

    def take(upload: Upload) -> None:
        own.update(name=upload.name, pixels=photo_columns(upload, data)[:, 0])

    if data.has_input:
        numbers, gallery = figures.choices(data)

        def choose(click: dict[str, int]) -> None:
            st.session_state[menu] = int(numbers[click["tile"]]) + 1
            own.clear()

        draw(page_state, "choices", [gallery], on_click=choose)
    left, right = st.columns(2, gap="large")
    with left:
        picture = st.container()
        if own:
            st.caption(f"{plain(own['name'])}, in parts that were learned without it.")
            st.button("Back to the set", on_click=own.clear)
            subject, original, weights = own["name"], own["pixels"], weights_for(parts.W, own["pixels"])
        else:
            titles = data.titles or [""] * parts.H.shape[1]
            subject = pick_sample("Image", titles, menu, "Any image of the set.")
            original, weights = (
                dense(data.X[:, [subject]])[:, 0] if data.has_input else None,
                parts.H[:, subject],
            )
        explanation = "It is cropped and resized like the set, so frame it the same way."
        upload_control("Or express a new photo in these parts", "photo", explanation, take)
    with right:
        changed = _weight_sliders(parts, weights, f"{page_state.run_id}:{subject}:{weights.sum()}")
    with picture:
        draw(page_state, "rebuilt", [figures.rebuilt(parts, original, weights, changed)])
    draw(page_state, "assembly", figures.assembly(parts, weights))


def _weight_sliders(parts: Parts[FacesData], weights: Array, key: str) -> Array:
    every, levels = names(parts), as_levels(parts, weights)
    resets = st.session_state.setdefault("weights:resets", 0)  # a new key returns a slider to its default
    key += f":{resets}"
    heaviest = largest(contributions(parts.W, weights), _SLIDERS).tolist()
    heading, sliders = st.container(horizontal=True, vertical_alignment="center"), st.container()
    heading.markdown("**Weights**", help="100% is the most that any image has of that part.", width="stretch")
    heading.button(
        "Reset", type="tertiary", on_click=st.session_state.update, args=({"weights:resets": resets + 1},)
    )
    others = [k for k in range(parts.rank) if k not in heaviest]
    further = others and st.multiselect(
        "Sliders for further parts",
        others,
        key=f"{key}:further",
        format_func=lambda k: f"{k + 1}. {every[k]}",
        help="The heaviest parts of this image have one already.",
    )
    chosen = {}
    for place, k in enumerate([*heaviest, *further]):
        if place % _ACROSS == 0:
            columns = sliders.columns(_ACROSS)
        with columns[place % _ACROSS].container(key=f"part-slider-{k}", gap="xsmall"):
            part = part_images(parts.data, parts.W[:, [k]], figures.step_for(parts.data, 10 * _SLIDERS))[0]
            st.html(f'<img src="{image_url(part, exact=True)}" alt="">')
            chosen[k] = percent_slider(every[k], k, int(levels[k]), f"{key}:{k}")
    return at_levels(parts, weights, chosen)


VIEW = View(
    "faces",
    "Faces",
    "Find the parts that a set of images is made of, and fill in a covered face.",
    preview,
    live,
    explore,
    free_title="Find parts",
    screens={"Restore": restore},
)
