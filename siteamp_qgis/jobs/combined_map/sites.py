"""Estimates at the user's sites, which may have measurements of their own."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable

import numpy as np
from scipy.spatial import cKDTree

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.grid import diagonal
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.table import Columns, Flags, Points
from siteamp_qgis.inputs.evidence import points as point_inputs
from siteamp_qgis.inputs.evidence.points import PointFactors
from siteamp_qgis.inputs.positions import located
from siteamp_qgis.jobs.combined_map.area import CombinedArea
from siteamp_qgis.jobs.combined_map.gathering import TITLES, AllEvidence
from siteamp_qgis.science.site.evidence import Evidence, Locations, Measured
from siteamp_qgis.science.spatial.gridder import Estimate

FLAGS = {
    "no_position": translatable("A site has no position, and gets no estimate"),
    "too_far": translatable("A site is far from all the evidence, and gets no estimate"),
    "far": translatable("A site lies beyond the map, so its estimate rests on little"),
    "other_ground": translatable(
        "A site is among H/V points with no peak in range, and gets no estimate"
    ),
    "own_unused": translatable(
        "A site's own peak or AVS30 is out of range or over another bedrock, and is not used"
    ),
}
_FARTHEST_M = 200_000


def own_values(gathered: AllEvidence, points: Points, kinds: list[str]) -> dict[str, PointFactors]:
    """What these stations or sites carry of the given kinds."""
    found, log = {}, gathered.log.quiet()
    for kind in kinds:
        try:
            if kind == "hv" and point_inputs.has_peaks(points):
                found[kind] = point_inputs.read_hv(points, gathered.gis, log)
            elif kind == "boreholes" and point_inputs.has_avs30(points):
                found[kind] = point_inputs.read_avs30(points, log)
        except SiteAmpError as error:
            gathered.log.warn(tr("The rows' own values are not used: {cause}", cause=error))
    return found


def added_to(evidence: Evidence, more: dict[str, PointFactors], gathered: AllEvidence) -> Evidence:
    """Points that the evidence already has are not counted twice."""
    kinds = {"hv": evidence.hv, "boreholes": evidence.boreholes}
    for kind, table in more.items():
        if new := gathered.measured(kind, table):
            old = kinds[kind]
            kinds[kind] = _joined(old, new) if old else new
            gathered.note_conversion(new.name, table.reference)
    return replace(evidence, hv=kinds["hv"], boreholes=kinds["boreholes"])


def estimate_at_sites(
    sites: Points,
    gathered: AllEvidence,
    area: CombinedArea,
    predict: Callable[[Evidence, Locations], Estimate],
) -> Columns:
    gis, log = gathered.gis, gathered.log
    sites.require_rows()
    sites = located(sites, gis, log)
    places = point_inputs.places_of(sites, gathered.crs, gis)
    is_placed = ~np.isnan(places.xy[:, 0])
    xy = np.nan_to_num(places.xy, nan=1e9)
    gaps_m = cKDTree(area.point_xy).query(xy)[0]
    is_off = ~area.is_on_the_grids(xy, gathered.crs)
    is_near = (gaps_m <= max(_FARTHEST_M, diagonal(area.point_xy))) & bool(gathered.tables)
    is_wanted = is_placed & (is_near | (~is_off & bool(gathered.grids)))
    if not is_wanted.any():
        raise SiteAmpError(
            tr(
                "No site of {layer} lies on the grids or within 200 km of the points. Check the "
                "layer and its CRS.",
                layer=sites.source,
            )
        )
    wanted = replace(sites, xy=np.where(is_wanted[:, None], sites.xy, np.nan))
    own = own_values(gathered, wanted, ["hv", "boreholes"])
    evidence = added_to(gathered.evidence, own, gathered)
    if stations := gathered.tables.get("stations"):
        kinds = [kind for kind in own if getattr(evidence, kind)]
        evidence = added_to(evidence, own_values(gathered, stations.points, kinds), gathered)
    has_own, is_unused = np.zeros((2, len(sites)), dtype=bool)
    for kind, table in own.items():
        is_used = table.is_used & is_wanted & bool(getattr(evidence, kind))
        has_own |= is_used
        is_unused |= is_wanted & ~is_used & ~table.flags.any_of(["no_value"])
        words = {"kind": tr(TITLES[kind]), "count": is_used.sum()}
        log.info(tr("Sites that bring their own value ({kind}): {count:,}.", **words))
    is_other = is_wanted & area.is_on_other_ground(xy, evidence)
    mean, sigma = np.full((2, len(sites)), np.nan)
    if (rows := is_wanted & ~is_other).any():
        mean[rows], sigma[rows] = predict(evidence, places.of(rows))
    flags = Flags(sites, FLAGS)
    flags.add("no_position", ~is_placed)
    flags.add("too_far", is_placed & ~is_wanted)
    flags.add("far", rows & ~has_own & (is_off | (gaps_m > area.map.reach_m)))
    flags.add("other_ground", is_other)
    flags.add("own_unused", is_unused)
    flags.report(log)
    return {"estimate": 10**mean, "sigma": sigma, "site_flag": flags.column()}


def _joined(old: Measured, new: Measured) -> Measured:
    """The new points that lack one of the old ones' further values are given its mean."""
    is_new = cKDTree(old.places.xy).query(new.places.xy)[0] > 1.0
    if not is_new.any():
        return old

    def join(first: np.ndarray | None, second: np.ndarray | None) -> np.ndarray:
        return np.concatenate([np.asarray(first), np.asarray(second)[is_new]])

    others = {
        name: join(values, new.others.get(name, np.full(len(is_new), values.mean())))
        for name, values in old.others.items()
    }
    places = Locations(
        join(old.places.xy, new.places.xy), join(old.places.squares_m, new.places.squares_m)
    )
    values, error_sd = join(old.values, new.values), join(old.error_sd, new.error_sd)
    return replace(old, places=places, values=values, error_sd=error_sd, others=others)
