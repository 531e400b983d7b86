"""Who waits for the compiler and who is told. Most of these start with nothing compiled."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import raimlab as rl
from raimlab._kernels.machine.announcement import ANNOUNCEMENT
from raimlab.core.examples import EPOCHS, MODEL

from ..oracles import enumerated_fix, literal_araim

# Kernels of the script's own, which no other run can have stored.
TWO_KERNELS = """
from raimlab._kernels.machine.runtime import kernel
one, two = kernel(lambda: 1), kernel(lambda x: 2)
def work(_):
    one(), two(0)
"""


def run(folder, script, **variables):
    """The lines that a script writes to standard error. Its kernels are kept in the folder."""
    (folder / "script.py").write_text(script)
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("RAIMLAB_", "NUMBA_"))}
    own = {"NUMBA_CACHE_DIR": str(folder), "PYTHONPATH": str(Path(rl.__file__).parents[1])}
    command, environment = [sys.executable, folder / "script.py"], inherited | own | variables
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stderr.splitlines()


def test_the_small_examples_never_load_numba_however_often_they_run(tmp_path):
    script = """
import sys, raimlab as rl
from raimlab.core.examples import EPOCHS, MODEL
y = list(EPOCHS.values())
for _ in range(300):
    fix = rl.bayes_raim(y, MODEL, exclude_above=0.5, workers=2)
    assert rl.true_risk(y, MODEL, fix.estimate, fix.protection_level).all()
assert rl.araim(MODEL.sample(1000, rng=0).y, MODEL).available.any()
assert rl.bayes_raim([0] * 8, rl.Model(1, 0.05), estimator="shortest").available
assert "numba" not in sys.modules
"""
    assert run(tmp_path, script) == []


def test_with_the_compiler_switched_off_numpy_takes_all_that_can_be_listed(tmp_path):
    script = """
import numpy as np, raimlab as rl
model = rl.Model(1, 0.05)
y = model.sample(20, 11, rng=0).y
fix = rl.bayes_raim(y, model, exclude_above=0.5)
assert fix.available.all() and rl.true_risk(y, model, fix.estimate, fix.protection_level).all()
assert rl.bayes_raim(np.zeros(16), model).available
"""
    assert run(tmp_path, script, NUMBA_DISABLE_JIT="1") == []


@pytest.mark.parametrize("shape", [(5,), (12,), (3, 5), (40, 5)])
@pytest.mark.slow
def test_a_call_gives_the_same_digits_whatever_ran_before_it(shape, tmp_path):
    call = f"rl.bayes_raim(np.random.default_rng(0).normal(size={shape}), rl.Model(1, 0.05))"
    script = f"import numpy as np, raimlab as rl; print(np.ravel({call}.protection_level).tolist())"
    first_in_a_process = subprocess.check_output([sys.executable, "-c", script], text=True)
    rl.bayes_raim(MODEL.sample(10_000, rng=0).y, MODEL)
    assert first_in_a_process.strip() == str(np.ravel(eval(call).protection_level).tolist())


@pytest.mark.slow
def test_only_the_first_process_announces_a_compilation(tmp_path):
    assert run(tmp_path, TWO_KERNELS + "work(0)") == [ANNOUNCEMENT]
    assert run(tmp_path, TWO_KERNELS + "work(0)") == []


@pytest.mark.slow
def test_the_announcement_can_be_switched_off(tmp_path):
    assert run(tmp_path, TWO_KERNELS + "work(0)", RAIMLAB_QUIET_COMPILE="1") == []
    assert list(tmp_path.rglob("*.kernel"))


@pytest.mark.slow
def test_the_workers_of_a_pool_do_not_announce(tmp_path):
    pool = """
if __name__ == "__main__":
    from concurrent.futures import ProcessPoolExecutor
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(work, range(2)))
"""
    assert run(tmp_path, TWO_KERNELS + pool) == []
    assert list(tmp_path.rglob("*.kernel"))


def test_a_batch_in_numpy_matches_the_oracles():
    y = np.array([*EPOCHS.values(), [np.nan] * 5])
    y[0, 1] = np.nan
    fix, baseline = rl.bayes_raim(y, MODEL), rl.araim(y, MODEL)
    assert fix.available.tolist() == [True] * len(EPOCHS) + [False]
    for row, epoch in enumerate(y[:-1]):
        kept = ~np.isnan(epoch)
        model = MODEL.for_measurements(5).select(kept)
        estimate, level, fault_prob = enumerated_fix(epoch[kept], model, 1e-3)
        assert fix.estimate[row] == approx(estimate[0], abs=1e-7)
        assert 1 - 1e-10 <= fix.protection_level[row] / level[0] <= 1 + 1e-6
        assert fix.fault_prob[row, kept] == approx(fault_prob, rel=1e-7)
        expected = literal_araim(epoch[kept], model, 1e-3, 0.05, 3)
        assert baseline.protection_level[row] == approx(expected[1][0] if expected else np.inf)
    risks = rl.true_risk(y, MODEL, fix.estimate, fix.protection_level)
    assert risks == approx([1e-3] * len(EPOCHS) + [0], rel=1e-6)
