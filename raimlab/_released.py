"""Where each released module lives now. Its old path works in imports and in pickles."""

import sys
from importlib import import_module

MOVED = {
    "audit": "linear.audit",
    "baseline": "linear.baseline",
    "bayes": "linear.bayes",
    "counting": "linear.counting",
    "estimators": "linear.estimators",
    "examples": "core.examples",
    "files": "_support.files",
    "fix": "core.fix",
    "messages": "core.messages",
    "mismatch": "linear.mismatch",
    "mixture": "core.mixture",
    "model": "core.model",
    "patterns": "linear.patterns",
    "problem": "linear.problem",
    "protection": "core.protection",
    "ranging.calibrate": "logs.calibrate",
    "ranging.monitor": "logs.monitor",
    "ranging.report": "logs.report",
    "safeguards": "linear.safeguards",
    "safeguards.fit": "linear.safeguards.fit",
    "safeguards.screening": "linear.safeguards.screening",
    "safeguards.wild": "linear.safeguards.wild",
    "separation": "linear.separation",
    "vector_mixture": "linear.vector_mixture",
}


def keep_old_paths() -> None:
    """Make each old path another name for the same module."""
    for old, new in MOVED.items():
        module = import_module(f"raimlab.{new}")
        sys.modules[f"raimlab.{old}"] = module
        parent, _, name = f"raimlab.{old}".rpartition(".")
        setattr(import_module(parent), name, module)
