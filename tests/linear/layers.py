"""Overrule the choice by size, to hold the kernels and NumPy to the same small cases."""

from contextlib import contextmanager
from unittest.mock import patch

from raimlab.linear import posteriors


@contextmanager
def in_kernels():
    with patch.multiple(posteriors, FEW_COMPONENTS=0, FEW_EPOCHS=0):
        yield


@contextmanager
def in_numpy():
    with patch.multiple(posteriors, FEW_COMPONENTS=2**20, FEW_EPOCHS=2**20):
        yield
