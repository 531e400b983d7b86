"""Why a log does not fit its model, and which of its levels can still be trusted.

`stretches` finds where the fit is poor. `repairs` frees one thing at a time, and `judges` says
which repair makes the log fit. `verdict` puts those together. `markers` and `signs` need no refit.
"""
