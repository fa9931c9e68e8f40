"""siteamp:transfer_motion"""

from __future__ import annotations

from siteamp_qgis.base import defaults
from siteamp_qgis.base.log import Log

from .. import adapter
from ..adapter import compat
from ..adapter.algorithm import SiteAmpAlgorithm
from ..adapter.form import Form
from ..parameters.recordings import declare_recordings, read_recordings

OUTSIDE = {"edge": "Stays at its values at the band's edges", "one": "Goes back to 1"}


class TransferMotion(SiteAmpAlgorithm):
    ID = "transfer_motion"
    TITLE = "Transfer motion by H/V"
    TAGS = "inada, waveform, unrecorded site, hvsr, 地震動推定, サイト特性置換, 常時微動"
    HELP = """Estimates an earthquake's record at sites that have only a microtremor, by Inada's
        method: the nearest station's spectrum times the site's H/V over the station's.

        The sites are the points from <i>H/V from recordings</i>, and must include the recording
        stations, under their code or at their position. A site that has its own record is
        estimated from its neighbour too, as a test.

        The method was tried on pairs 2 to 4 km apart, holds only for linear soil, and tended to
        overestimate PGA. It needs the two sites' ratio of H/V to be alike in microtremors and
        earthquakes; that is checked wherever the folder has an earthquake recorded at both. Read
        the field est_flag and the report before using an estimate."""

    def declare(self, form: Form) -> None:
        declare_recordings(form, "Folder of earthquake records")
        form.source("SITES", "H/V points of the stations and the sites", compat.POINT_SOURCE)
        form.text("REFERENCE_STATION", "Reference station", "If not set, each site's nearest.")
        with form.advanced():
            form.number("F_MIN", "Lowest frequency of the ratio (Hz)", defaults.TRANSFER_F_MIN_HZ)
            form.number("F_MAX", "Highest frequency of the ratio (Hz)", defaults.TRANSFER_F_MAX_HZ)
            form.choice("OUTSIDE", "Outside that band, the ratio", OUTSIDE)
            form.number("WARN_DISTANCE", "Warn beyond this distance (m)", defaults.WARN_DISTANCE_M)
            form.number("WARN_PGA", "Warn above this PGA (gal)", defaults.WARN_PGA_GAL)
            form.number(
                "WARN_MISFIT", "Warn above this misfit of H/V (RMS of log10)", defaults.WARN_MISFIT
            )
            form.number("SAME_SITE", "An H/V point is a station's within (m)", defaults.SAME_SITE_M)
        form.sink("OUTPUT", "Estimated motion", compat.POINT_SOURCE)
        form.folder_output("WAVEFORMS", "Folder of waveforms", optional=True)
        form.report()

    def execute(self, inputs: adapter.Inputs, outputs: adapter.Outputs, log: Log) -> None:
        from siteamp_qgis.jobs.transfer_motion import TransferOptions, transfer_motion
        from siteamp_qgis.science.motion.hv_transfer import TransferBand

        from ..adapter.features import point_features
        from ..styles.recordings import style_intensities

        options = inputs.options(TransferOptions, band=inputs.options(TransferBand))
        folder = read_recordings(inputs, log)
        points = transfer_motion(
            folder,
            inputs.rows_of("SITES").points,
            options,
            waveforms=outputs.folder("WAVEFORMS"),
            report=outputs.file("REPORT"),
            gis=inputs.gis,
            log=log,
        )
        outputs.protect(folder.files_read)
        outputs.features("OUTPUT", point_features(points), style_intensities)
