import numpy as np
import pytest

from raimlab.plots.table import table, written


@pytest.mark.parametrize(
    ("value", "spec", "text"),
    [
        (-0.001, ".2f", "0.00"),
        (-1.5, ".1f", "−1.5"),
        (1.04e-3, ".1e", "1.0×10⁻³"),
        (np.int64(12345), ".2f", "12,345"),
        (np.inf, ".2f", "∞"),
        (0.25, ".0%", "25%"),
    ],
)
def test_a_number_is_written_as_a_book_would(value, spec, text):
    assert written(value, spec) == text


def test_a_cell_is_text_and_never_markup():
    assert "<b>" not in table(["<b>"], [["<b>"]])._repr_html_()
