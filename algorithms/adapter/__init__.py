"""QGIS's parameters, layers and rasters to the core's types, and back."""

from typing import TYPE_CHECKING

# For annotations alone: these need numpy, which the plugin must load without.
if TYPE_CHECKING:
    from .inputs import Inputs as Inputs
    from .outputs import Outputs as Outputs
