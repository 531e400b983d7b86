import numpy as np
import pytest

from .rooms import HEADER, text

NAMES = "ABCD"
LOG = HEADER + "".join(f"0,{name},5\n" for name in NAMES)
STEPS = np.array([[0, 0, 0], [1e-4, 0, 0], [0, 2e-4, 0], [1e-4, 2e-4, 1]])


def earth_centred(points):
    """WGS 84, from the textbook formula."""
    lat, lon, alt = *np.radians(points[:, :2]).T, points[:, 2]
    squared = 6.69437999014e-3
    normal = 6378137 / np.sqrt(1 - squared * np.sin(lat) ** 2)
    across = (normal + alt) * np.cos(lat)
    z = (normal * (1 - squared) + alt) * np.sin(lat)
    return np.column_stack([across * np.cos(lon), across * np.sin(lon), z])


def anchors(headings, points):
    return text(f"anchor,{headings}", [(n, *p) for n, p in zip(NAMES, points, strict=True)])


@pytest.mark.parametrize("site", [(45, 20, 300), (-33, 179.9999, 10), (0.01, 32, 1200)])
@pytest.mark.parametrize("headings", ["lat,lon,alt", "x,y,z"])
def test_anchors_on_the_globe_keep_their_distances_with_z_up(read, site, headings):
    points = site + STEPS
    centred = earth_centred(points)
    log = read(LOG, anchors(headings, centred if "x" in headings else points))
    local = log.positions
    distances = [np.linalg.norm(each[:, None] - each, axis=2) for each in (local, centred)]
    np.testing.assert_allclose(*distances, atol=1e-5)
    np.testing.assert_allclose(local[:, 2], points[:, 2], atol=1e-3)
    np.testing.assert_allclose(local[:, :2].mean(axis=0), 0, atol=1e-3)
    assert local[1, 1] - local[0, 1] > 11 and local[2, 0] - local[0, 0] > 15
    np.testing.assert_allclose(earth_centred(log.frame.geodetic(local)), centred, atol=1e-4, rtol=0)


@pytest.mark.parametrize("headings", ["latitude,longitude,height", "x,y,z", "lat,lon"])
def test_truth_goes_into_the_frame_of_the_anchors(read, headings):
    points = np.add((45, 20, 3000), STEPS)
    given = (earth_centred(points) if "x" in headings else points)[1, : len(headings.split(","))]
    log = read(LOG, anchors("lat,lon,alt", points), text(f"time,{headings}", [(0, *given)]))
    np.testing.assert_allclose(log.truth[0], log.positions[1, : len(given)], atol=1e-4)


def test_latitude_and_longitude_may_stand_beside_the_ranges(read):
    points = np.add((45, 20, 300), STEPS)
    rows = [(0, name, 5, *point) for name, point in zip(NAMES, points, strict=True)]
    log = read(text("time,anchor,range,lat,lon,alt", rows), None)
    np.testing.assert_array_equal(
        log.positions, read(LOG, anchors("lat,lon,alt", points)).positions
    )


def test_a_map_grid_at_the_earths_radius_is_left_alone(read):
    grid = (5e5, 6.36e6, 50) + STEPS * (1e5, 1e5, 1)
    log = read(LOG, anchors("x,y,z", grid))
    assert log.frame is None and (log.positions == grid).all()


@pytest.mark.parametrize(
    ("given", "truth", "message"),
    [
        (
            anchors("x,y,z", earth_centred(np.add((45, 20, 2e7), STEPS))),
            None,
            "far above the ground",
        ),
        (
            anchors("lat,lon,alt", np.add((4500, 20, 0), STEPS)),
            None,
            "row 2: lat '4500.0' is not in deg",
        ),
        (anchors("lat,lon,alt", STEPS), "time,x,y\n0,1,2\n", "in an unknown frame"),
        (anchors("x,y,z", STEPS), "time,lat,lon\n0,1,2\n", "it has lat and lon, but"),
    ],
)
def test_positions_with_no_common_horizontal_are_refused(read, given, truth, message):
    with pytest.raises(ValueError, match=message):
        read(LOG, given, truth)


@pytest.mark.parametrize("northing", [6.36e6, 6.372e6, 6.4e6])
def test_a_map_grid_on_a_slope_is_left_alone(read, northing):
    grid = np.add((3.2e5, northing, 10), [[0, 0, 0], [18, 6, 5], [36, 0, 10], [54, 6, 15]])
    assert read(LOG, anchors("x,y,z", grid)).frame is None
