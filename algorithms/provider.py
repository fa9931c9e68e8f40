"""The Processing provider.

Nothing imported from here loads numpy, scipy or pandas. The algorithms import the core when they
run, so QGIS starts quickly and a missing package cannot stop the plugin from loading.
"""

from __future__ import annotations

import inspect
import pkgutil
from importlib import import_module

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from siteamp_qgis import __version__

from .adapter.algorithm import GROUPS, SiteAmpAlgorithm, plugin_icon
from .adapter.shipped_model import ShippedModel, model_files


def algorithm_classes() -> list[type[SiteAmpAlgorithm]]:
    """Every algorithm that is defined in a group's folder."""
    found = []
    for group in GROUPS:
        package = import_module(f".{group}", __package__)
        for entry in pkgutil.iter_modules(package.__path__):
            module = import_module(f".{entry.name}", package.__name__)
            found += [
                each
                for _, each in inspect.getmembers(module, inspect.isclass)
                if issubclass(each, SiteAmpAlgorithm) and each.__module__ == module.__name__
            ]
    return found


class SiteAmpProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "siteamp"

    def name(self) -> str:
        return "SiteAmp"

    def versionInfo(self) -> str:
        return __version__

    def icon(self) -> QIcon:
        return plugin_icon()

    def loadAlgorithms(self) -> None:
        for algorithm in algorithm_classes():
            self.addAlgorithm(algorithm())
        # A model looks its steps up in the registry, which takes a provider only once it is loaded.
        registry = QgsApplication.processingRegistry()
        if registry.providerById(self.id()) is self:
            self._add_models()
        else:
            registry.providerAdded.connect(self._on_provider_added)

    def _on_provider_added(self, provider_id: str) -> None:
        if provider_id == self.id():
            QgsApplication.processingRegistry().providerAdded.disconnect(self._on_provider_added)
            self._add_models()
            self.algorithmsLoaded.emit()

    def _add_models(self) -> None:
        for path in model_files():
            self.addAlgorithm(ShippedModel(path))

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        """QGIS 4 asks this in place of the method above, and would otherwise offer any format."""
        return [("GTiff", extension) for extension in self.supportedOutputRasterLayerExtensions()]
