from dataclasses import replace

import numpy as np
import pymap3d
import pytest

from raimlab import gnss
from raimlab.sample.canyon import street


@pytest.fixture(scope="module")
def report():
    """A drive whose second half is a quarter of the way round the Earth from its first."""
    drive = street(epochs=10, satellites=8)
    quarter_turn = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]])
    positions, truth = drive.observations.positions.copy(), drive.truth.copy()
    positions[5:], truth[5:] = positions[5:] @ quarter_turn, truth[5:] @ quarter_turn
    return gnss.monitor(replace(drive.observations, positions=positions, truth=truth), 0.01)


def test_errors_are_east_north_and_up_at_each_fix_however_far_the_log_goes(report):
    lat, lon, alt = pymap3d.ecef2geodetic(*report.positions.T)
    truth = report.observations.truth
    errors = np.abs(pymap3d.ecef2enuv(*(report.positions - truth).T, lat, lon)).T
    assert report.fix.available.all()
    np.testing.assert_allclose(report.errors[:, :3], errors, atol=1e-3)
    frame = report.to_frame()
    np.testing.assert_allclose(frame["alt"], alt, atol=1e-3)
    np.testing.assert_allclose(frame["truth_alt"], pymap3d.ecef2geodetic(*truth.T)[2], atol=1e-3)


def test_the_map_shows_the_fixes_and_the_truth_but_no_satellite(report):
    labels = report.plot().axes[0].get_legend_handles_labels()[1]
    assert labels == ["estimate", "truth"]


def test_only_observations_are_monitored():
    with pytest.raises(ValueError, match="must come from read_observations"):
        gnss.monitor("drive.obs")
