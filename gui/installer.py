"""The dialog that installs missing libraries into the profile, with the user's consent."""

from __future__ import annotations

import sys
from importlib import util

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QProcess, Qt
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QLabel, QPlainTextEdit, QProgressBar, QVBoxLayout, QWidget

from ..algorithms.framework.parameters import tr
from ..algorithms.provider import profile_libraries_folder
from ..core.libraries import profile_folder
from ..core.libraries.requirements import (
    INSTALLABLE,
    NUMPY,
    fault_message,
    faults,
    install_advice,
    interpreter,
    this_platform,
)


class Installer(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Libraries for Substrate Mapper"))
        self.resize(620, 380)
        self._folder = profile_libraries_folder()
        self._faults = faults(INSTALLABLE, load=True)
        self.status = QLabel(wordWrap=True)
        self.details = QPlainTextEdit(readOnly=True)
        self._busy = QProgressBar()
        self.status.setTextFormat(Qt.TextFormat.PlainText)
        self._busy.setRange(0, 0)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        self.install = buttons.addButton(tr("Download and install"), QDialogButtonBox.ButtonRole.ActionRole)
        self.install.clicked.connect(self._start)
        buttons.rejected.connect(self.reject)
        column = QVBoxLayout(self)
        for widget in (self.status, self._busy, self.details, buttons):
            column.addWidget(widget)
        self.pip = QProcess(self)
        self.pip.setProcessChannelMode(QProcess.ProcessChannelMode.MergedChannels)
        self.pip.readyRead.connect(self._show_output)
        self.pip.finished.connect(self._finish)
        self.pip.errorOccurred.connect(self._not_started)
        self._offer()

    def reject(self) -> None:
        """Closing the dialog stops a download, and leaves nothing of it."""
        if self.pip.state() != QProcess.ProcessState.NotRunning:
            self.pip.kill()
            self.pip.waitForFinished()
        super().reject()

    def _offer(self) -> None:
        if own := faults((NUMPY,), load=True):
            self._say(fault_message(own))
        elif not self._faults:
            self._say(tr("Every library that Substrate Mapper needs is installed."))
        elif util.find_spec("pip") is None:
            self._say(tr("This QGIS has no pip, so the libraries cannot be installed from here."), by_hand=True)
        else:
            needs = "\n".join(f"• {library.pip} {fault}" for library, fault in self._faults.items())
            text = tr(
                "Substrate Mapper needs Python libraries that this QGIS lacks:\n\n{0}\n\nThey can be downloaded from "
                "the Python Package Index (about 150 MB) into your QGIS profile. QGIS's own libraries are not changed. "
                "To undo it, delete the folder {1}"
            )
            self._say(text.format(needs, self._folder.parent), can_install=True, by_hand=True)

    def _say(self, text: str, can_install: bool = False, by_hand: bool = False, busy: bool = False) -> None:
        self.status.setText(text)
        self.install.setVisible(can_install)
        self._busy.setVisible(busy)
        if by_hand:
            advice = install_advice(self._faults, this_platform())
            self.details.appendPlainText(tr("You can also install them yourself. {0}Then restart QGIS.").format(advice))
        self.details.setVisible(busy or bool(self.details.toPlainText()))

    def _start(self) -> None:
        self.details.clear()
        try:
            arguments = profile_folder.pip_arguments(self._faults, self._folder)
        except OSError as error:
            self._fail(str(error))
            return
        self._say(tr("Downloading and installing. This takes a minute or two."), busy=True)
        self.pip.start(str(interpreter()), arguments)

    def _show_output(self) -> None:
        self.details.appendPlainText(bytes(self.pip.readAll()).decode(errors="replace").rstrip())

    def _not_started(self, error: QProcess.ProcessError) -> None:
        if error == QProcess.ProcessError.FailedToStart:
            self._fail(tr("Python could not be started at {0}").format(interpreter()))

    def _finish(self, code: int, status: QProcess.ExitStatus) -> None:
        if code or status != QProcess.ExitStatus.NormalExit:
            self._fail(tr("see below; check that you are online"))
            return
        # Python cannot unload a library, so one that was tried and found wanting stays until QGIS restarts.
        loaded = any(name.partition(".")[0] == library.module for library in self._faults for name in list(sys.modules))
        try:
            kept = profile_folder.finish(self._faults, self._folder)
        except OSError as error:
            self._fail(str(error))
            return
        self.details.setPlainText(tr("Installed: {0}").format(", ".join(kept)))
        if loaded:
            self._say(tr("The libraries are installed. Restart QGIS to use them."))
        elif left := faults(INSTALLABLE, load=True):
            self._say(fault_message(left))
        else:
            QgsApplication.processingRegistry().providerById("substrate").refreshAlgorithms()
            self._say(tr("Substrate Mapper is ready. Find it in the Processing toolbox and in the Raster menu."))

    def _fail(self, cause: str) -> None:
        profile_folder.discard(self._folder)
        text = tr("The libraries could not be installed ({0}). Nothing was changed.").format(cause)
        self._say(text, can_install=True, by_hand=True)
