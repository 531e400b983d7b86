"""The mass of Gaussians in a plane that lies outside a circle, as `linear.horizontal` states it."""

from ...core.checks import Floats
from ..machine.runtime import summing_kernel
from ..machine.special import exp


@summing_kernel
def outside(radius: float, parts: Floats, cosines: Floats, sines: Floats) -> float:
    """The weighted sum over `parts`, (6, K), with a node at each of the angles."""
    weights, xs, ys, xx, xy, yy = parts[0], parts[1], parts[2], parts[3], parts[4], parts[5]
    total = inside = 0.0
    for k in range(len(weights)):
        total += weights[k]
    for node in range(len(cosines)):
        x, y = radius * cosines[node], radius * sines[node]
        for k in range(len(weights)):
            dx, dy = x - xs[k], y - ys[k]
            u, v = xx[k] * dx, xy[k] * dx + yy[k] * dy
            square = u * u + v * v
            turn = xx[k] * yy[k] * (dx * x + dy * y)
            share = (1 - exp(-0.5 * square)) / square if square > 1e-3 else 0.5 - square / 8
            inside += weights[k] * turn * share
    return total - inside / len(cosines)
