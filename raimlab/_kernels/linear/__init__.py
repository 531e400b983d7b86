"""The kernels of `raimlab.linear`."""
