"""A scenario's inputs, paired so that each part of the ground is counted once."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from siteamp_qgis.base.errors import SiteAmpError, require_between, require_choice
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.quantities import AVS30, DEPTH_TO_VS
from siteamp_qgis.base.reference import REFERENCES, SEISMIC_BEDROCK
from siteamp_qgis.formats.raster_band import Constant, GridInput, RasterBand
from siteamp_qgis.formats.raster_tags import Caveats
from siteamp_qgis.inputs.caveats.reading import passed_on
from siteamp_qgis.inputs.ground.grids import refuse_kilometres
from siteamp_qgis.inputs.map_grid import MapGrid
from siteamp_qgis.inputs.rasters import RasterOrNumber
from siteamp_qgis.inputs.shaking import bedrock_motion as motions
from siteamp_qgis.inputs.shaking.ground_rasters import GroundInputs, reference_of
from siteamp_qgis.inputs.shaking.soft_ground import SoftGroundOptions
from siteamp_qgis.inputs.shaking.sources import SourceOptions, read_source
from siteamp_qgis.jobs.scenario_shaking import site_models as sites
from siteamp_qgis.science.shaking.ground_motion import EVENT_TYPES, MODELS, NEUTRAL_D1400_M
from siteamp_qgis.science.shaking.pgv_intensity import INTENSITY_RELATIONS
from siteamp_qgis.science.site import reference_conversion as conversion
from siteamp_qgis.science.spatial.mask import Mask

SITE_MODELS = {"linear": None, "sugiura_1": 1, "sugiura_2": 2}
"""With the number of Sugiura's method."""
_LEAST_CELLS_FOR_A_RATIO = 10
_DEEPEST_BASIN_KM = 5
_D1400 = replace(DEPTH_TO_VS[1400], limits=(0, 15_000))


@dataclass(frozen=True)
class ScenarioOptions:
    """One of `source`, `bedrock` and `shakemap` gives the motion.

    `bedrock_ratio` is PGV on Vs 600 over PGV on seismic bedrock or on a local reference.
    """

    source: SourceOptions
    model: str
    event_type: str
    bedrock: str | None
    shakemap: str | None
    bedrock_reference: str
    bedrock_sigma_log10: float
    amplification: str | None
    reference: str
    bedrock_ratio: float | None
    avs30: RasterOrNumber | None
    d1400: RasterOrNumber | None
    nonlinear: SoftGroundOptions | None
    intensity_relation: str
    grid: MapGrid
    mask: Mask | None

    def __post_init__(self) -> None:
        require_choice(tr("The model"), self.model, MODELS)
        require_choice(tr("The type of earthquake"), self.event_type, EVENT_TYPES)
        require_choice(tr("The intensity relation"), self.intensity_relation, INTENSITY_RELATIONS)
        require_choice(tr("The reference bedrock"), self.bedrock_reference, REFERENCES)
        require_between(tr("The bedrock ratio"), self.bedrock_ratio, 0.1, 10)
        require_between(tr("The sigma of the bedrock PGV"), self.bedrock_sigma_log10, 0, 1)
        if self.source.is_given + bool(self.bedrock) + bool(self.shakemap) != 1:
            raise SiteAmpError(
                tr(
                    "Give one of these, and only one: a source (an epicentre, a fault trace or a "
                    "rupture file), a raster of bedrock PGV, or a ShakeMap grid."
                )
            )


