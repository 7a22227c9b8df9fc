"""What every lesson has: its steps, a prediction before each outcome, a recap, and its settings in the URL."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from nmfscope.studies.race.experiments import EXPERIMENTS
from ui.live.player import FRAME, linked_frame
from ui.site import LESSONS

# Writes its words and controls into the container it is given, and its picture where it stands.
Step = Callable[[DeltaGenerator], None]

_RECAP = "Recap"


@dataclass(frozen=True)
class Recap:
    points: Sequence[str]
    races: Sequence[str]  # of EXPERIMENTS


def lesson(path: str, steps: Mapping[str, Step], recap: Recap) -> None:
    def go_to(name: str | None = None) -> None:
        st.query_params.pop(FRAME, None)
        if name:
            st.session_state["step"] = name

    place = [entry.path for entry in LESSONS].index(path)
    names = [*steps, _RECAP]
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        st.title(LESSONS[place].title, anchor=False, width="content")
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
        st.space("stretch")
        for following in names[names.index(name) + 1 :][:1]:
            st.button(f"Next: {following}", on_click=go_to, args=(following,))
    st.session_state["lesson:step"] = path, name
    side, stage = st.columns((2, 5) if name in steps else (4, 3), gap="medium")
    # A container of each step's own, so that nothing of the last step lingers while this one is computed.
    with stage.container(key=f"stage-{names.index(name)}", gap="xsmall"):
        words = side.container(gap="xsmall", key=f"side-{names.index(name)}")
        if name in steps:
            steps[name](words)
        else:
            _recap(words, recap, place)


def _predictions() -> dict[tuple[str, str], tuple[str | None, str]]:
    """By lesson and step: what the reader said, if anything, and what then happened."""
    return st.session_state.setdefault("lesson:predictions", {})


def _recap(side: DeltaGenerator, recap: Recap, place: int) -> None:
    def forget() -> None:
        for step in made:
            del _predictions()[step]
        st.session_state.pop("step")
        st.query_params.clear()

    side.subheader("What you have seen", anchor=False)
    side.container(key="recap").markdown("\n".join(f"1. {point}" for point in recap.points))
    made = {step: each for step, each in _predictions().items() if step[0] == LESSONS[place].path}
    if marks := [said == right for said, right in made.values() if said]:
        side.markdown(f"Predictions that came true: **{sum(marks)} of {len(marks)}**.")
    if made:
        side.button("Start again", on_click=forget)
    st.subheader("Now see it in a race", anchor=False)
    for name in recap.races:
        with st.container(border=True, gap="xsmall", key=f"card-{name}"):
            st.page_link("race.py", label=f"**{EXPERIMENTS[name].title}**", query_params={"experiment": name})
            st.caption(EXPERIMENTS[name].look_for)
    for entry in [each for each in LESSONS[place + 1 :] if each.path != "race"][:1]:
        st.subheader("The next lesson", anchor=False)
        with st.container(border=True, gap="xsmall", key="card-next"):
            st.page_link(entry.script, label=f"**{entry.title}**")
            st.caption(entry.blurb)


class Story:
    """A step's words. The outcome and the exercise are held back until the reader has made a prediction."""

    def __init__(
        self, side: DeltaGenerator, heading: str, *opening: str, outcome: str, exercise: str
    ) -> None:
        side.subheader(heading, anchor=False)
        side.markdown("\n\n".join(opening))
        self._ending = f"{outcome}\n\n**Try.** {exercise}"
        # Fixed places, so that neither the controls nor the picture are remounted by an answer.
        self._afterwards, self._question = side.container(gap="xsmall"), st.container()
        side.space("xsmall")

    def ask(self, question: str, answers: Sequence[str], right: int) -> bool:
        """Whether the picture must still wait. `right` is the place of what happens with the present settings."""
        step = st.session_state["lesson:step"]

        def answer(said: str | None) -> None:
            _predictions()[step] = said, answers[right]

        if linked_frame() is not None:  # somebody's link to a picture
            _predictions().setdefault(step, (None, ""))
        if step not in _predictions():
            with self._question.container(border=True, gap="xsmall", key="prediction"):
                st.markdown(f"**Predict.** {question}")
                with st.container(horizontal=True, vertical_alignment="center"):
                    for each in answers:
                        st.button(each, on_click=answer, args=(each,), type="primary")
                    st.button("Just show me", on_click=answer, args=(None,), type="tertiary")
            return True
        said, happened = _predictions()[step]
        if said == happened:
            self._afterwards.success(f"You predicted “{said}”, and so it was.")
        elif said:
            self._afterwards.info(f"You predicted “{said}”. It was “{happened}”.")
        self._afterwards.markdown(self._ending)
        return False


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
