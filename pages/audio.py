from ui.views.audio import VIEW
from ui.workbench import workbench

workbench(VIEW)
