"""Figures, a module a subject. A function that draws one panel takes and returns an ``Axes``."""
