from ui.views.faces import VIEW
from ui.workbench import workbench

workbench(VIEW)
