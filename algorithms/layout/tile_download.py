"""Fetching tiles through QGIS's network, with its proxy and cache, and never waiting long."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Sequence
from typing import Any

from qgis.core import QgsNetworkAccessManager
from qgis.PyQt.QtCore import QEventLoop, QTimer, QUrl
from qgis.PyQt.QtGui import QImage
from qgis.PyQt.QtNetwork import QNetworkReply, QNetworkRequest

from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.science.spatial.tiles import Tile

PATIENCE_S = 6.0
"""The server is given this long to begin, or to resume."""
# Each tile that arrives earns it this much more time, so a slow server is given up too.
_SECONDS_PER_TILE = 0.25
_AT_ONCE, _MOST_FAILURES_IN_A_ROW, _POLL_MS = 6, 6, 5


def download(url: str, tiles: Sequence[Tile], log: Log) -> tuple[dict[Tile, bytes], str]:
    """The images that came, and why any others did not. A tile that the server does not have,
    such as one of the open sea, is empty. Each is tried twice."""
    waiting, retried, found = deque(tiles), set[Tile](), dict[Tile, bytes]()
    replies: dict[Tile, Any] = {}
    deadline_s, failures, cause = time.monotonic() + PATIENCE_S, 0, ""
    try:
        while (waiting or replies) and failures < _MOST_FAILURES_IN_A_ROW:
            while waiting and len(replies) < _AT_ONCE:
                tile = waiting.popleft()
                replies[tile] = _request(url, tile)
            _let_replies_come()
            log.progress(len(found) / len(tiles))
            for tile in [tile for tile, reply in replies.items() if reply.isFinished()]:
                image, fault = _read(replies.pop(tile))
                failures, cause = (failures + 1, fault) if fault else (0, cause)
                if not fault:
                    found[tile] = image
                    deadline_s = min(deadline_s + _SECONDS_PER_TILE, time.monotonic() + PATIENCE_S)
                elif tile not in retried:
                    retried.add(tile)
                    waiting.append(tile)
            if (waiting or replies) and time.monotonic() > deadline_s:
                return found, tr("the server is too slow")
    finally:
        for reply in replies.values():
            reply.abort()
            reply.deleteLater()
    return found, cause


def _request(url: str, tile: Tile) -> Any:
    for place, number in zip(("{z}", "{x}", "{y}"), tile):
        url = url.replace(place, str(number))
    request, attributes = QNetworkRequest(QUrl(url)), QNetworkRequest.Attribute
    request.setAttribute(
        attributes.RedirectPolicyAttribute, QNetworkRequest.RedirectPolicy.NoLessSafeRedirectPolicy
    )
    return QgsNetworkAccessManager.instance().get(request)


def _let_replies_come() -> None:
    loop = QEventLoop()
    QTimer.singleShot(_POLL_MS, loop.quit)
    loop.exec()


def _read(reply: Any) -> tuple[bytes, str]:
    """The image, or the fault."""
    reply.deleteLater()
    if reply.error() == QNetworkReply.NetworkError.ContentNotFoundError:
        return b"", ""
    if reply.error() != QNetworkReply.NetworkError.NoError:
        return b"", reply.errorString() or tr("the server does not answer")
    data = bytes(reply.readAll())
    # A proxy may answer with a page of its own.
    return (b"", tr("the answer is not an image")) if QImage.fromData(data).isNull() else (data, "")
