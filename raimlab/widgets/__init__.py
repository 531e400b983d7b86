"""The book's live figures. They compute in the browser, so they work with no kernel.

In JupyterLab each is an ipywidget: Python reads what was dragged, and setting a trait redraws.
"""

from importlib.util import find_spec

if not find_spec("anywidget"):
    raise ModuleNotFoundError('the widgets need the "lab" extra: in a clone, pip install ".[lab]"')

from .inspector import PosteriorInspector
from .product import MixtureProduct
from .stepper import MessageStepper

__all__ = ["MessageStepper", "MixtureProduct", "PosteriorInspector"]
