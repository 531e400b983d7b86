"""Why a log does not fit its model, and which of its levels can still be trusted.

`stretches` finds where the fit is poor. `causes` lists the explanations, `score` fits and scores
each, and `verdict` picks among them. `markers` and `signs` need no refit.
"""
