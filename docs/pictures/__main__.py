import contextlib
import os
import tempfile

from PyQt6.QtCore import QLoggingCategory
from PyQt6.QtWidgets import QApplication

from dewline.desktop import prepare_process
from docs.pictures import short_runs, worked_rig

prepare_process()
QLoggingCategory.setFilterRules("*.warning=false")  # of the offscreen platform, and of spaces in an SVG
application = QApplication(["dewline", "-platform", "offscreen", "-style", "Fusion"])
application.setQuitOnLastWindowClosed(False)
with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, contextlib.chdir(folder):
    os.environ["DEWLINE_HOME"] = folder  # so that no notice is sent, and no session is left
    for step in (*short_runs.STEPS, *worked_rig.STEPS):
        step()
