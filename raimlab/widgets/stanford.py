"""The live Stanford diagram."""

import traitlets

from ..core.examples import MODEL
from ..core.model import FIELDS
from .base import Widget, number, script

#: The browser keeps every epoch's error and level, so it draws at most this many.
MAX_EPOCHS = 100_000
_FAULT_MODEL = {name: getattr(MODEL, name).tolist() for name in FIELDS}


class StanfordDiagram(Widget):
    """A Stanford diagram that fills with epochs of the book's five-station model.

    The browser has its own random generator, so its epochs are not those of `Model.sample`.

    Attributes
    ----------
    method : {"bayes", "bayes_fe", "araim"}
        Bayesian RAIM, the same with exclusion above a fault probability of 0.5, or ARAIM.
    alert_limit : float
        In metres.
    tir : float
        The target integrity risk.
    epochs : int
        How many epochs to show, up to 100,000. The browser works through them a few at a time.
    running : bool
        Whether `epochs` keeps growing.
    seed : int
        One seed gives the same epochs to every method.
    """

    _esm = script("stanford")
    _max_epochs = traitlets.Int(MAX_EPOCHS).tag(sync=True)
    _fault_model = traitlets.Dict(_FAULT_MODEL).tag(sync=True)

    method = traitlets.Enum(["bayes", "bayes_fe", "araim"], "bayes").tag(sync=True)
    alert_limit = number(3.0, 0.1, 1000)
    tir = number(1e-3, 1e-100, 0.5)
    epochs = traitlets.Int(2000, min=0, max=MAX_EPOCHS).tag(sync=True)
    running = traitlets.Bool(False).tag(sync=True)
    seed = traitlets.Int(1, min=0, max=2**32 - 1).tag(sync=True)
