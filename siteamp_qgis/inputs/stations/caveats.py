"""The caveats that the stations of a map of factors give it."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.formats.raster_tags import Caveats
from siteamp_qgis.inputs.caveats.from_settings import relation_caveats
from siteamp_qgis.inputs.stations.factors import OUT_OF_RANGE, ObservedFactor, StationFactors
from siteamp_qgis.inputs.stations.peaks import PeakFields, read_peaks
from siteamp_qgis.inputs.stations.stated_factors import step_of
from siteamp_qgis.inputs.stations.survey import Survey
from siteamp_qgis.science.site.relations import Relation
from siteamp_qgis.science.spatial.crs import to_lonlat
from siteamp_qgis.science.spatial.japan import is_in_chugoku_or_hyogo

_LEFT_OUT_TO_MENTION = 0.1


def factor_caveats(factors: StationFactors, survey: Survey) -> Caveats:
    model, has_none = factors.options.model, np.isnan(factors.fv)
    found = field_caveats(model.field, survey) if isinstance(model, ObservedFactor) else {}
    if (factors.flags.any_of(OUT_OF_RANGE) & ~has_none).any():
        found["extrapolated"] = {}
    if (share := float(has_none.mean())) >= _LEFT_OUT_TO_MENTION:
        found["left_out"] = {"share": round(share, 3)}
    return found


def field_caveats(field: str, survey: Survey) -> Caveats:
    """An earlier step's `fv` does not name its relation, but a published one gives it back."""
    points, log = survey.points, survey.log.quiet()
    if step_of(field) != "fv" or not points.has("fv_flag"):
        return {"station_factors": {}}
    fv = points.numbers(field, log)
    has_fv = (fv > 0) & survey.is_placed
    is_home = is_in_chugoku_or_hyogo(to_lonlat(survey.gis, survey.xy[has_fv], survey.crs))
    for relation in map(Relation.published, (23, 24, 22)):
        with suppress(SiteAmpError), np.errstate(all="ignore"):
            peaks = read_peaks(points, PeakFields(), bool(relation.c2), log, is_hv=False)
            misfit = relation.log10_fv(peaks.f0_hz, peaks.a0) - np.log10(fv)
            if np.median(np.abs(misfit[has_fv])) < 1e-4:
                return relation_caveats(relation.name, not is_home.any(), not is_home.all())
    return {"unstated_relation": {}}
