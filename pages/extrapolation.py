from ui.lessons.faces import faces
from ui.lessons.frame import Recap, lesson
from ui.lessons.majorize import majorize
from ui.lessons.valley import too_much, zigzag

lesson(
    "extrapolation",
    {"Zig-zag": zigzag, "Majorize": majorize, "Too much": too_much, "Faces": faces},
    Recap(
        (
            "Similar parts make a narrow valley, and updating one thing at a time **zig-zags** down it.",
            "**Extrapolation** repeats a share of the last move before the next update, at almost no cost.",
            "MU steps to the bottom of a steep **bound**, so it falls short. MUe builds that bound further on.",
            "Too small a weight crawls, and too large a one swings. A schedule, or a rule that **restarts**, "
            "spares you the choice.",
            "On real faces, MUe reaches MU's fit in about half the iterations.",
        ),
        races=("mue", "restarts"),
    ),
)
