"""The tree of fault patterns, pruned live."""

from ..core.examples import EPOCHS
from .base import EpochWidget, number, numbers, script


class PruningTree(EpochWidget):
    """One search of the tree of fault patterns, with the bound on what it loses, and its level.

    The stations are decided in the order given. The posterior is the exact one, with no safeguard.

    Attributes
    ----------
    threshold : float
        A branch is cut if the bound on its weight, before normalisation, is below this.
    tir : float
        The target integrity risk.
    """

    _esm = script("pruning")

    y = numbers(EPOCHS["one fault"])
    threshold = number(1e-11, 1e-300, 1)
    tir = number(1e-3, 1e-100, 0.5)
