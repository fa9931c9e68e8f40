"""The plugin: it registers the Processing provider."""

from __future__ import annotations

from qgis.core import QgsApplication

from .provider import SiteAmpProvider


class SiteAmpPlugin:
    def __init__(self) -> None:
        self._provider: SiteAmpProvider | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            provider = SiteAmpProvider()
            if QgsApplication.processingRegistry().addProvider(provider):
                self._provider = provider

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider("siteamp")
            self._provider = None
