"""docs/tutorial.md runs in a real Jupyter kernel."""

import re
from pathlib import Path

import pytest

TUTORIAL = Path(__file__).parents[1] / "docs" / "tutorial.md"


@pytest.mark.slow
def test_the_tutorial_runs_and_prints_what_it_says(tmp_path):
    from nbclient import NotebookClient
    from nbformat import v4

    blocks = re.findall(r"(?s)```python\n(.*?)```", TUTORIAL.read_text(encoding="utf-8"))
    notebook = v4.new_notebook(cells=list(map(v4.new_code_cell, blocks)))
    NotebookClient(notebook, timeout=170, resources={"metadata": {"path": tmp_path}}).execute()
    for cell in notebook.cells:
        printed = "".join(output.get("text", "") for output in cell.outputs)
        for promise in re.findall(r"print\(.*  # (.*)", cell.source):
            assert promise in printed
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.outputs]
    pages = "".join(data.get("text/html", "") for data in shown)
    assert '<progress value="1.000"' in pages
    assert "turningGlobe" in pages
    # The images are two plots and the still globe.
    assert sum("image/png" in data for data in shown) == 3
