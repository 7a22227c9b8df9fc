"""The pages, for the navigation and for the cards on the home page."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Entry:
    path: str
    title: str
    blurb: str
    task: str = ""  # that its link chooses

    @property
    def script(self) -> str:
        return f"{self.path}.py"


DATA_PAGES = {
    "cube": Entry(
        "hyperspectral", "Hyperspectral", "Unmix a scene into materials: their spectra, and a map of each."
    ),
    "faces": Entry(
        "faces", "Faces", "Learn the parts that faces are built from, and restore a covered face."
    ),
    "documents": Entry(
        "documents", "Documents", "Find the topics of a corpus, and which documents hold them."
    ),
    "audio": Entry(
        "audio", "Audio", "Take a recording apart into notes and instruments, and listen to each."
    ),
    "video": Entry("video", "Video", "Lift whatever moves off the background, and watch the two play apart."),
    "matrix": Entry("matrix", "Matrix", "Factorize any nonnegative table, and read W and H as heat maps."),
}

SEPARATIONS = (
    Entry("audio", "Drums and the rest", "Lift the drums out of a song, or keep only them.", "drums"),
    Entry("audio", "Pieces of a kit", "Split a drum track into kick, snare and cymbals.", "kit"),
    Entry("audio", "Speech from noise", "Bring a voice out of the noise around it.", "speech"),
    Entry(
        "audio", "By example", "Mark where an instrument plays alone, and pull it out of the mix.", "example"
    ),
    Entry("video", "A video's background", "Part the scene of a fixed camera from whatever moves."),
)

LESSONS = (
    Entry("basics", "What is NMF?", "Start here: edit a tiny table, and take it apart one step at a time."),
    Entry(
        "extrapolation", "Extrapolation", "See why alternating steps zig-zag, and how looking ahead cures it."
    ),
    Entry("geometry", "Geometry", "See NMF as a triangle around points, and what makes the answer unique."),
    Entry("race", "Race", "Run algorithms side by side from the same start, as the papers do."),
)
