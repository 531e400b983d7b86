from pathlib import Path

import raimlab as rl
from raimlab.core import messages
from raimlab.plots.source import source


def test_it_shows_the_lines_of_the_file_that_it_names():
    shown = source(messages.prior_to_fault, messages.bias_to_fault)
    heading, *functions = repr(shown).replace("\n\n", "\n\n\n", 1).split("\n\n\n")
    text = (Path(rl.__file__).parents[1] / heading.removeprefix("# ")).read_text("utf-8")
    assert [each.partition("(")[0] for each in functions] == [
        "def prior_to_fault",
        "def bias_to_fault",
    ]
    assert all(each in text for each in functions)
    assert repr(shown) in shown._repr_markdown_()
