import csv
import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.stats import binomtest, norm, sem

import raimlab as rl
from raimlab._support.files import written_whole
from raimlab.cli import main
from raimlab.linear.counting import risk_interval
from raimlab.study import Settings, Tally, load_study, run, run_study

from ..oracles import REFERENCE

SMALL = {"realisations": 250_000, "measurements": [4], "noise_stds": [1, 2], "progress": False}


@pytest.fixture(scope="module")
def straight():
    return run_study(workers=1, **SMALL)


@pytest.fixture
def simulated(monkeypatch):
    """The chunks that have been simulated."""
    calls, real = [], run.simulate_chunk
    monkeypatch.setattr(run, "simulate_chunk", lambda *job: calls.append(job[1:3]) or real(*job))
    return calls


def assert_same(a, b):
    assert a.settings == b.settings
    for key, tallies in a.tallies.items():
        for method, tally in tallies.items():
            np.testing.assert_equal(vars(tally), vars(b[*key, method]))


@pytest.mark.slow
def test_a_tenth_of_the_study_agrees_with_the_reference():
    sizes = {"realisations": 500_000, "noise_stds": [1, 9], "progress": False}
    study, literal = run_study(**sizes), run_study(min_kept=2, methods=["araim"], **sizes)
    with open(REFERENCE / "study.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["noise_std"] in "19"]
    assert len(rows) == 16
    for row in rows:
        key, method = (int(row["measurements"]), int(row["noise_std"])), row["method"]
        tally = literal[*key, "araim"] if method == "araim_min_kept_2" else study[*key, method]
        # The reference drew other bias means, which moves every risk but that of `bayes`.
        slack = {"bayes": 0.03, "bayes_fe": 0.1}.get(method, 0.3)
        low, high = risk_interval(tally.failures, tally.realisations, 0.999)
        assert low * (1 - slack) < float(row["integrity_risk"]) < high * (1 + slack), row
        assert tally.quantile(0.5) == approx(float(row["pl_median"]), rel=0.01)
        assert tally.quantile(0.99) == approx(float(row["pl_99"]), rel=0.05)
        assert tally.unavailable / 5e5 == approx(float(row["unavailable"]), rel=0.3, abs=3e-5)


def test_the_counts_are_those_of_the_methods_on_the_same_draws():
    options = {"tir": 0.02, "exclude_above": 0.3, "false_alarm": 0.2, "min_kept": 2}
    study = run_study(**{**SMALL, "realisations": 20_000}, **options)
    model = study.settings.model((4, 2.0))
    y = model.sample(20_000, rng=study.settings.rng((4, 2.0), 0)).y
    for method, fix in {
        "bayes": rl.bayes_raim(y, model, 0.02),
        "bayes_fe": rl.bayes_raim(y, model, 0.02, exclude_above=0.3),
        "araim": rl.araim(y, model, 0.02, false_alarm=0.2, min_kept=2),
    }.items():
        tally = study[4, 2, method]
        assert tally.failures == (np.abs(fix.estimate) > fix.protection_level).sum()
        exact = np.quantile(fix.protection_level, 0.99, method="inverted_cdf")
        assert exact <= tally.quantile(0.99) <= exact * 1.0002


def test_a_tally_puts_each_epoch_in_its_pixel():
    tally = Tally.of(np.array([0.015, 2.004, 1e9, np.nan]), np.array([1.505, 1.001, 9, np.inf]), 1)
    assert np.argwhere(tally.stanford).tolist() == [[1, 150], [200, 100], [499, 499]]
    assert (tally.failures, tally.unavailable, tally.quantile(0.9)) == (2, 1, np.inf)
    assert tally.ccdf()[1] == approx([0.75, 0.5, 0.25])


def test_workers_do_not_change_the_counts(straight):
    assert_same(straight, run_study(workers=3, **SMALL))


def test_an_interrupted_run_resumes(tmp_path, straight, monkeypatch, simulated):
    real = run.simulate_chunk

    def interrupted(settings, key, chunk, threads):
        if (key[1], chunk) == (2, 1):
            raise KeyboardInterrupt
        return real(settings, key, chunk, threads)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(run, "simulate_chunk", interrupted)
        run_study(out=tmp_path, **SMALL)
    assert not (tmp_path / "summary.csv").exists()
    simulated.clear()
    assert_same(straight, run_study(out=tmp_path, **SMALL))
    assert sorted(simulated) == [((4, 2.0), 1), ((4, 2.0), 2)]
    assert_same(straight, load_study(tmp_path))


def test_other_settings_and_damaged_counts_are_never_mixed_in(tmp_path, straight):
    run_study(out=tmp_path, **SMALL)
    damaged = next(tmp_path.rglob("*.npz"))
    damaged.write_bytes(damaged.read_bytes()[:1000])
    other = run_study(out=tmp_path, seed=1, **SMALL)
    assert_same(other, run_study(seed=1, **SMALL))
    assert not np.array_equal(other[4, 1, "bayes"].levels, straight[4, 1, "bayes"].levels)
    with pytest.warns(UserWarning, match="damaged"):
        assert_same(straight, run_study(out=tmp_path, **SMALL))


@pytest.mark.slow
def test_the_command_writes_the_summary_and_the_figures(tmp_path):
    assert main(["study", "--realisations", "2e3", "--out", str(tmp_path)]) == 0
    with open(tmp_path / "summary.csv") as file, open(REFERENCE / "study.csv") as reference:
        rows = list(csv.DictReader(file))
        assert set(rows[0]) > set(next(csv.reader(reference)))
    assert len(rows) == 30
    for row in rows:
        interval = binomtest(int(row["failures"]), 2000).proportion_ci()
        assert (float(row["risk_low"]), float(row["risk_high"])) == approx(interval, rel=1e-5)
    assert len(list(tmp_path.glob("*.png"))) == 7

    stored = json.loads((tmp_path / "study.json").read_text())
    (tmp_path / "study.json").write_text(json.dumps({**stored, "format_version": 99}))
    with pytest.raises(ValueError, match="version is 99"):
        load_study(tmp_path)


def test_the_command_names_a_bad_setting_in_one_line(tmp_path, capsys):
    assert main(["study", "--realisations", "0", "--out", str(tmp_path)]) == 1
    assert capsys.readouterr().err.startswith("raimlab: --realisations must be")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "setting",
    [{"seed": -1}, {"methods": ["fe"]}, {"noise_stds": [1, 1]}, {"bias_mean_range": [1, 0]}],
)
def test_bad_settings_are_named(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        Settings(**setting)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(RuntimeError), written_whole(tmp_path / "a") as stream:
        stream.write(b"new")
        raise RuntimeError
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_the_true_risk_is_the_mean_tail_mass_of_the_same_draws():
    size = {"realisations": 300, "measurements": [4], "noise_stds": [9], "progress": False}
    study = run_study(true_risk=True, methods=["bayes_fe", "araim"], **size)
    model = study.settings.model((4, 9.0))
    y = model.sample(300, rng=study.settings.rng((4, 9.0), 0)).y
    fixes = rl.bayes_raim(y, model, exclude_above=0.5), rl.araim(y, model)
    for row, fix in zip(study.summary(), fixes, strict=True):
        risks = [
            rl.tail_mass(rl.posterior(epoch, model), centre, level) if level < np.inf else 0
            for epoch, centre, level in zip(y, fix.estimate, fix.protection_level, strict=True)
        ]
        low, high = norm.interval(0.95, np.mean(risks), sem(risks))
        found = [row[name] for name in ("true_risk", "true_risk_low", "true_risk_high")]
        assert found == approx([np.mean(risks), max(low, 0), high], rel=1e-5)


@pytest.mark.parametrize("tir", [1e-3, 1e-9])
def test_the_true_risk_without_exclusion_is_the_target(tir):
    study = run_study(true_risk=True, tir=tir, **{**SMALL, "realisations": 2000})
    assert study[4, 2, "bayes"].true_risk_interval == approx((tir, tir), rel=1e-4, abs=0)


def test_the_true_risk_changes_no_count_and_depends_on_neither_workers_nor_resuming(
    tmp_path, straight, monkeypatch
):
    audited, real = run_study(workers=1, true_risk=True, **SMALL), run.simulate_chunk
    for plain, row in zip(straight.summary(), audited.summary(), strict=True):
        assert plain.items() < row.items()

    def interrupted(settings, key, chunk, threads):
        if chunk == 1:
            raise KeyboardInterrupt
        return real(settings, key, chunk, threads)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(run, "simulate_chunk", interrupted)
        run_study(out=tmp_path, true_risk=True, **SMALL)
    assert len(list(tmp_path.rglob("*.npz"))) == 1
    assert_same(audited, run_study(out=tmp_path, workers=3, true_risk=True, **SMALL))
    assert_same(audited, load_study(tmp_path))


def test_a_true_risk_that_was_not_measured_is_not_reported(straight):
    assert "true_risk" not in straight.summary()[0]
    with pytest.raises(ValueError, match="true_risk=True"):
        _ = straight[4, 1, "bayes"].true_risk
    with pytest.raises(ValueError, match="true_risk must be"):
        Settings(true_risk="no")
    assert Tally.of(np.ones(1), np.ones(1), 1, np.array([0.1])).true_risk_interval == (0, 1)


def test_a_stored_study_of_version_1_opens_and_gives_its_own_summary():
    folder = Path(__file__).parents[1] / "stored" / "study_version_1"
    with open(folder / "summary.csv") as file:
        written = list(csv.DictReader(file))
    assert len(written) == 3
    for row, stored in zip(load_study(folder).summary(), written, strict=True):
        assert row["method"] == stored.pop("method")
        assert {k: row[k] for k in stored} == approx(
            {k: float(stored[k]) for k in stored}, rel=1e-5
        )
