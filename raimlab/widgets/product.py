"""The product of two mixtures."""

from typing import Any

import traitlets

from ..core.mixture import GaussianMixture
from .base import Widget, number, numbers, script


class MixtureProduct(Widget):
    """Change two mixtures of two components, and see where each weight of their product comes from.

    Attributes
    ----------
    a_weight, b_weight : float
        The weight of each mixture's first component. The second has the rest.
    a_means, a_stds, b_means, b_stds : list of float
        Two values each, in metres.
    pair : int
        The highlighted pair, as an index into the components of ``a * b``.
    log_scale : bool
        Whether the product is drawn on a log scale.
    """

    _esm = script("product")

    a_weight = number(0.8, 0, 1)
    a_means = numbers([0, 10])
    a_stds = numbers([1, 2])
    b_weight = number(0.7, 0, 1)
    b_means = numbers([9, -4])
    b_stds = numbers([1, 3])
    pair = traitlets.Int(1, min=0, max=3).tag(sync=True)
    log_scale = traitlets.Bool(False).tag(sync=True)

    @traitlets.validate("a_means", "a_stds", "b_means", "b_stds")
    def _two_components(self, proposal: Any) -> Any:
        name, values = proposal.trait.name, proposal.value
        low = 1e-6 if name.endswith("stds") else -1e9
        if len(values) != 2 or not all(low <= value <= 1e9 for value in values):
            raise ValueError(f"{name} must hold two values from {low:g} to 1e+09, got {values}")
        return values

    @property
    def a(self) -> GaussianMixture:
        """The first mixture on show."""
        weights = [self.a_weight, 1 - self.a_weight]
        return GaussianMixture(weights=weights, means=self.a_means, stds=self.a_stds)

    @property
    def b(self) -> GaussianMixture:
        """The second mixture on show."""
        weights = [self.b_weight, 1 - self.b_weight]
        return GaussianMixture(weights=weights, means=self.b_means, stds=self.b_stds)
