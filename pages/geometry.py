from ui.lessons.frame import Recap, lesson
from ui.lessons.geometry import clusters, cone, many_triangles, pure_samples, smallest_triangle

lesson(
    "geometry",
    {
        "Cone": cone,
        "SPA": pure_samples,
        "Many fits": many_triangles,
        "Volume": smallest_triangle,
        "Clusters": clusters,
    },
    Recap(
        (
            "Mixtures of a few parts fill a **cone**. To factorize is to find its edges from the samples alone.",
            "If each part occurs **pure**, the edges are samples, and SPA picks them one at a time.",
            "Otherwise **many** cones hold the samples. A perfect fit does not mean the right parts.",
            "The **smallest** cone is the true one, if the samples are spread widely enough.",
            "An **orthogonal** H asks another question, and its parts are the centres of clusters.",
        ),
        races=("minvol", "bpalm"),
    ),
)
