"""What every lesson has: its steps, words and controls beside the picture, and all of it in the URL."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from ui.live.player import FRAME

# Writes its words and controls into the container it is given, and its picture where it stands.
Step = Callable[[DeltaGenerator], None]


def lesson(title: str, steps: Mapping[str, Step]) -> None:
    def go_to(name: str | None = None) -> None:
        st.query_params.pop(FRAME, None)
        if name:
            st.session_state["step"] = name

    names = list(steps)
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        st.title(title, anchor=False, width="content")
        name = (
            st.segmented_control(
                "Step",
                names,
                default=names[0],
                required=True,
                key="step",
                bind="query-params",
                on_change=go_to,
                label_visibility="collapsed",
            )
            or names[0]
        )
    side, stage = st.columns((2, 5), gap="medium")
    # A container of each step's own, so that nothing of the last step lingers while this one is computed.
    with stage.container(key=f"stage-{names.index(name)}"):
        steps[name](side.container(gap="xsmall", key=f"side-{names.index(name)}"))
    for following in names[names.index(name) + 1 :][:1]:
        side.button(f"Next: {following}", on_click=go_to, args=(following,))


def explain(side: DeltaGenerator, heading: str, *paragraphs: str, exercise: str) -> None:
    side.subheader(heading, anchor=False)
    side.markdown("\n\n".join([*paragraphs, f"**Try.** {exercise}"]))
    side.space("xsmall")


def slider(
    side: DeltaGenerator, key: str, label: str, span: tuple[Any, Any, Any], value: Any, hint: str
) -> Any:
    """`span` is the least value, the greatest and the step."""
    low, high, step = span
    chosen = side.slider(label, low, high, value, step, "%g", key=key, help=hint, bind="query-params")
    return chosen if low <= chosen <= high else value  # a link can say "nan"


def choice(side: DeltaGenerator, key: str, label: str, options: Sequence[Any], value: Any, hint: str) -> Any:
    return side.segmented_control(
        label, options, default=value, required=True, key=key, help=hint, bind="query-params"
    )
