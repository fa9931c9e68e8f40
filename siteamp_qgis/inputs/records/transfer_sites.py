"""Sites with H/V curves, and the earthquake records that were made at some of them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError, listed
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Points
from siteamp_qgis.formats.hv_field import CURVE_FIELD, read_curve_text
from siteamp_qgis.inputs.records.folder import RecordingFolder
from siteamp_qgis.inputs.records.recording_places import NameIndex, lonlat_array
from siteamp_qgis.jobs.record_measures import flags_of_record
from siteamp_qgis.science.motion.hv_curve import HvCurve
from siteamp_qgis.science.motion.hv_processing import HvProcessing, hv_of_recording
from siteamp_qgis.science.motion.hv_transfer import TransferBand
from siteamp_qgis.science.motion.recording import BOREHOLE, LonLat, Recording, position
from siteamp_qgis.science.spatial.crs import geocentric_m, to_lonlat


@dataclass(frozen=True, eq=False)
class SiteRecord:
    acceleration_gal: Floats
    rate_hz: float
    flags: list[str]
    levels: Floats | None
    """The H/V of its S wave over the band; None if that cannot be had."""


@dataclass(eq=False)
class Site:
    name: str
    lonlat: LonLat | None
    curve: HvCurve
    levels: Floats
    stations: set[str] = field(default_factory=set)
    """The codes in its records."""
    records: dict[str, SiteRecord] = field(default_factory=dict)
    """By earthquake."""


def read_sites(points: Points, band: TransferBand, gis: Gis, log: Log) -> list[Site | None]:
    """One for each row; None where the row has no usable curve."""
    points.require_rows()
    if CURVE_FIELD not in map(str.lower, points.fields):
        raise SiteAmpError(
            tr(
                "{table} has no field hv_curve. Give the output of H/V, saved as a GeoPackage.",
                table=points.source,
            )
        )
    lonlat = to_lonlat(gis, points.xy, points.crs) if points.crs else points.xy * np.nan
    sites: list[Site | None] = []
    faults = []
    for row, text in enumerate(points.texts(points.field(CURVE_FIELD))):
        log.checkpoint()
        try:
            curve = read_curve_text(text)
            name = points.names[row] or str(row + 1)
            sites.append(Site(name, position(*lonlat[row].tolist()), curve, band.levels(curve)))
        except SiteAmpError as error:
            sites.append(None)
            faults.append(
                tr(
                    "{table}, {row}, is left out. {cause}",
                    table=points.source,
                    row=points.row_label(row),
                    cause=error,
                )
            )
    if len(faults) == len(sites):
        raise SiteAmpError(faults[0])
    for fault in faults:
        log.warn(fault)
    return sites


def attach_records(
    folder: RecordingFolder,
    points: Points,
    sites: list[Site | None],
    band: TransferBand,
    same_site_m: float,
    log: Log,
) -> None:
    """Each surface record goes to the site of its name, else to the nearest close enough."""
    index = NameIndex(points, None) if any(points.names) else None
    places_m = geocentric_m(lonlat_array(site.lonlat if site else None for site in sites))
    strays, boreholes, count = [], 0, 0
    for recording in folder.recordings():
        if recording.sensor == BOREHOLE:
            boreholes += 1
            continue
        apart_m = np.linalg.norm(places_m - geocentric_m(lonlat_array([recording.lonlat])), axis=1)
        named = index.rows(recording.name, recording.station, recording.source) if index else []
        rows = [row for row in named if sites[row]] or np.flatnonzero(
            apart_m <= same_site_m
        ).tolist()
        site = sites[min(rows, key=apart_m.__getitem__)] if rows else None
        if site is None:
            strays.append(recording.station)
            continue
        with folder.skipping(recording.source):
            _attach(recording, site, band, log)
            count += 1
    if boreholes:
        log.info(tr("Borehole records left out: {count:,}.", count=boreholes))
    if strays:
        message = tr(
            "These stations have no H/V point of their name or within {distance:g} m, so their "
            "records cannot be used: {stations}. Add their microtremors to the H/V points.",
            distance=same_site_m,
            stations=listed(dict.fromkeys(strays), 8),
        )
        if not count:
            raise SiteAmpError(message)
        log.warn(message)
    folder.require_some(count)


def _attach(recording: Recording, site: Site, band: TransferBand, log: Log) -> None:
    # Records that name no earthquake cannot be known to be of the same one.
    event = recording.earthquake.name if recording.earthquake else recording.name
    if event in site.records:
        raise SiteAmpError(
            tr("{site} already has a record of {event}. Keep one.", site=site.name, event=event)
        )
    site.records[event] = SiteRecord(
        recording.acceleration_gal().astype(np.float32),
        recording.rate_hz,
        flags_of_record(recording),
        _s_wave_levels(recording, site.curve, band, log),
    )
    site.stations.add(recording.station)
    site.lonlat = site.lonlat or recording.lonlat


def _s_wave_levels(
    recording: Recording, like: HvCurve, band: TransferBand, log: Log
) -> Floats | None:
    processing = HvProcessing(f_min_hz=band.f_min_hz, f_max_hz=band.f_max_hz, signal="s_wave")
    processing = replace(
        processing,
        smoothing=like.smoothing or processing.smoothing,
        horizontals=like.horizontals or processing.horizontals,
    )
    try:
        return band.levels(hv_of_recording(recording, processing, log).curve)
    except SiteAmpError as error:
        log.warn(
            tr(
                "{file} cannot serve the check of similarity. {cause}",
                file=recording.source,
                cause=error,
            )
        )
        return None
