"""The QGIS and Qt names that the plugin spells out, including those on lines that no test runs."""

import ast
import enum
from pathlib import Path

import pytest
from qgis.core import QgsApplication

PLUGIN = Path(__file__).parents[2] / "algorithms"


def dotted_names(tree):
    """Such as ("qgis.core", "QgsTask", "Flag", "CanCancel"), and each shorter one."""
    imported = {
        alias.asname or alias.name: (node.module, alias.name)
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and (node.module or "").split(".")[0] == "qgis"
        for alias in node.names
    }
    yield from imported.values()
    for node in ast.walk(tree):
        attributes = []
        while isinstance(node, ast.Attribute):
            attributes.insert(0, node.attr)
            node = node.value
        if isinstance(node, ast.Name) and node.id in imported:
            yield (*imported[node.id], *attributes)


def fault_of(module, first, *attributes):
    try:
        found = [getattr(__import__(module, fromlist=[first]), first)]
        for attribute in attributes:
            found.append(getattr(found[-1], attribute))
    except (ImportError, AttributeError):
        return "missing"
    value = found[-1]
    is_member = isinstance(value, (int, enum.Enum)) and type(value) not in (int, bool)
    return "unscoped" if is_member and type(value) is not found[-2] else None


def faults(source):
    tree = ast.parse(source)
    found = {".".join(name[1:]): fault_of(*name) for name in set(dotted_names(tree))}
    if any(isinstance(node, ast.Attribute) and node.attr == "exec_" for node in ast.walk(tree)):
        found["exec_"] = "not in Qt 6"
    return {name: fault for name, fault in found.items() if fault}


def test_every_name_exists_and_is_spelt_as_qt_6_needs():
    found = {path: faults(path.read_text("utf-8")) for path in PLUGIN.rglob("*.py")}
    assert found
    assert {path: wrong for path, wrong in found.items() if wrong} == {}


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("Qt.AlignLeft", "Qt.AlignLeft"),
        ("Qt.AlignmentFlag.AlignLefts", "Qt.AlignmentFlag.AlignLefts"),
        ("QgsTask.CanCancel", "QgsTask.CanCancel"),
        ("dialog.exec_()", "exec_"),
    ],
)
def test_a_wrong_spelling_is_noticed(line, name):
    imports = "from qgis.core import QgsTask\nfrom qgis.PyQt.QtCore import Qt\n"
    assert list(faults(imports + line)) == [name]


def test_qgis_3_and_4_are_both_told_that_rasters_are_geotiffs(plugin):
    provider = QgsApplication.processingRegistry().providerById("siteamp")
    assert provider.supportedOutputRasterLayerExtensions() == ["tif", "tiff"]
    pairs = provider.supportedOutputRasterLayerFormatAndExtensions()
    assert pairs == [("GTiff", "tif"), ("GTiff", "tiff")]
