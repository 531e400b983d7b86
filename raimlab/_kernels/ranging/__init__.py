"""The kernels of `raimlab.ranging` and `raimlab.tracking`."""
