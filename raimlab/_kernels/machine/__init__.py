"""How kernels are compiled, stored and threaded, and the arithmetic that they share.

- Compiling: the decorators of `runtime` and `parts`, the `cache`, and the `announcement`.
- Threads: `runtime` shares out a batch, within a container's `quota`.
- Arithmetic: `vectors` of lanes, the `special` functions, and `single` precision.
"""
