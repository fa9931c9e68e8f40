"""What all the algorithms share: their identity, and how a run succeeds or fails."""

from __future__ import annotations

from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingException
from qgis.PyQt.QtGui import QIcon

from siteamp_qgis.base.errors import Cancelled, SiteAmpError, missing_package
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.staging import staged_files

from .crs_cache import leave_worker_thread
from .form import Form
from .gdal_errors import quietly
from .help_pages import page_url
from .labels import with_label
from .thread_state import keep_thread_state

if TYPE_CHECKING:
    from .inputs import Inputs
    from .outputs import Outputs

GROUPS = {
    "stations": translatable("Stations"),
    "maps": translatable("Maps"),
    "ground": translatable("Ground"),
    "shaking": translatable("Shaking"),
}
"""Each is a folder of algorithms."""


def plugin_icon() -> QIcon:
    return QIcon(str(resources.files("siteamp_qgis.resources") / "icons" / "siteamp.svg"))


class SiteAmpAlgorithm(QgsProcessingAlgorithm):
    ID: str
    TITLE: str
    TAGS: str
    HELP: str
    """Paragraphs separated by blank lines."""

    def declare(self, form: Form) -> None:
        raise NotImplementedError

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        raise NotImplementedError

    def name(self) -> str:
        return self.ID

    def displayName(self) -> str:
        return tr(self.TITLE)

    def group(self) -> str:
        return tr(GROUPS[self.groupId()])

    def groupId(self) -> str:
        return type(self).__module__.split(".")[-2]

    def tags(self) -> list[str]:
        return self.TAGS.split(", ")

    def icon(self) -> QIcon:
        return plugin_icon()

    def shortHelpString(self) -> str:
        return "\n".join(tr(" ".join(paragraph.split())) for paragraph in self.HELP.split("\n\n"))

    def helpUrl(self) -> str:
        return page_url(f"reference/{self.name()}")

    def createInstance(self) -> SiteAmpAlgorithm:
        return type(self)()

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        self.declare(Form(self))

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        """Of a table that it cannot open as a layer, QGIS says only that it is not found."""
        with quietly():
            is_valid, message = super().checkParameterValues(parameters, context)
        for definition in [] if is_valid else self.parameterDefinitions():
            path = parameters.get(definition.name())
            is_named = definition.type() == "source" and isinstance(path, str) and path in message
            if is_named and Path(str(path)).is_file():
                return False, tr(
                    "QGIS cannot open {file} as a layer. If it is a table, save it as UTF-8 CSV "
                    "with the header in its first line.",
                    file=path,
                )
        return is_valid, with_label(self, message)

    def processAlgorithm(
        self, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> dict[str, Any]:
        keep_thread_state()
        log, to_load = FeedbackLog(feedback), context.layersToLoadOnCompletion()
        try:
            return self._run(parameters, context, log)
        except Cancelled:
            # A batch would go on to load an earlier run's file as if it were the result.
            context.setLayersToLoadOnCompletion(to_load)
            log.warn(tr("Cancelled. No file has been written or changed by this step."))
            return {}
        except SiteAmpError as error:
            message = str(error)
        except MemoryError:
            message = tr(
                "There is not enough memory. Use larger cells, a smaller area or fewer stations."
            )
        except ImportError as error:
            message = missing_package(error)
        finally:
            leave_worker_thread()
        # Raised out here so that QGIS has no chain of causes to print.
        raise QgsProcessingException(message)

    def _run(self, parameters: dict[str, Any], context: Any, log: Log) -> dict[str, Any]:
        from .inputs import Inputs
        from .outputs import Outputs

        inputs = Inputs(self, parameters, context, log)
        sources = inputs.files()
        with staged_files(path for path, _ in sources) as files:
            outputs = Outputs(self, parameters, context, files, log)
            outputs.refuse_to_replace(sources)
            self.execute(inputs, outputs, log)
            log.checkpoint()
        return outputs.finish()


class FeedbackLog(Log):
    def __init__(self, feedback: Any) -> None:
        super().__init__()
        self._feedback = feedback

    def _show(self, message: str, is_warning: bool) -> None:
        if self._feedback:
            (self._feedback.pushWarning if is_warning else self._feedback.pushInfo)(message)

    def _show_progress(self, fraction: float) -> None:
        if self._feedback:
            self._feedback.setProgress(100 * fraction)

    def is_cancelled(self) -> bool:
        return bool(self._feedback and self._feedback.isCanceled())
