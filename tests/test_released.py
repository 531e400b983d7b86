"""Every name, argument and flag that has been released still works as it did.

In the list, ``name=`` is an optional argument, and null marks what is not called.
"""

import argparse
import inspect
import json
import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest

from raimlab._released import MOVED
from raimlab.cli import parser

RELEASED = json.loads((Path(__file__).parent / "stored/released_api.json").read_text("utf-8"))


def breaks(function, arguments, keywords=()):
    """Why a call that was valid for `arguments` may now fail, or None."""
    now = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    now = [p for p in now if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    names = [argument.removesuffix("=") for argument in arguments]
    if lost := set(names) - {p.name for p in now if p.kind is not p.POSITIONAL_ONLY}:
        return f"lost {sorted(lost)}"
    by_position = [name for name in names if name not in keywords]
    if [p.name for p in now if p.kind is not p.KEYWORD_ONLY][: len(by_position)] != by_position:
        return f"no longer takes {by_position} in that order"
    if required := {p.name for p in now if p.default is p.empty} - set(arguments):
        return f"now requires {sorted(required)}"
    return None


def test_every_released_name_takes_its_released_arguments():
    broken = {}
    for name, arguments in RELEASED["names"].items():
        try:
            found = pkgutil.resolve_name(name)
        except (ImportError, AttributeError):
            broken[name] = "is gone"
            continue
        keywords = RELEASED["keyword_only"].get(name, ())
        if arguments is not None and (reason := breaks(found, arguments, keywords)):
            broken[name] = reason
    assert broken == {}


@pytest.mark.parametrize(
    ("function", "broken"),
    [
        (lambda y, tir=0, new=0: 0, False),
        (lambda y, risk=0: 0, True),
        (lambda y, new=0, tir=0: 0, True),
        (lambda y, *, tir=0: 0, True),
        (lambda y, /, tir=0: 0, True),
        (lambda y, tir: 0, True),
        (lambda y, tir=0, *, new: 0, True),
    ],
)
def test_the_check_tells_a_break_from_an_addition(function, broken):
    assert bool(breaks(function, ["y", "tir="])) == broken


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_every_released_flag_is_accepted(command):
    (commands,) = (a for a in parser()._actions if isinstance(a, argparse._SubParsersAction))
    flags = {flag for a in commands.choices[command]._actions for flag in a.option_strings}
    assert set(RELEASED["flags"][command]) <= flags


@pytest.mark.parametrize("old", MOVED)
def test_an_old_path_imports_the_module_in_its_new_home(old):
    parent, _, name = f"raimlab.{old}".rpartition(".")
    scope = {}
    exec(f"import raimlab.{old}\nfrom {parent} import {name} as picked", scope)
    assert eval(f"raimlab.{old}", scope) is scope["picked"]
    assert scope["picked"].__name__ == f"raimlab.{MOVED[old]}"


def test_what_a_release_pickled_opens_in_a_new_process():
    script = """
import pickle, sys
stored = pickle.load(open(sys.argv[1], "rb"))
import raimlab as rl
y = [0.4, -0.9, 31.0, 1.1, -0.3]
assert abs(rl.bayes_raim(y, stored["Model"]).estimate - stored["Fix"].estimate) < 1e-9
assert abs(stored["Messages"].posterior.mean() - stored["Fix"].estimate) < 1e-9
assert stored["Monitor"].protection_level(1e-3) > 0 and stored["VectorMixture"].mean().size == 2
assert "Availability" in stored["Report"].summary()
assert all(type(value).__name__ == name for name, value in stored.items())
"""
    path = Path(__file__).parent / "stored/released_types.pickle"
    subprocess.run([sys.executable, "-c", script, path], check=True)
