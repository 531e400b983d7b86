"""The measurement model y = x + b + n, and a sampler for it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .checks import Bools, Floats
from .mixture import Mixture, log_prob, normal_logpdf

#: A `GaussianMixture`, or for several unknowns a `raimlab.VectorMixture`.
Prior = Mixture

FIELDS = ("noise_std", "fault_prob", "bias_mean", "bias_std")

#: Safe to skip. An error this many standard deviations from both the noise and the faults is
#: *wild*. The safeguards keep a fault's density constant from here on, or it would drag the fix.
WILD = 6.0


class Sample(NamedTuple):
    """Simulated epochs, with the truth that a receiver never sees."""

    y: Floats
    """The measurements in metres, (N, M)."""
    faulty: Bools
    """True where a measurement carries a bias, (N, M)."""
    position: Floats
    """The true position in metres, (N,), or (N, d) with a geometry."""


@dataclass(frozen=True, eq=False, init=False)
class Model:
    """How measurements err: always by noise, and now and then by a bias as well.

    Each of the first four fields is one number for all measurements, or one value each, (M,). For
    a batch it may also be (N, M), so that a weak signal can count as less reliable than a strong.

    Parameters
    ----------
    noise_std : float or array_like
        Standard deviation of the noise, in metres. Positive.
    fault_prob : float or array_like
        Prior probability of a fault, from 0 to 1. Faults are independent.
    bias_mean, bias_std : float or array_like
        Mean and standard deviation of a faulty measurement's bias, in metres. The defaults
        are the centre and the spread of the paper's study.
    prior : GaussianMixture or VectorMixture, optional
        What is known of the position before measuring. The default is flat.

    Examples
    --------
    >>> model = Model(noise_std=1.0, fault_prob=0.05, bias_mean=[-20, 10, 35], bias_std=50.0)
    >>> model.sample(1000, rng=0).y.shape
    (1000, 3)
    """

    noise_std: Floats
    fault_prob: Floats
    bias_mean: Floats
    bias_std: Floats
    prior: Prior | None

    def __init__(
        self,
        noise_std: ArrayLike,
        fault_prob: ArrayLike,
        bias_mean: ArrayLike = 0.0,
        bias_std: ArrayLike = 50.0,
        prior: Prior | None = None,
    ) -> None:
        shapes = {}
        for name, value in zip(FIELDS, (noise_std, fault_prob, bias_mean, bias_std), strict=True):
            array = checks.finite(name, value)
            if array.ndim > 2 or array.shape[-1:] == (0,):
                raise ValueError(
                    f"{name} must be a number, (M,) or (N, M), got shape {array.shape}"
                )
            if array.ndim:
                shapes[name] = array.shape
            object.__setattr__(self, name, array[()])
        fullest = max(shapes.values(), key=len, default=())
        if any(shape not in (fullest, fullest[-1:]) for shape in shapes.values()):
            listed = ", ".join(f"{k} has {' by '.join(map(str, v))}" for k, v in shapes.items())
            raise ValueError(f"the model's fields differ in length: {listed}")
        theta = self.fault_prob
        checks.require("noise_std", self.noise_std, self.noise_std > 0, "positive")
        checks.require("fault_prob", theta, (theta >= 0) & (theta <= 1), "from 0 to 1")
        checks.require("bias_std", self.bias_std, self.bias_std >= 0, "zero or positive")
        if prior is not None and not isinstance(prior, Mixture):
            raise ValueError(f"prior must be a GaussianMixture or a VectorMixture, got {prior!r}")
        if prior is not None and not prior.stds.all():
            raise ValueError("prior must have no point mass: give each component some width")
        object.__setattr__(self, "prior", prior)

    def __repr__(self) -> str:
        fields = [f"{name}={getattr(self, name).tolist()}" for name in FIELDS]
        return f"Model({', '.join(fields)}{'' if self.prior is None else f', prior={self.prior}'})"

    @property
    def faulty_std(self) -> Floats:
        """Standard deviation of a faulty measurement's whole error, bias and noise."""
        return np.hypot(self.noise_std, self.bias_std)

    def log_terms(self, errors: Floats, level_from: float = np.inf) -> tuple[Floats, Floats]:
        """The two terms of each error's density, as logs: sound, and faulty. Safe to skip.

        The second is kept constant beyond `level_from` of its standard deviations.
        """
        theta, spread = self.fault_prob, self.faulty_std
        beyond = np.minimum(np.abs(errors - self.bias_mean), level_from * spread)
        log_sound = log_prob(1 - theta) + normal_logpdf(errors, 0.0, self.noise_std)
        log_faulty = log_prob(theta) + normal_logpdf(beyond, 0.0, spread)
        return log_sound, log_faulty

    @property
    def varies(self) -> bool:
        """Whether some field has a row for each epoch."""
        return any(field.ndim == 2 for field in self._fields())

    def for_measurements(self, count: int, epochs: int | None = None) -> Model:
        """The same model with every field spelled out: (M,), or (N, M) if it `varies`."""
        for name, field in zip(FIELDS, self._fields(), strict=True):
            if field.ndim == 2 and epochs is None:
                raise ValueError(
                    f"the model's {name} has a row for each of {len(field)} epochs, which needs a "
                    "batch of as many. For several kinds of fault, pass more_faults to "
                    "core.bayes_raim or pass_messages"
                )
            if field.ndim == 2 and len(field) != epochs:
                raise ValueError(f"the model's {name} has {len(field)} rows, for {epochs} epochs")
            if field.ndim and field.shape[-1] != count:
                raise ValueError(
                    f"the model's {name} has {field.shape[-1]} values, for {count} measurements"
                )
        shape = (epochs or 0, count) if self.varies else (count,)
        return self._mapped(lambda field: np.broadcast_to(field, shape))

    def select(self, kept: Any) -> Model:
        """The model of some of the measurements, chosen by a mask or by indices."""
        return self._mapped(lambda field: field[..., kept][()] if field.ndim else field)

    def at(self, epochs: Any) -> Model:
        """The model of one epoch of a batch, or of several."""
        return self._mapped(lambda field: field[epochs] if field.ndim == 2 else field)

    def sample(
        self,
        epochs: int,
        measurements: int | None = None,
        *,
        position: ArrayLike | None = None,
        geometry: ArrayLike | None = None,
        rng: np.random.Generator | int | None = None,
    ) -> Sample:
        """Simulate independent epochs.

        Parameters
        ----------
        epochs : int
            How many, N.
        measurements : int, optional
            M. Needed only when neither the fields nor `geometry` give it.
        position : array_like, optional
            The true position, one for all epochs or one each. By default it is drawn from the
            prior, or is zero when the prior is flat.
        geometry : (M, d) or (N, M, d) array_like, optional
            H, for the linear model y = Hx + b + n of chapter 11. Safe to skip until then.
        rng : numpy.random.Generator or int, optional
            The source of randomness, or a seed.
        """
        rng = np.random.default_rng(rng)
        epochs = checks.count("epochs", epochs, 0)
        if measurements is None:
            given = 0.0 if geometry is None else checks.numbers("geometry", geometry)
            lengths = np.shape(given)[-2:-1] or np.broadcast(*self._fields()).shape[-1:]
            if not lengths:
                raise ValueError("measurements must be given when every field is a single number")
            measurements = lengths[0]
        shape = (epochs, checks.count("measurements", measurements))
        model = self.for_measurements(shape[1], epochs)
        rows = checked_geometry(geometry, shape[1], epochs)

        if position is None:
            position = 0.0 if self.prior is None else self.prior.sample(epochs, rng)
        truth = checks.finite("position", position)
        wanted = (epochs,) if geometry is None else (epochs, rows.shape[-1])
        try:
            truth = np.broadcast_to(truth, wanted)
        except ValueError:
            raise ValueError(f"position must fit the shape {wanted}, got {truth.shape}") from None

        y = rng.standard_normal(shape) * model.noise_std
        faulty = rng.random(shape) < model.fault_prob
        hit = np.flatnonzero(faulty)
        place = hit % model.bias_mean.size
        y.flat[hit] += rng.normal(model.bias_mean.take(place), model.bias_std.take(place))
        y += truth[:, None] if geometry is None else np.einsum("...md,...d->...m", rows, truth)
        return Sample(y, faulty, truth.copy())

    def _fields(self) -> list[Floats]:
        return [getattr(self, name) for name in FIELDS]

    def _mapped(self, change: Any) -> Model:
        # These values have been checked, and a selection may be empty, so __init__ is skipped.
        model = object.__new__(Model)
        vars(model).update(zip(FIELDS, map(change, self._fields()), strict=True), prior=self.prior)
        return model


def checked_model(
    model: Model, measurements: int, prior: Prior | None = None, epochs: int | None = None
) -> Model:
    """The model spelled out for each measurement, with `prior` in place of its own if given."""
    if not isinstance(model, Model):
        raise ValueError(f"model must be a raimlab.Model, got {type(model).__name__}")
    model = model if prior is None else replace(model, prior=prior)
    return model.for_measurements(measurements, epochs)


def checked_geometry(geometry: ArrayLike | None, count: int, epochs: int | None = None) -> Floats:
    """The matrix H, (M, d) or (N, M, d). The 1-D model is a column of ones. Safe to skip."""
    if geometry is None:
        return np.ones((count, 1))
    rows = checks.finite("geometry", geometry)
    if rows.shape[:-1] not in ((count,), (epochs, count)) or rows.shape[-1] == 0:
        varying = "" if epochs is None else f" or ({epochs}, {count}, d)"
        raise ValueError(
            f"geometry must have shape ({count}, d){varying}, one row per measurement, "
            f"got {rows.shape}"
        )
    return rows
