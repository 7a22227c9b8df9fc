from ui.views.matrix import VIEW
from ui.workbench import workbench

workbench(VIEW)
