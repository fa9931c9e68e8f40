"""The Processing models in resources/models, as entries of the toolbox."""

from __future__ import annotations

from importlib import resources
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessing, QgsProcessingException, QgsProcessingModelAlgorithm

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.staging import staged_files

from .gdal_errors import quietly
from .help_pages import page_url
from .labels import with_label
from .opening import open_for_dialog

_PRINTING = "siteamp:microzonation_map"
_RESULT_SUFFIXES = (".gpkg", ".html", ".pdf", ".png", ".tif")


def model_files() -> list[Path]:
    folder = Path(str(resources.files("siteamp_qgis.resources"))) / "models"
    return sorted(folder.glob("*.model3"))


def _files_within(paths: list[str]) -> list[str]:
    """Of the input folders, less what may be the results of an earlier run."""
    files = (file for path in paths if Path(path).is_dir() for file in Path(path).rglob("*.*"))
    return [str(file) for file in files if file.suffix.lower() not in _RESULT_SUFFIXES]


class ShippedModel(QgsProcessingModelAlgorithm):
    """Its id is its file's name, whatever the language. The file's English is translated here."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        self._sheets: dict[str, str] = {}
        self.fromFile(str(path))
        for parameter in self.parameterDefinitions():
            parameter.setDescription(tr(parameter.description()))
            if parameter.type() == "enum":
                parameter.setOptions([tr(option) for option in parameter.options()])
        for output in self.outputDefinitions():
            output.setDescription(tr(output.description()))

    def name(self) -> str:
        return self._path.stem

    def displayName(self) -> str:
        return tr(super().displayName())

    def group(self) -> str:
        return tr("Models")

    def groupId(self) -> str:
        return "models"

    def shortHelpString(self) -> str:
        paragraphs = self.helpContent().get("ALG_DESC", "").split("\n\n")
        return "\n".join(tr(" ".join(paragraph.split())) for paragraph in paragraphs)

    def helpUrl(self) -> str:
        return page_url(f"reference/{self.name()}")

    def createInstance(self) -> ShippedModel:
        return ShippedModel(self._path)

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        is_valid, message = super().checkParameterValues(parameters, context)
        return is_valid, with_label(self, message)

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        try:
            self._check_destinations(parameters, context)
        except ImportError:
            # The first step says what to install.
            return True
        except SiteAmpError as error:
            message = str(error)
        else:
            return True
        raise QgsProcessingException(message)

    @quietly()
    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> Any:
        # From qgis_process, QGIS hands the steps nothing for a parameter that was left out.
        inputs = [each for each in self.parameterDefinitions() if not each.isDestination()]
        defaults = {each.name(): each.defaultValue() for each in inputs}
        results = super().processAlgorithm({**defaults, **parameters}, context, feedback)
        steps = self.childAlgorithms().items()
        printed = [f"{name}:OUTPUT" for name, step in steps if step.algorithmId() == _PRINTING]
        self._sheets = {output: results[output] for output in printed if results.get(output)}
        return results

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        for output, path in self._sheets.items():
            open_for_dialog(path, output, feedback)
        return {}

    def _check_destinations(self, parameters: dict[str, Any], context: Any) -> None:
        """A step knows only its own files, so it could replace those of another."""
        from .destinations import destination_text
        from .inputs import Inputs

        sources = [path for path, _ in Inputs(self, parameters, context, Log()).files()]
        with staged_files([*sources, *_files_within(sources)]) as files:
            for output in self.destinationParameterDefinitions():
                text = destination_text(parameters.get(output.name()), context)
                if text not in ("", QgsProcessing.TEMPORARY_OUTPUT):
                    is_folder = output.type() == "folderDestination"
                    (files.stage_folder if is_folder else files.stage)(text)
