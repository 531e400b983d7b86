"""A message names a flag in the shell, and an argument in Python."""

import ast
import inspect
import re
from pathlib import Path

import pandas as pd
import pytest

import raimlab as rl
from raimlab import sample
from raimlab._support.options import named, option, spelled_as_flags
from raimlab.cli import main, parser
from raimlab.study import Settings, run_study

PACKAGE = Path(rl.__file__).parent
TREES = {
    path.relative_to(PACKAGE): ast.parse(path.read_text("utf-8"))
    for path in PACKAGE.rglob("*.py")
    if path.parent.name != "cli" and path != Path(inspect.getfile(option))
}
#: The public functions whose messages each folder makes, and the commands that call them.
SERVES = {
    "tables": ([rl.read_log], ["calibrate", "monitor"]),
    "logs": ([rl.calibrate, rl.monitor, rl.Report.summary], ["calibrate", "monitor"]),
    "ranging": ([rl.calibrate, rl.monitor], ["calibrate", "monitor"]),
    "tracking": ([rl.Tracker], ["monitor"]),
    "gnss": ([rl.gnss.read_observations], ["calibrate", "monitor"]),
    "study": ([Settings, run_study], ["study"]),
}
ANCHORS = sample.FOLDER / "simulated_anchors.csv"


def namings(tree):
    calls = (node for node in ast.walk(tree) if isinstance(node, ast.Call))
    return [call for call in calls if getattr(call.func, "id", "") in ("named", "option")]


def flags_of(command):
    commands = parser()._subparsers._group_actions[0].choices
    return set(commands[command]._option_string_actions)


def test_no_text_outside_the_command_line_holds_a_flag():
    found = []
    for path, tree in TREES.items():
        docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        for node in set(ast.walk(tree)) - docstrings:
            is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
            if is_text and re.search(r"(?<!var\()--[a-z]", node.value):  # var(--name) is CSS
                found.append(f"{path}:{node.lineno}")
    assert found == []


def test_every_option_that_is_named_is_both_an_argument_and_a_flag():
    checked = set()
    for path, tree in TREES.items():
        for call in namings(tree):
            if not isinstance(call.args[0], ast.Constant):
                continue
            name = call.args[0].value
            functions, commands = SERVES[path.parts[0]]
            functions = [getattr(rl, of.value.value) for of in call.keywords] or functions
            assert any(name in inspect.signature(f).parameters for f in functions), (path, name)
            with spelled_as_flags():
                assert any(named(name) in flags_of(c) for c in commands), (path, name)
            checked.add(name)
    assert {"columns", "height", "noise_stds", "unit"} <= checked


def test_no_option_is_spelled_at_import_before_the_reader_is_known():
    for path, tree in TREES.items():
        functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
        steps = [step for function in functions for step in function.body]
        assert set(namings(tree)) == {call for step in steps for call in namings(step)}, path


@pytest.mark.parametrize("value", [True, 65.535, -1, "mm", 'Süd "1"=C:\\new,x='])
def test_the_python_spelling_gives_the_value_when_pasted(value):
    assert eval(f"dict({option('columns', value)})") == {"columns": value}


def test_an_error_is_spelled_for_its_reader_and_leaves_their_text_alone(tmp_path, capsys):
    path = tmp_path / "--unit unit=.csv"
    path.write_text("time,--tag,columns=\n0,A,1\n")
    start = f"{path}, row 1: no column is headed anchor or range in 'time,--tag,columns='; add "
    assert main(["monitor", str(path), "--anchors", str(ANCHORS)]) == 1
    assert f"{start}--columns anchor=HEADING,range=HEADING" in capsys.readouterr().err
    with pytest.raises(ValueError) as refusal:
        rl.read_log(path, ANCHORS)
    assert f'{start}columns="anchor=HEADING,range=HEADING"' in str(refusal.value)


def test_a_warning_is_spelled_for_its_reader_and_its_advice_works(tmp_path, capsys):
    table, path = pd.read_csv(sample.FOLDER / "simulated_test_ranges.csv"), tmp_path / "log.csv"
    table.assign(range=1000 * table["range"])[:300].to_csv(path, index=False)
    flags = ["--anchors", str(ANCHORS), "--height", "1.2", "--noise", "0.3"]
    assert main(["monitor", str(path), *flags]) == 0
    assert re.search(r"add --unit mm\. .*; --force keeps them", capsys.readouterr().err)

    def warnings(**reading):
        return rl.monitor(rl.read_log(path, ANCHORS, **reading), height=1.2, noise=0.3).warnings

    advice = re.search(r"add (\S+) in read_log\. .*; force=True keeps them", warnings()[0])[1]
    assert warnings(**eval(f"dict({advice})")) == ()


@pytest.mark.parametrize(
    "name, values",
    [
        ("noise_stds", [-1]),
        ("noise_stds", [1, 1]),
        ("bias_mean_range", [1, 0]),
        ("measurements", [40]),
        ("min_kept", 1),
        ("false_alarm", 2),
        ("workers", 0),
    ],
)
def test_a_bad_setting_of_the_study_is_spelled_for_its_reader(name, values, tmp_path, capsys):
    flag = "--" + name.replace("_", "-")
    typed = map(str, values if isinstance(values, list) else [values])
    assert main(["study", flag, *typed, "--out", str(tmp_path)]) == 1
    assert capsys.readouterr().err.startswith(f"raimlab: {flag} must")
    with pytest.raises(ValueError, match=f"^{name} must"):
        run_study(**{name: values})
