"""The notebooks, run by Jupyter's own runner."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import siteamp_qgis

FOLDER = Path(__file__).parents[2] / "notebooks"


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_on_the_public_api_and_draws_each_map(path, tmp_path, monkeypatch):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in cells), "Clear its outputs."
    code = "\n".join(cell.source for cell in cells)
    assert set(re.findall(r"\bsiteamp(?:_qgis)?\.(\w+)", code)) <= set(siteamp_qgis.__all__)

    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    NotebookClient(notebook, timeout=300).execute(cwd=str(tmp_path))
    for cell in cells:
        has_picture = any("image/png" in output.get("data", {}) for output in cell.outputs)
        assert has_picture == (".plot(" in cell.source)
