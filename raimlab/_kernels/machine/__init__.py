"""How kernels are compiled, stored and threaded, and the arithmetic that they share."""
