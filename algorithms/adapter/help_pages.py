"""Where a page of the manual is on this computer, as HTML in QGIS's language."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsApplication, QgsMessageLog

import siteamp_qgis
from siteamp_qgis.base.language import current_language, tr
from siteamp_qgis.manual.pages import SITE_FOLDER


def page_url(name: str) -> str:
    """The file: URL of a page such as "tutorials/fukui", or "" if it cannot be had.

    It has no fragment, since Windows drops those on the way to the browser.
    """
    package = Path(siteamp_qgis.__file__).resolve().parent
    site = package / SITE_FOLDER
    if not site.is_dir():
        from .plain_site import plain_site

        # A ZIP has the sources inside the package, and a checkout beside it.
        root = package if (package / "docs").is_dir() else package.parent
        try:
            site = plain_site(root, Path(QgsApplication.qgisSettingsDirPath()) / "siteamp_manual")
        except OSError as error:
            # A dialog must open even without its help.
            message = tr("The manual cannot be prepared: {reason}", reason=error)
            QgsMessageLog.logMessage(message, "SiteAmp")
            return ""
    page = site / current_language() / f"{name}.html"
    return page.absolute().as_uri() if page.is_file() else ""
