"""A seeded mutation fuzzer. A parser may read its input or raise SiteAmpError, and nothing else.

SITEAMP_FUZZ is the number of inputs for each parser, and SITEAMP_FUZZ_SEED chooses them.
"""

import os
import re
import resource
import signal
import time
import traceback
import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from siteamp_qgis import SiteAmpError

SEED = int(os.environ.get("SITEAMP_FUZZ_SEED", 0))
_HANG_S, _MOST_BYTES, _SHRINKING_S, _MOST_S_FOR_EACH_INPUT = 3, 2**29, 4, 0.25
_NUMBERS = [
    *b"0 -1 1 2 0.5 -0 1e-320 1e30 1e308 -1e308 9e999 nan inf NaN 99999 4294967296 1,5 - .".split(),
    *(b"", b"9" * 19, b"9" * 400, b"9" * 5000, "²".encode(), "１".encode(), "欠測".encode()),
]
_VALUES = [*b'null true [] {} [[]] [1] [null] {"a":1} "" "x" "{0}" "\\ud800" 0 -1 1.5'.split()]
_MARKS = [
    *(bytes([mark]) for mark in b"\0\n\r\t ,;|\"'#=:()[]{}<>&/\\-.eE019aNxyz\x1a\x81\xb1\xff"),
    *(each.encode() for each in ("\ufeff", "\u2028", "\x85", "°", "、", "度", "lat", "f0", "no")),
    *(b"\xff\xfe", b"\xfe\xff", b"1,", b"1 ", b"a,", b"<a>", b"\xff" * 4, b"\0" * 4),
]
_NUMBER = re.compile(rb"-?\d+(\.\d+)?")
_VALUE = re.compile(rb'"[^"\n]*"|\[[^][]*\]|\{[^{}]*\}|(?<=[:\[, ])[\w.-]+')
_WORD, _LINE = re.compile(rb"[\w\x80-\xff]+"), re.compile(rb"(?m)^.*\n")


class Hang(BaseException):
    """Not an Exception, which a parser might catch."""


def _changed_once(data, random):
    def pick(items):
        return items[random.integers(len(items))]

    # Headers come first, and are where most can go wrong.
    reach = min(pick([600, len(data)]), len(data))

    def span(pattern):
        return pick([each.span() for each in pattern.finditer(data, 0, reach)] or [(0, 0)])

    at = int(random.integers(reach + 1))
    (start, end), options = pick(
        [
            lambda: (span(_NUMBER), _NUMBERS),
            lambda: (span(_NUMBER), _NUMBERS),
            lambda: (span(_VALUE), _VALUES),
            lambda: (span(_WORD), [b"", data[slice(*span(_WORD))]]),
            lambda: (span(_LINE), [b"", data[slice(*span(_LINE))]]),
            lambda: ((at, at), [data[slice(*span(pick([_LINE, _WORD])))][:60] * pick([1, 40])]),
            lambda: ((at, at + pick([0, 1, 4])), _MARKS),
            lambda: ((at, at), [pick(_MARKS) * pick([3, 30, 3000, 30_000])]),
            lambda: ((at, at + 1), [random.bytes(1)]),
            lambda: ((at, at + pick([1, 10, 100, len(data)])), [b""]),
        ]
    )()
    return data[:start] + pick(options) + data[end:]


def mutated(data, random):
    for _ in range(random.choice([1, 1, 1, 2, 2, 3, 6])):
        data = _changed_once(data, random)
    return data


@contextmanager
def _bounded():
    """By CPU time, so that a busy machine does not look like a hang."""

    def stop(*_):
        raise Hang

    limits, handler = resource.getrlimit(resource.RLIMIT_AS), signal.signal(signal.SIGPROF, stop)
    in_use = int(Path("/proc/self/statm").read_text("ascii").split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (in_use + _MOST_BYTES, limits[1]))
    signal.setitimer(signal.ITIMER_PROF, _HANG_S)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("error", category=RuntimeWarning, module="siteamp_qgis")
            yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, handler)
        resource.setrlimit(resource.RLIMIT_AS, limits)


def fault(parse, data):
    """The kind and place of what went wrong; None if nothing did."""
    try:
        with _bounded():
            parse(data)
    except SiteAmpError:
        return None
    except (Exception, Hang) as error:
        frames = traceback.extract_tb(error.__traceback__)
        ours = [each for each in frames if re.search("(siteamp_qgis|algorithms)/", each.filename)]
        last = (ours or frames)[-1]
        return f"{type(error).__name__} at {Path(last.filename).name}:{last.lineno}"
    return None


def _shrunk(parse, data, found):
    size, deadline = len(data) // 2, time.process_time() + _SHRINKING_S
    while size and not found.startswith("Hang"):
        at = 0
        while at < len(data) and time.process_time() < deadline:
            shorter = data[:at] + data[at + size :]
            data, at = (shorter, at) if fault(parse, shorter) == found else (data, at + size)
        size //= 2
    return data


def fuzz(parse, samples, count):
    """Each distinct fault, with a small input that shows it."""
    for sample in samples:
        parse(sample)
    count, random, found = (
        int(os.environ.get("SITEAMP_FUZZ", count)),
        np.random.default_rng(SEED),
        {},
    )
    deadline = time.process_time() + 10 + count * _MOST_S_FOR_EACH_INPUT
    for number in range(count):
        data = mutated(samples[number % len(samples)], random)
        kind = fault(parse, data)
        if kind and kind not in found:
            found[kind] = _shrunk(parse, data, kind)
        if time.process_time() > deadline:
            break
    return found
