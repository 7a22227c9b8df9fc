from ui.lessons.basics import how_many, multiply, w_times_h
from ui.lessons.frame import Recap, lesson

lesson(
    "basics",
    {"W times H": w_times_h, "Updates": multiply, "Rank": how_many},
    Recap(
        (
            "NMF writes a table **X** as **W** times **H**. W's columns are a few parts, and H says how much of "
            "each part is in each column of X.",
            "Nothing is negative, so parts only add and never cancel. That is why they can be read: as recipes "
            "here, and elsewhere as materials, topics or notes.",
            "A **multiplicative update** (MU) scales each entry by what the table asks for over what the fit "
            "gives. The error never rises, but the last of it goes slowly.",
            "The **rank** is the number of parts. Too few leave an error; too many explain nothing more.",
        ),
        races=("mue",),
    ),
)
