"""A loopback server of synthetic tiles, in the manner of a pale street map."""

import io
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from PIL import Image, ImageDraw


def street_tile(zoom, column, row):
    """Tinted blocks, and a black street along the top and the left edge."""
    image = Image.new("RGB", (256, 256), "#fafafa")
    draw = ImageDraw.Draw(image)
    draw.rectangle((40, 40, 120, 120), "#ffe6be")
    draw.rectangle((140, 140, 230, 230), "#bed2ff")
    draw.rectangle((0, 0, 255, 1), "#000000")
    draw.rectangle((0, 0, 1, 255), "#000000")
    return image


class TileServer(ThreadingHTTPServer):
    """`answer` takes a tile's zoom, column and row, and gives an image, bytes or a status."""

    def __init__(self, answer=street_tile):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.answer, self.delay_s, self.asked = answer, 0.0, []
        self.url = f"http://127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()

    def handle_error(self, request, client_address):
        """A client that gives up breaks the pipe."""


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        tile = tuple(map(int, self.path.removesuffix(".png").split("/pale/")[1].split("/")))
        self.server.asked.append(tile)
        time.sleep(self.server.delay_s)
        body = self.server.answer(*tile)
        if isinstance(body, int):
            self.send_error(body)
            return
        if not isinstance(body, bytes):
            body.save(file := io.BytesIO(), "PNG")
            body = file.getvalue()
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass
