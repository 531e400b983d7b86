import subprocess
import sys


def test_one_epoch_loads_no_heavy_package():
    script = """
import sys, raimlab as rl
model = rl.Model(1, 0.05)
rl.bayes_raim([0, 1, 30], model, exclude_above=0.5), rl.araim([0, 1, 0, 30], model)
print({"numba", "matplotlib", "pandas"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
