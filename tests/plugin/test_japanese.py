"""Everything that users read has its Japanese. docs/translating.md says how to keep it so."""

import ast
import re
import warnings

import pytest
import source_strings
import translations

import siteamp_qgis
from siteamp_qgis.base.language import current_language, in_language, tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.outputs.reports import fonts
from siteamp_qgis.outputs.reports.report import Report

ENGLISH = re.compile(r"\b(the|an|of|is|are|and|or|not|to|for|with|in|from|by|if)\b(?![_.])")
JAPANESE = re.compile("[ぁ-ヿ一-龥]")


@pytest.fixture(scope="module")
def sources(plugin):
    return translations.source_strings()


def test_the_catalogue_is_whole(sources):
    faults = translations.catalogue_faults(sources, translations.entries())
    assert not faults, "\n".join(["Run scripts/translations.py --update, and fill in:", *faults])


def test_no_english_escapes_translation(sources):
    faults = translations.source_faults(sources)
    assert not faults, "\n".join(faults)


def test_no_translation_is_english():
    assert not [japanese for _, _, japanese in translations.entries() if ENGLISH.search(japanese)]


def test_a_message_names_an_algorithm_by_its_japanese_title(plugin):
    catalogue = {english: japanese for _, english, japanese in translations.entries()}
    titles = [algorithm.displayName() for _, algorithm in translations.toolbox()]
    misnamed = [
        (title, english)
        for title in titles
        for english, japanese in catalogue.items()
        if re.search(rf"<i>{title}</i>|'{title}'", english)
        and catalogue[title].partition("（")[0] not in japanese
    ]
    assert not misnamed


def test_every_form_is_in_japanese(plugin):
    with in_language("ja"):
        for _, algorithm in translations.toolbox():
            texts = [algorithm.displayName(), algorithm.group()]
            texts += algorithm.shortHelpString().split("\n")
            assert all(map(JAPANESE.search, texts)), texts
            texts += [output.description() for output in algorithm.outputDefinitions()]
            for parameter in algorithm.parameterDefinitions():
                texts += [parameter.description(), parameter.help()]
                texts += parameter.options() if parameter.type() == "enum" else []
            words = [t for t in texts if not JAPANESE.search(t) and re.search("[a-z]{4}", t)]
            names = [t for t in words if re.search(r"\(\d{4}\)|OpenSWPC|SW4", t)]
            assert words == names, algorithm.name()
            assert not list(filter(ENGLISH.search, texts)), algorithm.name()


@pytest.mark.parametrize(
    ("catalogue", "fault"),
    [
        ([], "missing"),
        ([("a", "{n:,} rows", "")], "missing"),
        ([("a", "{n:,} rows", "{n:,} 行"), ("a", "Gone", "旧")], "stale"),
        ([("a", "{n:,} rows", "{n} 行")], "places"),
        ([("a", "{n:,} rows", "{m:,} 行")], "places"),
        ([("a", "{n:,} rows", "{n:, 行")], "places"),
        ([("a", "{n:,} rows", "{n:,} 行"), ("b", "{n:,} rows", "{n:,} 件")], "twice"),
    ],
)
def test_a_faulty_catalogue_is_noticed(catalogue, fault):
    [found] = translations.catalogue_faults({"{n:,} rows": ["table.py"]}, catalogue)
    assert fault in found


@pytest.mark.parametrize(
    "code",
    [
        'raise SiteAmpError(f"{name} is empty")',
        'self._log.warn(tr("Known.") + " and more")',
        'page.table([tr("Known."), "Station"], rows)',
        'axes.set(xlabel="Distance (m)")',
        'inputs.unused(["A"], "as none is given")',
        'require_positive("The range", value)',
        'tr("Known {what}.", what="frequency")',
        'message = "There is no such file."',
        'tr(f"{name} is empty")',
        'tr("Known {what}.".format(what=1))',
        'tr("Known {what}.", which=1)',
        "translatable(text)",
        "tr(UNKNOWN)",
    ],
)
def test_faulty_source_is_noticed(code):
    tree, known = ast.parse(code), {"Known.", "Known {what}."}
    assert [*source_strings.bare_english(tree, known), *source_strings.misused_markers(tree, known)]


def japanese_report(path):
    log = Log()
    with in_language("ja"):
        page = Report("表題", log)
        page.figure(lambda f: f.subplots().set(xlabel=tr("Depth (m)")), "図")
        page.save(path)
    return path.read_text("utf-8"), log


def test_a_japanese_report_says_so_and_its_plots_have_their_letters(tmp_path):
    if fonts.font_family() == "DejaVu Sans":
        pytest.skip("No Japanese font is installed")
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph")
        html, log = japanese_report(tmp_path / "report.html")
    assert '<html lang="ja">' in html
    assert not log.warnings


def test_with_no_japanese_font_plots_are_in_english(tmp_path, monkeypatch):
    monkeypatch.setattr(fonts, "font_family", lambda: "DejaVu Sans")
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph")
        html, log = japanese_report(tmp_path / "report.html")
    assert "data:image/png" in html
    assert "日本語フォント" in log.warnings[0]


def test_the_library_speaks_the_chosen_language():
    siteamp_qgis.set_language("ja")
    try:
        with pytest.raises(siteamp_qgis.SiteAmpError, match="係数 dは 0 以上"):
            siteamp_qgis.Relation(1, d=-1)
        with pytest.raises(siteamp_qgis.SiteAmpError, match="'en', 'ja'"):
            siteamp_qgis.set_language("fr")
    finally:
        siteamp_qgis.set_language("en")
    assert current_language() == "en"
