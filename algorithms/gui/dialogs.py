"""Processing's dialogs for the plugin's algorithms, which must close when it unloads."""

from __future__ import annotations

from typing import Any

import qgis.utils
from qgis.PyQt import sip

from siteamp_qgis.base.language import tr

from .common import warn


class AlgorithmDialogs:
    """From QGIS 4.2 each is a widget inside a dialog or a dock, which its own methods govern."""

    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._dialogs: list[Any] = []

    def open(self, algorithm_id: str, values: dict[str, Any] | None = None) -> None:
        if not qgis.utils.isPluginLoaded("processing"):
            warn(self._iface, tr("Turn on Processing in Plugins > Manage and Install Plugins."))
            return
        import processing

        dialog = processing.createAlgorithmDialog(algorithm_id, values or {})
        self._dialogs.append(dialog)
        # A dead dialog's wrappers of its widgets could be taken for new ones at the same address.
        dialog.destroyed.connect(lambda *_: self._dialogs.remove(dialog))
        dialog.show()
        if hasattr(dialog, "showWidget"):
            dialog.showWidget()

    def close(self) -> None:
        for dialog in self._living():
            if hasattr(dialog, "showWidget"):
                dialog.reject()
            dialog.close()

    def _living(self) -> list[Any]:
        return [dialog for dialog in self._dialogs if not sip.isdeleted(dialog)]
