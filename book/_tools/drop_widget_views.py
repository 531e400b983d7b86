"""Remove stored views of widgets from the notebooks that are named on the command line.

A view points into a kernel that has gone, so JupyterLab would show an error in its place. Without
it, the reader sees the widget's plain text, which says to run the cell.
"""

import sys

import nbformat

for path in sys.argv[1:]:
    notebook = nbformat.read(path, as_version=4)
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)
    notebook.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
    nbformat.write(notebook, path)
