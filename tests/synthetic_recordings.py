"""One small synthetic recording in each format, and a way to read a folder whole."""

import io

import numpy as np
import obspy

from siteamp_qgis.base.log import Log
from siteamp_qgis.inputs.records.folder import ReadOptions, RecordingFolder

COUNTS = np.random.default_rng(1).integers(-900, 900, (3, 400)) * [[1], [2], [3]]
"""North, east and up at 100 Hz."""
START = obspy.UTCDateTime(2020, 1, 2, 3, 4, 5)


def read(path, **options):
    """What the folder holds, and the cause for each source that is skipped."""
    folder = RecordingFolder(path, Log(), ReadOptions(**options))
    return list(folder.items()), dict(folder.skipped)


def rows(columns, separator):
    return "".join(
        separator.join(f"{cell:.10g}" for cell in row) + "\n" for row in np.transpose(columns)
    )


def saf(counts=COUNTS):
    header = (
        f"SAMP_FREQ = 100\nNDAT = {counts.shape[1]:010}\nCH0_ID = S Z\nCH1_ID = S N\nCH2_ID = S E\n"
    )
    return f"SESAME ASCII data format (saf) v. 1\n{header}####---\n" + rows(counts[[2, 0, 1]], " ")


def cityshark(counts=COUNTS):
    header = (
        "Original file name: 01020304.001\nChannel number: 3\nStarting date: 02.01.2020\n"
        f"Starting time: 03:04:05.000\nSample rate: 100 Hz\nSample number: {counts.shape[1]}\n"
        "Latitude :  35 30.000 N\nLongitude: 139 15.000 E\nMaximum amplitude: 2700 / 131072\n"
    )
    return header + rows(counts[[2, 0, 1]], "\t")


def jma(gal=COUNTS, position=(35.5, 139.25)):
    header = (
        f"SITE CODE= 9AB見本観測点,35.0,139.0, 10,5.0\n LAT.= {position[0]}\n LON.= {position[1]}\n"
        " SAMPLING RATE= 100Hz\n UNIT  = gal(cm/s/s)\nINITIAL TIME = 2020 01 02 03 04 05\n "
        "NS,EW,UD\n"
    )
    return header + rows(gal, ",")


def columns(samples=COUNTS, header="time,NS (gal),EW (gal),UD (gal)", rate_hz=100):
    return f"{header}\n" + rows([np.arange(samples.shape[1]) / rate_hz, *samples], ",")


def trace(counts, channel, late_s=0.0, station="STA"):
    header = {
        "station": station,
        "channel": channel,
        "sampling_rate": 100,
        "starttime": START + late_s,
    }
    return obspy.Trace(np.asarray(counts, dtype=np.int32), header)


def packed(traces, kind="MSEED"):
    buffer = io.BytesIO()
    obspy.Stream(traces).write(buffer, kind, **({"reclen": 512} if kind == "MSEED" else {}))
    return buffer.getvalue()


def miniseed(counts=COUNTS):
    return packed([trace(row, f"HH{letter}") for row, letter in zip(counts, "NEZ")])


def win(counts=COUNTS):
    """Blocks of a second: each channel's first sample, then differences of two bytes."""
    blocks = b""
    for second, part in enumerate(np.split(counts, counts.shape[1] // 100, axis=1)):
        block = bytes.fromhex(f"2001020304{second:02}")
        for number, row in enumerate(part, 1):
            block += bytes([0xA1, number, 0x20, 100]) + row[:1].astype(">i4").tobytes()
            block += np.diff(row).astype(">i2").tobytes()
        blocks += (len(block) + 4).to_bytes(4, "big") + block
    return blocks
