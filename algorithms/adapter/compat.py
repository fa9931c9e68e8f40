"""Enum names that work from QGIS 3.22 to 4."""

from qgis.core import (
    Qgis,
    QgsColorRampShader,
    QgsCoordinateReferenceSystem,
    QgsFeatureSink,
    QgsProcessing,
    QgsProcessingFeatureSource,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
    QgsProcessingUtils,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QMetaType, Qt, QVariant

POINT_SOURCE = QgsProcessing.SourceType.TypeVectorPoint
LINE_SOURCE = QgsProcessing.SourceType.TypeVectorLine
POLYGON_SOURCE = QgsProcessing.SourceType.TypeVectorPolygon
ANY_GEOMETRY_SOURCE = QgsProcessing.SourceType.TypeVectorAnyGeometry
TABLE_SOURCE = QgsProcessing.SourceType.TypeVector
RASTER_SOURCE = QgsProcessing.SourceType.TypeRaster
FILE_SOURCE = QgsProcessing.SourceType.TypeFile
FOLDER = QgsProcessingParameterFile.Behavior.Folder

DOUBLE_PARAMETER = QgsProcessingParameterNumber.Type.Double
INTEGER_PARAMETER = QgsProcessingParameterNumber.Type.Integer
ADVANCED = QgsProcessingParameterDefinition.Flag.FlagAdvanced
SKIP_VALIDITY_CHECKS = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
FAST_INSERT = QgsFeatureSink.Flag.FastInsert
VECTOR_HINT = QgsProcessingUtils.LayerHint.Vector

PREFERRED_WKT = QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED
POINT = QgsWkbTypes.Type.Point
NO_GEOMETRY = QgsWkbTypes.Type.NoGeometry
MULTI_POLYGON = QgsWkbTypes.Type.MultiPolygon
POINT_GEOMETRY = QgsWkbTypes.GeometryType.PointGeometry
POLYGON_GEOMETRY = QgsWkbTypes.GeometryType.PolygonGeometry

# From 3.38, a field made with one of QVariant's types is deprecated.
_TYPES, _Q = (QMetaType.Type, "Q") if Qgis.versionInt() >= 33800 else (QVariant, "")
BOOL_FIELD, INTEGER_FIELD, DOUBLE_FIELD = _TYPES.Bool, _TYPES.LongLong, _TYPES.Double
TEXT_FIELD, DATE_FIELD, DATETIME_FIELD = (
    getattr(_TYPES, _Q + name) for name in ("String", "Date", "DateTime")
)
ISO_DATE = Qt.DateFormat.ISODate

INTERPOLATED_RAMP = QgsColorRampShader.Type.Interpolated
DISCRETE_RAMP = QgsColorRampShader.Type.Discrete
