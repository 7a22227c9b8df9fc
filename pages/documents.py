from ui.views.documents import VIEW
from ui.workbench import workbench

workbench(VIEW)
