"""Rewrites the tables of docs/validation/recordings.md."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from pages import data_folder, markdown, rewrite_tables
from peer_hv import by_hvsrpy
from records_references import GEOPSY_PEAKS, PYSHINDO, header_peak_misfits_gal, simulated_errors
from records_transfer import score_pairs

import siteamp_qgis

PAGE = Path(__file__).parents[1] / "docs" / "validation" / "recordings.md"


def reading_table(data: Path) -> str:
    records = siteamp_qgis.record_measures(data / "records")
    misfits = header_peak_misfits_gal(records, data / "records")
    counts = len(records), len(siteamp_qgis.hvsr(data / "microtremor"))
    return markdown(
        [
            "Earthquake records",
            "Microtremors and curves",
            "NIED components",
            "Worst peak difference (gal)",
        ],
        [[*map(str, counts), str(len(misfits)), f"{max(misfits):.4f}"]],
    )


def measures_table(data: Path) -> str:
    records = siteamp_qgis.record_measures(data / "records")
    records = records[records["sensor"] == "surface"].set_index("name")
    fields = {"intensity": 3, "si_ns": 3, "si_ew": 3, "pga": 2}
    rows = [
        [
            name,
            *(
                f"{records.loc[name, f]:.{d}f} / {v:.{d}f}"
                for (f, d), v in zip(fields.items(), values)
            ),
        ]
        for name, values in PYSHINDO.items()
    ]
    return markdown(["Record", "Intensity", "SI NS (cm/s)", "SI EW (cm/s)", "PGA (gal)"], rows)


def hv_table(data: Path) -> str:
    rows = []
    for name, geopsy in GEOPSY_PEAKS.items():
        path = data / "microtremor" / name
        cells = [name, f"{geopsy[0]:.3f} Hz, {geopsy[1]:.2f}"]
        for ratio in (5, 0):
            [row] = siteamp_qgis.hvsr(path, transient_ratio=ratio).itertuples()
            f0, a0 = np.divide((row.f0, row.a0), geopsy) - 1
            cells.append(f"{f0:+.1%}, {a0:+.1%} ({row.windows})")
        f0, a0 = np.divide(by_hvsrpy(path).mean_curve_peak(), geopsy) - 1
        rows.append([*cells, f"{f0:+.1%}, {a0:+.1%}"])
    return markdown(["Recording", "Geopsy", "SiteAmp", "Keeping transients", "hvsrpy"], rows)


def cityshark_table(data: Path) -> str:
    path = data / "microtremor" / "170626_0933.201"
    results = {
        "Geopsy": siteamp_qgis.hvsr(f"{path}.hv"),
        "SiteAmp": siteamp_qgis.hvsr(path),
        "20 s windows": siteamp_qgis.hvsr(path, window_s=20),
        "Konno-Ohmachi 20": siteamp_qgis.hvsr(path, bandwidth=20),
    }
    cells = [f"{each['f0'][0]:.3f} Hz, {each['a0'][0]:.2f}" for each in results.values()]
    return markdown(list(results), [cells])


def errors_table() -> str:
    rows = [
        [f"{f0_hz:g} Hz", *(f"{a:.4f} / {b:.4f}" for a, b in simulated_errors(f0_hz, 200).values())]
        for f0_hz in (0.7, 2, 8)
    ]
    return markdown(["Peak", "`f0_error`", "`a0_error`", "`fv_error`"], rows)


def transfer_table(data: Path) -> str:
    scores, rows = score_pairs(data / "records" / "knet"), []
    measures = ["fourier", "pga", "pgv", "intensity"]
    for title, pairs in (("Nearest", scores[scores["is_nearest"]]), ("All", scores)):
        copy = pairs[pairs["method"] == "Copy"]
        span = f"{title} {len(copy)}, {copy['km'].min():.0f} to {copy['km'].max():.0f} km"
        for method, each in pairs.groupby("method", sort=False):
            cells = [f"{np.sqrt((each[measure] ** 2).mean()):.3f}" for measure in measures]
            wins = int((each["fourier"].to_numpy() < copy["fourier"].to_numpy()).sum())
            rows.append([span, str(method), *cells, "" if method == "Copy" else str(wins)])
    headers = [
        "Fourier, 1-5 Hz",
        "PGA",
        "PGV",
        "Intensity",
        "Pairs with a better spectrum than the copy",
    ]
    return markdown(["Pairs", "Method", *headers], rows)


if __name__ == "__main__":
    folder = data_folder()
    tables = {
        "reading": reading_table(folder),
        "measures": measures_table(folder),
        "hv": hv_table(folder),
        "cityshark": cityshark_table(folder),
        "errors": errors_table(),
        "transfer": transfer_table(folder),
    }
    rewrite_tables(PAGE, tables)
