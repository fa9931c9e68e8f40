"""Layout templates, damaged at random. See fuzzer.py."""

import gc
import re
from functools import partial
from pathlib import Path

import pytest
from fuzzer import fuzz
from qgis.core import QgsPrintLayout, QgsProject

from siteamp_qgis import SiteAmpError

STORED = (Path(__file__).parents[1] / "stored" / "template_v1.qpt").read_bytes()
SMALL = b"""<Layout units="mm" printResolution="300"><PageCollection>
<LayoutItem type="65638" size="297,210,mm" position="0,0,mm"/></PageCollection>
<LayoutItem type="65639" id="map" size="200,150,mm" position="10,10,mm" outlineWidthM="0.3,mm"/>
<LayoutItem type="65641" id="title" size="80,10,mm" position="5,5,mm" marginX="1" labelText="a">
<LabelFont description="Sans,12,-1,5,50,0,0,0,0,0"/></LayoutItem>
<LayoutItem type="65642" id="legend" size="40,40,mm" position="220,20,mm" symbolWidth="7"/>
<LayoutItem type="65646" id="scale" size="40,9,mm" position="10,180,mm" height="3"/>
</Layout>"""


@pytest.fixture(autouse=True)
def no_layout_left():
    """A traceback can hold one until after QGIS has exited, too late to free it."""
    yield
    gc.collect()


def paged(folder, data):
    from siteamp_qgis.algorithms.layout.template import Template

    (folder / "a.qpt").write_bytes(data)
    template, layout = (
        Template(folder / "a.qpt", "A3", QgsProject.instance()),
        QgsPrintLayout(QgsProject.instance()),
    )
    template.add_page(layout)
    return template


def test_a_damaged_template_is_used_or_refused(plugin, tmp_path):
    assert not fuzz(partial(paged, tmp_path), [SMALL] * 19 + [STORED], 20)


@pytest.mark.parametrize("size", [b"0,210", b"nan,210", b"-297,210", b"1e308,1e308"])
@pytest.mark.parametrize("part", [b"297,210", b"200,150"])
def test_a_page_or_map_of_no_size_is_refused(plugin, tmp_path, part, size):
    with pytest.raises(SiteAmpError, match=re.escape("a.qpt")):
        paged(tmp_path, SMALL.replace(part, size))
