from ui.views.video import VIEW
from ui.workbench import workbench

workbench(VIEW)
