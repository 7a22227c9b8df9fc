from ui.lessons.frame import lesson
from ui.lessons.geometry import clusters, cone, many_triangles, pure_samples, smallest_triangle

lesson(
    "Geometry",
    {
        "Cone": cone,
        "SPA": pure_samples,
        "Many fits": many_triangles,
        "Volume": smallest_triangle,
        "Clusters": clusters,
    },
)
