"""The parameters that say how a station's factor is found."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from siteamp_qgis.base import defaults, magnitudes
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.reference import SEISMIC_BEDROCK, UNKNOWN

from .. import adapter
from ..adapter.form import Form

if TYPE_CHECKING:
    from siteamp_qgis.inputs.stations.factors import FactorModel, FactorOptions
    from siteamp_qgis.inputs.stations.peaks import PeakFields


RELATIONS = {
    23: "H/V peak frequency and amplitude: Nishikawa's relation (23)",
    24: "H/V peak frequency alone: relation (24)",
    22: "First peak of an inverted site factor: relation (22)",
    "theory": "Theory for one earthquake, from a site factor's curve or peak",
    "coefficients": "Own coefficients",
    "file": "Calibrated relation file",
    "observed": "None: the factors are already in a field",
}
EARTHQUAKE_TYPES = {"crustal": "Crustal", "intraplate": "Intraplate"}
REFERENCES = {
    UNKNOWN: "Not stated",
    SEISMIC_BEDROCK: "Seismic bedrock (Vs 2-3 km/s)",
    "vs400": "Vs 400 m/s",
    "vs500": "Vs 500 m/s",
    "vs600": "Vs 600 m/s",
    "local": "A local reference site",
}
_PARAMETER_OF_RELATION = {
    "coefficients": "COEFFICIENTS",
    "file": "RELATION_FILE",
    "observed": "FACTOR_FIELD",
}


def declare_peak_fields(form: Form) -> None:
    form.field(
        "F0_FIELD", "Peak frequency (Hz)", "f0", tip="A field named as a period is converted."
    )
    form.field("A0_FIELD", "Peak amplitude", "a0")
    form.field(
        "CURVE_FIELDS",
        "Or a curve: one field for each frequency",
        multiple=True,
        tip="Named like 0.25Hz, sf_0.25 or T4s. They take the place of the two peak fields.",
    )


def declare_factor(form: Form) -> None:
    declare_peak_fields(form)
    form.choice("RELATION", "Relation", RELATIONS)
    with form.advanced():
        form.flag("EXTRAPOLATE", "Give a factor outside the relation's range too (still flagged)")
        form.number("MAGNITUDE", "Theory: magnitude", defaults.THEORY_MAGNITUDE)
        form.choice("MAGNITUDE_SCALE", "Theory: scale of the magnitude", magnitudes.SCALES)
        form.choice("EARTHQUAKE_TYPE", "Theory: earthquake type", EARTHQUAKE_TYPES)
        form.number("HIGH_CUT", "Theory: high-cut frequency fmax (Hz)")
        form.number(
            "DAMPING",
            "Theory: damping ratio of a peak given without its curve",
            defaults.THEORY_DAMPING,
        )
        form.text(
            "COEFFICIENTS",
            "Own coefficients: c1, c2, c3, c4, d, e",
            "log Fv = c1 + c2 log a + c3 log f + c4 log(f² + d f + e), for 0.4 to 20 Hz.",
        )
        form.file("RELATION_FILE", "Calibrated relation file", optional=True, extension="json")
        form.field("FACTOR_FIELD", "Field that already holds the factors")
        form.number(
            "RELATION_SIGMA",
            "Scatter of the factors (sigma of log10)",
            tip="For the theory, own coefficients or known factors. It replaces a relation's own.",
        )
        form.choice(
            "REFERENCE",
            "Reference bedrock of the curves, own coefficients or known factors",
            REFERENCES,
            "The theory takes seismic bedrock unless told otherwise.",
        )


def read_peak_fields(inputs: adapter.Inputs) -> PeakFields:
    from siteamp_qgis.inputs.stations.peaks import PeakFields

    if inputs.fields("CURVE_FIELDS"):
        inputs.unused(["F0_FIELD", "A0_FIELD"], tr("as the peak is taken from the curve"))
    return inputs.options(PeakFields, curve_fields=inputs.fields("CURVE_FIELDS"))


def read_factor(inputs: adapter.Inputs) -> FactorOptions:
    from siteamp_qgis.inputs.stations.factors import FactorOptions

    relation = inputs.choice("RELATION", RELATIONS)
    for kind, name in _PARAMETER_OF_RELATION.items():
        words = {"name": inputs.label(name), "relation": tr(RELATIONS[kind])}
        if inputs.is_set(name) and relation != kind:
            raise SiteAmpError(
                tr("{name} is given, so set the relation to '{relation}', or clear it.", **words)
            )
        if relation == kind and not inputs.is_set(name):
            raise SiteAmpError(
                tr("The relation '{relation}' needs {name}, under Advanced Parameters.", **words)
            )
    if relation != "theory":
        inputs.unused(
            ["MAGNITUDE", "MAGNITUDE_SCALE", "EARTHQUAKE_TYPE", "HIGH_CUT", "DAMPING"],
            tr("as it belongs to the theory"),
        )
    if relation not in ("theory", "coefficients", "observed"):
        inputs.unused(["REFERENCE"], tr("as the relation has its own"))
    if relation == "observed":
        inputs.unused(["F0_FIELD", "A0_FIELD", "CURVE_FIELDS"], tr("as the factors are given"))
    model, sigma = _model(relation, inputs), inputs.optional_number("RELATION_SIGMA")
    if sigma is not None:
        model = replace(model, sigma_log10=sigma)
    return FactorOptions(model, read_peak_fields(inputs), inputs.flag("EXTRAPOLATE"))


def _model(relation: int | str, inputs: adapter.Inputs) -> FactorModel:
    from siteamp_qgis.formats.relation_file import read_relation
    from siteamp_qgis.inputs.stations.factors import ObservedFactor
    from siteamp_qgis.science.site.relations import Relation
    from siteamp_qgis.science.site.theory import Theory

    reference = inputs.choice("REFERENCE", REFERENCES)
    if isinstance(relation, int):
        return Relation.published(relation)
    if relation == "file":
        return read_relation(Path(inputs.file("RELATION_FILE") or ""))
    if relation == "observed":
        return ObservedFactor(inputs.field("FACTOR_FIELD") or "", reference)
    if relation == "theory":
        reference = SEISMIC_BEDROCK if reference == UNKNOWN else reference
        return inputs.options(Theory, sigma_log10=None, reference=reference)
    coefficients = inputs.numbers("COEFFICIENTS")
    if len(coefficients) != 6:
        raise SiteAmpError(
            tr(
                "Give six coefficients, c1, c2, c3, c4, d, e, with 0 for a term that is not used; "
                "{count} were given.",
                count=len(coefficients),
            )
        )
    c1, c2, c3, c4, d, e = coefficients
    return Relation(c1, c2, c3, c4, d, e, reference=reference)
