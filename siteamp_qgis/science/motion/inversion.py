"""Spectral inversion: source, path and site at each frequency (Hayakawa 2015, section 2.1.2)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.special import stdtrit

from siteamp_qgis.base.arrays import Booleans, Floats, Integers
from siteamp_qgis.base.log import Log
from siteamp_qgis.science.motion.separation import Network, separate

_LEAST_FREQUENCIES_FOR_A_LAW = 3


@dataclass(frozen=True)
class PathModel:
    """Q = q0 f^q_exponent is held if q0 is given, and else found at each frequency."""

    velocity_km_s: float
    spreading: float
    q0: float | None
    q_exponent: float


@dataclass(frozen=True)
class PowerLaw:
    q0: float
    exponent: float
    q0_error_log10: float
    exponent_error: float
    low_hz: float
    high_hz: float


@dataclass(frozen=True)
class Inversion:
    """The last axis is frequency. Terms, errors and residuals are log10, NaN where unknown."""

    frequency_hz: Floats
    site: Floats
    site_error: Floats
    site_records: Integers
    is_reference: Booleans
    source: Floats
    """The spectrum at 1 km."""
    source_error: Floats
    inverse_q: Floats
    inverse_q_error: Floats
    is_q_resolved: Booleans
    """Whether the 95% interval of 1/Q lies above 0."""
    sigma: Floats
    residual: Floats
    law: PowerLaw | None

    @property
    def is_solved(self) -> Booleans:
        return ~np.isnan(self.inverse_q)


def invert(
    network: Network,
    distance_km: Floats,
    frequency_hz: Floats,
    amplitude: Floats,
    known: Floats | None,
    model: PathModel,
    least_records: int,
    log: Log,
) -> Inversion:
    """`known` is (stations, frequencies): log10 of the reference stations' factors, else NaN."""
    count = len(frequency_hz)
    site, site_error = np.full((2, network.station_count, count), np.nan)
    source, source_error = np.full((2, network.event_count, count), np.nan)
    inverse_q, inverse_q_error, sigma, freedom = np.full((4, count), np.nan)
    site_records, is_reference = np.zeros(site.shape, dtype=int), np.zeros(site.shape, dtype=bool)
    residual, influence = np.full(amplitude.shape, np.nan), np.zeros(amplitude.shape)
    spreading = model.spreading * np.log10(distance_km)
    for index, hz in log.steps(enumerate(frequency_hz)):
        values = np.log10(amplitude[:, index]) + spreading
        path = (-math.pi * hz * math.log10(math.e) / model.velocity_km_s * distance_km)[:, None]
        held = 1 / (model.q0 * hz**model.q_exponent) if model.q0 else None
        if held:
            values, path = values - held * path[:, 0], path[:, :0]
        reference = None if known is None else known[:, index]
        found = separate(network, values, path, reference, least_records, log)
        if found is None:
            continue
        site[:, index], site_error[:, index] = found.station, found.station_error
        source[:, index], source_error[:, index] = found.event, found.event_error
        site_records[:, index], is_reference[:, index] = found.station_records, found.is_reference
        sigma[index], freedom[index] = found.sigma, found.degrees_of_freedom
        residual[:, index], inverse_q[index] = found.residual, held or found.path[0]
        if not held:
            inverse_q_error[index] = found.path_error[0]
            influence[:, index] = found.path_influence[:, 0]
    is_resolved = inverse_q > stdtrit(np.fmax(freedom, 1), 0.975) * inverse_q_error + 1e-9
    law = _power_law(frequency_hz, inverse_q, inverse_q_error, is_resolved, influence)
    return Inversion(
        frequency_hz=frequency_hz,
        site=site,
        site_error=site_error,
        site_records=site_records,
        is_reference=is_reference,
        source=source,
        source_error=source_error,
        inverse_q=inverse_q,
        inverse_q_error=inverse_q_error,
        is_q_resolved=is_resolved,
        sigma=sigma,
        residual=residual,
        law=law,
    )


def _power_law(
    frequency_hz: Floats, inverse_q: Floats, error: Floats, is_resolved: Booleans, influence: Floats
) -> PowerLaw | None:
    """Fitted to 1/Q, whose errors are normal, from the lowest to the highest resolved frequency."""
    resolved_hz = frequency_hz[is_resolved]
    if len(resolved_hz) < _LEAST_FREQUENCIES_FOR_A_LAW:
        return None
    is_in = (frequency_hz >= resolved_hz[0]) & (frequency_hz <= resolved_hz[-1]) & ~np.isnan(error)
    slope, intercept = np.polyfit(np.log10(resolved_hz), -np.log10(inverse_q[is_resolved]), 1)
    log_hz, observed, error = np.log10(frequency_hz[is_in]), inverse_q[is_in], error[is_in] + 1e-15
    fit = least_squares(
        lambda law: (10 ** -(law[0] + law[1] * log_hz) - observed) / error, [intercept, slope]
    )
    # Neighbouring frequencies share their errors, so each record's are carried through together.
    by_record = (influence[:, is_in] / error) @ np.linalg.pinv(fit.jac).T
    misfit = math.sqrt(max(2 * fit.cost / (len(observed) - 2), 1))
    errors = misfit * np.linalg.norm(by_record, axis=0)
    return PowerLaw(10 ** fit.x[0], fit.x[1], errors[0], errors[1], resolved_hz[0], resolved_hz[-1])
