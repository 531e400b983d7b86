"""What stands between the exact posterior and a `Fix`, for data that the model did not foresee.

`wild` weighs the measurements that no fault of the model explains, `screening` finds them in a
batch, and `fit` tests whether the rest could have come from the model at all.
"""
