"""The book's live figures. They compute in the browser, so they work with no kernel.

In JupyterLab each is an ipywidget: Python reads what was dragged, and setting a trait redraws.
The `Workbench` alone needs a kernel, because it calls the Python library.
"""

from importlib.util import find_spec

if not find_spec("anywidget"):
    raise ModuleNotFoundError('the widgets need the "lab" extra: in a clone, pip install ".[lab]"')

from .inspector import PosteriorInspector
from .map import RangingMap
from .product import MixtureProduct
from .search import LevelSearch
from .separation import AraimExplorer
from .stanford import StanfordDiagram
from .stepper import MessageStepper
from .workbench import Workbench

__all__ = [
    "AraimExplorer",
    "LevelSearch",
    "MessageStepper",
    "MixtureProduct",
    "PosteriorInspector",
    "RangingMap",
    "StanfordDiagram",
    "Workbench",
]