class ScenarioModel:
    """`to_site` takes the motion's PGV to `reference`, from which `site` starts."""

    def __init__(self, options: ScenarioOptions, inputs: GroundInputs) -> None:
        self.options, self._inputs, self.gis, self.log = options, inputs, inputs.gis, inputs.log
        self.source = read_source(options.source, self.gis, self.log)
        self.vs600_ratio: float | None = None
        self._avs30 = None if options.avs30 is None else inputs.open(options.avs30, AVS30)
        self.site = self._own_site_model()
        self.motion = self._motion()
        self.site = self.site or self._avs30_ground()
        self.reference = self._reference()
        self.to_site = self._conversion()
        is_ratio_estimated = self.vs600_ratio is not None and options.bedrock_ratio is None
        if self._avs30 and not isinstance(self.site, sites.Avs30Ground) and not is_ratio_estimated:
            self.log.warn(tr("AVS30 is not used, as the site model already covers that ground."))

    @property
    def rasters(self) -> list[RasterBand]:
        """The site model's first, as they win a tie for the cells of the map."""
        given = {**(self.site.settings() if self.site else {}), **self.motion.settings()}
        return [each for each in given.values() if isinstance(each, RasterBand)]

    def settings(self) -> dict[str, Any]:
        return {
            **self.motion.settings(),
            **(self.site.settings() if self.site else {}),
            "motion_reference": self.motion.reference,
            "site_reference": self.reference,
            "reference_conversion": self.to_site,
            "bedrock_ratio": self.vs600_ratio,
            "intensity_relation": self.options.intensity_relation,
        }

    def caveats(self) -> Caveats:
        """Those that its settings do not tell."""
        found, site = passed_on(*self.rasters), self.site
        if isinstance(site, sites.FactorRaster) and site.sigma == Constant(site.factors.name, 0.0):
            found["no_factor_sigma"] = {}
        if isinstance(site, sites.Avs30Ground) and not self._avs30:
            found["shakemap_ground"] = {}
        return found

    def _own_site_model(self) -> sites.SiteModel | None:
        options, inputs = self.options, self._inputs
        if options.nonlinear and options.amplification:
            raise SiteAmpError(
                tr(
                    "An amplification raster and the non-linear site model would count the site "
                    "effects twice. Use one of them."
                )
            )
        if options.nonlinear:
            return sites.NonlinearGround(options.nonlinear, inputs, is_modelled=bool(self.source))
        if not options.amplification:
            return None
        factors, sigma = inputs.factors(options.amplification)
        return sites.FactorRaster(factors, sigma, reference_of(factors, options.reference))

    def _motion(self) -> motions.ModelledMotion | motions.GivenMotion:
        options, inputs, source = self.options, self._inputs, self.source
        has_site_terms = bool(source) and options.model == "morikawa_fujiwara"
        if options.d1400 is not None and not has_site_terms:
            self.log.warn(tr("D1400 is not used, as only Morikawa & Fujiwara have a term for it."))
        given = options.bedrock_reference, options.bedrock_sigma_log10, inputs
        if options.bedrock:
            return motions.raster_motion(options.bedrock, *given)
        if not source:
            return motions.shakemap_motion(Path(options.shakemap or ""), *given)
        d1400 = self._d1400() if has_site_terms else None
        motion = motions.ModelledMotion(source, options.model, options.event_type, d1400)
        motion.warn_of_limits(self.log)
        return motion

    def _d1400(self) -> GridInput | None:
        source = self.options.d1400
        if self.site and self.site.reference == SEISMIC_BEDROCK:
            if source is not None:
                self.log.warn(
                    tr("D1400 is not used, as factors on seismic bedrock include the deep ground.")
                )
            return None
        if source is None:
            self.log.warn(
                tr(
                    "No D1400 is given, so the model's neutral {depth:g} m is assumed. Deep basins "
                    "will come out low.",
                    depth=NEUTRAL_D1400_M,
                )
            )
            return None
        d1400 = self._inputs.open(source, _D1400)
        refuse_kilometres(d1400.sample(), d1400.name, _DEEPEST_BASIN_KM)
        return d1400

    def _avs30_ground(self) -> sites.SiteModel | None:
        if self._avs30:
            return sites.Avs30Ground(self._avs30, self.motion.has_site_terms)
        if isinstance(self.motion, motions.GivenMotion) and self.motion.avs30:
            self.log.info(tr("No ground is given, so ShakeMap's own Vs30 is put back."))
            return sites.Avs30Ground(self.motion.avs30, by_model_terms=False, adds_sigma=False)
        self.log.warn(
            tr(
                "No amplification raster or AVS30 is given, so the map is of bedrock and not of "
                "the surface."
            )
        )
        return None

    def _reference(self) -> str:
        if self.site:
            return self.site.reference
        is_known = self.motion.reference in conversion.PGV_OVER_VS600
        has_ratio = is_known or self.options.bedrock_ratio is not None
        return conversion.ENGINEERING_BEDROCK if has_ratio else self.motion.reference

    def _conversion(self) -> float:
        pair = self.motion.reference, self.reference
        lacking = conversion.references_lacking_a_ratio(*pair)
        if lacking:
            self.vs600_ratio = self.options.bedrock_ratio
        elif self.options.bedrock_ratio is not None:
            self.log.warn(tr("The bedrock ratio is not used, as these references need none."))
        if lacking == [self.reference] and self.vs600_ratio is None:
            self.vs600_ratio = self._estimated_ratio()
        if pair == ("local", "local"):
            self.log.warn(tr("The two local reference sites are taken to be the same site."))
        ratio = conversion.pgv_ratio(*pair, self.vs600_ratio)
        if lacking == [SEISMIC_BEDROCK] and self.vs600_ratio and self.vs600_ratio < 1:
            self.log.warn(
                tr(
                    "A bedrock ratio of {ratio:.3g} has Vs 600 m/s ground shake less than seismic "
                    "bedrock. Check it, and the rasters that it came from.",
                    ratio=self.vs600_ratio,
                )
            )
        if pair[0] != pair[1]:
            self.log.info(
                tr(
                    "PGV on {motion} is multiplied by {ratio:.3g}, to give PGV on {reference}.",
                    motion=tr(REFERENCES[pair[0]]),
                    ratio=ratio,
                    reference=tr(REFERENCES[pair[1]]),
                )
            )
        return ratio

    def _estimated_ratio(self) -> float | None:
        if not (isinstance(self.site, sites.FactorRaster) and isinstance(self._avs30, RasterBand)):
            return None
        estimate = self.site.vs600_ratio(self._avs30)
        values = {"factors": self.site.factors.name, "avs30": self._avs30.name}
        if estimate.cells < _LEAST_CELLS_FOR_A_RATIO:
            raise SiteAmpError(
                tr(
                    "{factors} and {avs30} overlap too little to estimate the bedrock ratio. Check "
                    "their extents and CRSs, or give the ratio.",
                    **values,
                )
            )
        self.log.info(
            tr(
                "The bedrock ratio is {ratio:.3g}, from {cells:,} cells of {factors} that {avs30} "
                "covers; they scatter by {scatter_log10:.2f} in log10. AVS30 thus sets the level "
                "of the map, and the factors its pattern.",
                **estimate._asdict(),
                **values,
            )
        )
        return estimate.ratio
