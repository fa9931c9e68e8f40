"""The Processing models in resources/models, as entries of the toolbox."""

from __future__ import annotations

from importlib import resources
from pathlib import Path

from qgis.core import QgsProcessingModelAlgorithm

from siteamp_qgis.language import tr


def model_files() -> list[Path]:
    folder = Path(str(resources.files("siteamp_qgis.resources"))) / "models"
    return sorted(folder.glob("*.model3"))


class ShippedModel(QgsProcessingModelAlgorithm):
    """Its id is its file's name, whatever the language. The file's English is translated here."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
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

    def createInstance(self) -> ShippedModel:
        return ShippedModel(self._path)
