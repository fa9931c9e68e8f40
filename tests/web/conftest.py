"""A real browser that reaches nothing but this machine, and a server of our own."""

import io
import os
import re
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from PIL import Image

from siteamp_qgis.base.base_maps import GSI_SERVER_VARIABLE

LEAFLET = Path(__file__).parent / "node_modules" / "leaflet"
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture(scope="session")
def leaflet():
    """The npm package."""
    if not LEAFLET.is_dir():
        pytest.skip("Leaflet is not installed in tests/web; scripts/setup.sh does that")
    return LEAFLET


@pytest.fixture(scope="module")
def browser(leaflet):
    program = shutil.which("chromium")
    if program is None or os.environ.get("SITEAMP_NO_BROWSER"):
        pytest.skip("Chromium is not installed")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        started = playwright.chromium.launch(executable_path=program, args=_FLAGS)
        yield started
        started.close()


class _Site(SimpleHTTPRequestHandler):
    """Files, and a white tile for any address under /tiles."""

    def do_GET(self):
        self.server.paths.append(self.path)
        if not self.path.startswith("/tiles/"):
            return super().do_GET()
        tile = io.BytesIO()
        Image.new("RGB", (256, 256), "white").save(tile, "PNG")
        self.send_response(200)
        self.end_headers()
        self.wfile.write(tile.getvalue())

    def log_message(self, *_):
        pass


@pytest.fixture
def site(tmp_path, monkeypatch):
    """Serves tmp_path at `site.url`, stands in for GSI, and notes requests in `site.paths`."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(_Site, directory=str(tmp_path)))
    server.url, server.paths = f"http://127.0.0.1:{server.server_port}", []
    monkeypatch.setenv(GSI_SERVER_VARIABLE, f"{server.url}/tiles")
    threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


@pytest.fixture
def visit(browser, leaflet, site):
    """Opens a path or an address. `cdn` turns a file of the npm package into the CDN's answer:
    its bytes, None for a refusal, or ... for silence."""
    contexts, errors = [], []

    def open_page(address, cdn=Path.read_bytes, **device):
        def answer(route):
            package, _, file = route.request.url.rpartition("/dist/")
            page.outside.append(route.request.url)
            body = cdn(leaflet / "dist" / file) if "/leaflet@" in package else None
            if not isinstance(body, bytes):
                return route.abort() if body is None else None
            kind = "text/css" if file.endswith(".css") else "text/javascript"
            headers = {"Access-Control-Allow-Origin": "*"}
            route.fulfill(body=body, content_type=kind, headers=headers)

        contexts.append(
            browser.new_context(**{"viewport": {"width": 900, "height": 560}, **device})
        )
        page = contexts[-1].new_page()
        page.outside = []
        page.on("pageerror", lambda error: errors.append(error))
        page.route(re.compile(f"^(?!{re.escape(site.url)}/)http"), answer)
        url = address.as_uri() if isinstance(address, Path) else address
        page.goto(url, wait_until="domcontentloaded")
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not errors
