"""The paper, and nothing else: Bayesian RAIM and baseline ARAIM for one epoch on a line.

L. Ding et al., "Bayesian Integrity Monitoring for Cellular Positioning: A Simplified Case Study",
arXiv:2211.07322. This folder needs only NumPy and SciPy. Read it in this order:

1. `bayes`: the whole algorithm, on one screen. The next four files are its steps.
2. `model`: how measurements err (chapter 2).
3. `mixture`: Gaussian mixtures, and their product (chapter 4).
4. `messages`: the six messages (chapters 5 and 6).
5. `protection`: the search for the protection level (chapter 7).
6. `baseline`: ARAIM, the method to compare with (chapter 3).

The rest is small: `fix` is the result, `patterns` numbers the posterior's components, `examples`
holds the book's five stations, and `checks` refuses bad arguments. Whatever is marked "safe to
skip" serves only the rest of the library.

Chapters 3 to 8 each have a table that leads from their equations to these lines. To give the bias
a third component, pass `more_faults` to `bayes_raim`, as exercise 6.5 does.
"""

from .baseline import araim
from .bayes import bayes_raim
from .fix import Fix
from .messages import Messages, pass_messages, product, six_steps
from .mixture import GaussianMixture
from .model import Model
from .patterns import fault_patterns
from .protection import protection_level, tail_mass

__all__ = [
    "Fix",
    "GaussianMixture",
    "Messages",
    "Model",
    "araim",
    "bayes_raim",
    "fault_patterns",
    "pass_messages",
    "product",
    "protection_level",
    "six_steps",
    "tail_mass",
]
