from ui.views.cube import VIEW
from ui.workbench import workbench

workbench(VIEW)
