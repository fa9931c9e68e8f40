"""The layout classes' enum names, in the one spelling that works from QGIS 3.22 to 4."""

from qgis.core import (
    Qgis,
    QgsLayoutItem,
    QgsLayoutItemMap,
    QgsLayoutItemMapGrid,
    QgsLayoutRenderContext,
    QgsLegendStyle,
    QgsPalLayerSettings,
    QgsUnitTypes,
    QgsVectorFileWriter,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QFont, QPageSize, QTextOption

UPPER_LEFT = QgsLayoutItem.ReferencePoint.UpperLeft
NO_MAP_FLAGS = QgsLayoutItemMap.MapItemFlags()
OWN_ANNOTATIONS = QgsLayoutItemMapGrid.AnnotationFormat.CustomFormat
LOSSLESS_IMAGES = QgsLayoutRenderContext.Flag.FlagLosslessImageRendering
FORCE_VECTOR = QgsLayoutRenderContext.Flag.FlagForceVectorOutput
TEXT_AS_TEXT = Qgis.TextRenderFormat.AlwaysText
MILLIMETRES = QgsUnitTypes.LayoutUnit.LayoutMillimeters
METRES = QgsUnitTypes.DistanceUnit.DistanceMeters
KILOMETRES = QgsUnitTypes.DistanceUnit.DistanceKilometers

HIDDEN = QgsLegendStyle.Style.Hidden
LEGEND_TEXTS = (
    QgsLegendStyle.Style.Title,
    QgsLegendStyle.Style.Group,
    QgsLegendStyle.Style.Subgroup,
    QgsLegendStyle.Style.SymbolLabel,
)
LEGEND_HEADING = QgsLegendStyle.Style.Subgroup
LEGEND_SYMBOL = QgsLegendStyle.Style.Symbol
LEGEND_SIDES = (QgsLegendStyle.Side.Top, QgsLegendStyle.Side.Bottom, QgsLegendStyle.Side.Left)

HORIZONTAL_LABELS = QgsPalLayerSettings.Placement.Horizontal
CENTRED_LINES = QgsPalLayerSettings.MultiLineAlign.MultiCenter
ADD_TABLE = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
WRITTEN = QgsVectorFileWriter.WriterError.NoError

LEFT, RIGHT = Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight
MIDDLE = Qt.AlignmentFlag.AlignVCenter
NO_HINTING = QFont.HintingPreference.PreferNoHinting
NO_SHAPING = QFont.StyleStrategy.PreferNoShaping
WRAP = QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere
PAGE_MILLIMETRES = QPageSize.Unit.Millimeter
EXACT_PAGE = QPageSize.SizeMatchPolicy.ExactMatch
