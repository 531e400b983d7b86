"""Speed, and no idea of its own: compiled forms of what `linear` and `ranging` state in NumPy.

The tests hold each kernel to that statement. Importing any module here loads Numba, so the public
functions do it only when they need to.
"""
