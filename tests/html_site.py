"""Reading the manual's HTML, for the tests of the built site and of the plain pages."""

import re
from functools import cache
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urljoin, urlsplit
from urllib.request import url2pathname


class HtmlPage(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.url, self.ids, self.links, self.loads = path.as_uri(), set(), [], []
        source = path.read_text("utf-8")
        self.prose = re.sub(r"(?s)<(pre|code|script)\b.*?</\1>", "", source)
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        values = dict(attributes)
        self.ids.add(values.get("id"))
        for address in filter(None, (values.get("href"), values.get("src"))):
            (self.links if tag == "a" else self.loads).append(urljoin(self.url, address))


def local_path(url):
    return Path(url2pathname(urlsplit(url).path))


@cache
def html_page(path):
    return HtmlPage(path)


def link_faults(site):
    """Links and pictures that lead nowhere, and whatever would be loaded from a network."""
    faults = [
        f"{style.name} loads {address}"
        for style in site.rglob("*.css")
        for address in re.findall(r"(?:url\(|@import )['\"]?(?:https?:)?//\S+", style.read_text())
    ]
    for path in site.rglob("*.html"):
        page, name = html_page(path), path.relative_to(site)
        faults += [f"{name} loads {url}" for url in page.loads if not url.startswith("file:///")]
        local = {url for url in page.links + page.loads if url.startswith("file:")}
        faults += [f"{name} links to {url}" for url in local if not _leads_somewhere(url)]
    return faults


@cache
def _leads_somewhere(url):
    path, anchor = local_path(url), unquote(urlsplit(url).fragment)
    return path.is_file() and (not anchor or anchor in html_page(path).ids)
