"""What a run in Japanese really shows and stores, which the source alone cannot tell."""

import html
import re

import pytest
import rasterio
from matplotlib.text import Text
from qgis.core import QgsProject
from sample_jobs import JOBS

from siteamp_qgis.base.language import in_language
from siteamp_qgis.outputs.reports import fonts

# Two English words in a row, or a capitalised one alone. Names of fields and files are neither.
ENGLISH = re.compile(
    r"(?<![\w'./-])(?![yn]{3} )[A-Za-z][a-z]+ (?!al\.|[ck]m)[a-z]{2,}(?![\w.]*[_/])"
    r"|^[A-Z][a-z]{3,}($|: )"
)


def legend_texts():
    for layer in QgsProject.instance().mapLayers().values():
        yield layer.name()
        renderer = layer.renderer()
        if hasattr(renderer, "legendSymbolItems"):
            yield from (item.label() for item in renderer.legendSymbolItems())


def report_texts(folder):
    for path in folder.glob("*.html"):
        body = path.read_text("utf-8").partition("<body>")[2]
        yield from map(html.unescape, re.split("<[^>]*>", body))


@pytest.fixture
def plot_texts(monkeypatch):
    texts, draw_legibly = [], fonts.draw_legibly

    def watched(figure, draw, log):
        draw_legibly(figure, draw, log)
        texts.extend(text.get_text() for text in figure.findobj(Text))

    monkeypatch.setattr(fonts, "draw_legibly", watched)
    return texts


@pytest.mark.filterwarnings("error:Glyph")
@pytest.mark.parametrize("name", JOBS)
def test_a_run_shows_japanese_and_stores_english(
    name, run, feedback, plot_texts, sample_inputs, tmp_path
):
    with in_language("ja"):
        run(name, load=True, **JOBS[name].parameters(sample_inputs, tmp_path))
    lines = [line for line in feedback.text.splitlines() if not line.startswith("Results: ")]
    log = [line.removeprefix("Warning: ") for line in lines]
    shown = [*log, *report_texts(tmp_path), *plot_texts, *legend_texts()]
    english = sorted(set(filter(ENGLISH.search, shown)))
    assert not english, "\n".join(english)
    for path in tmp_path.rglob("*.tif"):
        with rasterio.open(path) as raster:
            tags = [raster.tags(band) for band in range(raster.count + 1)]
            assert not re.search(r"[ぁ-ヿ一-龥]|\\u[3-9]", str([tags, raster.descriptions])), (
                path.name
            )
