"""Things that go wrong with disks, for the length of a block."""

import ctypes
import os
from contextlib import contextmanager

import pytest


@contextmanager
def full_disk(file_bytes):
    """No file can grow beyond this."""
    resource = pytest.importorskip("resource")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (file_bytes, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


@contextmanager
def read_only(folder):
    """Root gives up, meanwhile, its power to ignore permissions."""
    libc, header, powers = ctypes.CDLL(None), (ctypes.c_uint32 * 2)(), (ctypes.c_uint32 * 6)()
    header[0], override_permissions = 0x20080522, 1 << 1
    assert libc.capget(header, powers) == 0
    usual, mode = powers[0], folder.stat().st_mode
    folder.chmod(0o555)
    powers[0] &= ~override_permissions
    assert libc.capset(header, powers) == 0
    try:
        yield
    finally:
        powers[0] = usual
        libc.capset(header, powers)
        folder.chmod(mode)


def contents(folder):
    """Hidden files and folders too. QGIS itself saves statistics beside any raster it opens."""
    paths = [path for path in folder.rglob("*") if not path.name.endswith(".aux.xml")]
    return {os.fspath(p.relative_to(folder)): p.is_file() and p.read_bytes() for p in paths}
