"""The methods of `raimlab.core`, for use: batches, any geometry, missing and wild measurements.

Start at `bayes` or `baseline`. `patterns` states the posterior and `pruning` the search for its
heavy components, both in NumPy. `posteriors` chooses between NumPy and the kernels.
"""
