from ui.lessons.faces import faces
from ui.lessons.frame import lesson
from ui.lessons.majorize import majorize
from ui.lessons.valley import too_much, zigzag

lesson("Extrapolation", {"Zig-zag": zigzag, "Majorize": majorize, "Too much": too_much, "Faces": faces})
