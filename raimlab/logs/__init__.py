"""Whole logs: from a `Log` to a `Calibration` or a `Report`, with a diagnosis of mistakes."""
