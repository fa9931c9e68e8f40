"""The tutorial's commands, run as they are printed."""

import geopandas
import tutorial
from synthetic import read_bands


def test_every_command_runs_and_makes_what_the_text_says(tmp_path):
    work = tutorial.follow("en", tmp_path)
    assert geopandas.read_file(work / "zones.gpkg").p_correct.between(0, 1).all()
    assert "jma_intensity" in read_bands(work / "intensity.tif")
    for name in ("atlas_4.png", "statistics.xlsx", "damage.html", "export/model.nc"):
        assert (work / name).stat().st_size > 1000


def test_the_japanese_commands_differ_only_in_their_words():
    def without_words(language):
        words = ("SUBTITLE=", "NAME_FIELD=")
        return [
            [a for a in line if not a.startswith(words)] for line in tutorial.commands(language)
        ]

    assert without_words("ja") == without_words("en")
