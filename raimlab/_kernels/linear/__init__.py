"""The kernels of `raimlab.linear`. There are three ways down the `tree` of fault patterns:

- `lanes` lists every pattern for a block of epochs at once, and `bayes` runs a batch through it.
- `listing` lists every pattern of one epoch.
- `pruning` lists only the heavy patterns of one epoch.

`level` finds one posterior's level, and `block_level` those of a block. `reading` has the other
sums over components, `circle` their mass outside a circle, and `separation` the linear tests.
"""
