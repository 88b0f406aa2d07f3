"""Axes, stars, scales and counts, against scikit-image, GEOS and sampling from a known bed."""

import numpy as np
import pytest
import sieving
from hypothesis import given
from hypothesis import strategies as st
from osgeo import ogr
from skimage import transform
from skimage.measure import regionprops

from substrate_mapper.core.gis.vectors.polygon_edges import Edges, polygon_edges
from substrate_mapper.core.gis.vectors.wkb import polygon_wkb
from substrate_mapper.core.stones.axes import ellipses
from substrate_mapper.core.stones.counts import Curve
from substrate_mapper.core.stones.outlining.judge import survivors
from substrate_mapper.core.stones.outlining.stars import RAYS, Stars, overlaps
from substrate_mapper.core.stones.picture.scales import Scale

SEEDS = st.integers(0, 2**31)


def random_stars(rng, count, spread):
    angles = np.arange(RAYS) * 2 * np.pi / RAYS
    shapes = sum(
        rng.uniform(0.2, 1, (count, 1)) * 0.5 / n * np.cos(n * angles + rng.uniform(0, 7, (count, 1))) for n in (2, 3)
    )
    return Stars(150 + rng.uniform(-spread, spread, (count, 2)), rng.uniform(30, 70, (count, 1)) * (1 + shapes))


@given(SEEDS)
def test_axes_and_direction_are_those_of_scikit_image(seed):
    ring = random_stars(np.random.default_rng(seed), 1, 10).rings
    (region,) = regionprops(sieving.numbered([polygon_wkb(sieving.on_photograph(ring[0]))], (300, 300)))
    found = ellipses(Edges.of_rings(ring))
    wanted = (region.area, region.axis_major_length, region.axis_minor_length)
    assert np.ravel(found[1:4]) == pytest.approx(wanted, rel=0.01)
    assert found.middles[0] == pytest.approx(np.add(region.centroid[::-1], 0.5), abs=0.2)
    assert abs((found.direction[0] + np.degrees(region.orientation) + 90) % 180 - 90) < 3


def test_holes_parts_and_crossed_outlines_are_measured_far_from_the_origin():
    texts = (
        "POLYGON((0 0,0 4,4 4,4 0,0 0),(1 1,1 2,2 2,2 1,1 1))",
        "MULTIPOLYGON(((0 0,1 0,1 1,0 1,0 0)),((2 0,2 1,3 1,3 0,2 0)))",
        "POLYGON((0 0,2 2,2 0,0 2,0 0))",
        "LINESTRING(0 0,1 1)",
    )
    edges = polygon_edges([*(bytes(ogr.CreateGeometryFromWkt(text).ExportToWkb()) for text in texts), None])
    found = ellipses(edges.moved(lambda points: points / 1000 + 5e6))
    assert found.area * 1e6 == pytest.approx([15, 2, 2, 0, 0], rel=1e-4)
    assert np.isnan(found.b[3:]).all()


@given(SEEDS)
def test_points_in_a_polygon_and_overlaps_of_stars_are_those_of_geos(seed):
    rng = np.random.default_rng(seed)
    stars = random_stars(rng, 2, 12)
    first, second = (ogr.CreateGeometryFromWkb(polygon_wkb(ring)) for ring in stars.rings)
    assert stars.areas == pytest.approx([first.GetArea(), second.GetArea()], rel=1e-4)
    assert overlaps(stars).area == pytest.approx([first.Intersection(second).GetArea()], abs=0.1 * stars.areas.min())
    points = rng.uniform(60, 240, (30, 2))
    inside = [first.Contains(ogr.CreateGeometryFromWkt(f"POINT({x} {y})")) for x, y in points]
    assert Edges.of_rings(stars.rings[:1]).encloses(points).tolist() == inside


@given(SEEDS)
def test_no_two_survivors_cover_each_other(seed):
    rng = np.random.default_rng(seed)
    stars = random_stars(rng, 40, 200)
    stars = Stars(stars.middles, stars.radii * rng.choice([0.2, 1], (40, 1)))
    kept = survivors(stars.areas, overlaps(stars), np.ones(40, bool), rng.random(40))
    shapes = [ogr.CreateGeometryFromWkb(polygon_wkb(ring)) for ring in stars.rings[kept]]
    shares = [
        one.Intersection(other).GetArea() / one.GetArea() for one in shapes for other in shapes if one is not other
    ]
    assert len(shapes) > 5
    assert max(shares) < 0.6


@given(SEEDS)
def test_a_frame_takes_out_any_tilt(seed):
    rng = np.random.default_rng(seed)
    camera = transform.ProjectiveTransform(
        np.diag([2.0, 2, 1]) + rng.uniform(-1, 1, (3, 3)) * [[0.4, 0.4, 900], [0.4, 0.4, 900], [3e-4, 3e-4, 0]]
    )
    scale = Scale.of_frame(camera(np.array([(0, 0), (700, 0), (700, 500), (0, 500)])), 700, 500)
    ring = random_stars(rng, 1, 60).rings
    seen = Edges.of_rings(camera(ring[0])[None]).moved(scale.to_millimetres)
    assert np.ravel(ellipses(seen)[1:4]) == pytest.approx(np.ravel(ellipses(Edges.of_rings(ring))[1:4]), rel=1e-4)


def test_by_area_is_what_a_grid_count_gives():
    _, numbers = sieving.bed(height=768, width=1024)
    grains = sieving.Grains.of(numbers)
    sizes = np.zeros(numbers.max() + 1)
    sizes[grains.numbers] = grains.b
    under_the_grid = sizes[numbers[::3, ::3]]
    wanted = np.percentile(under_the_grid[under_the_grid > 0], (16, 50, 84))
    assert Curve(grains.b, grains.areas).percentiles().sizes == pytest.approx(wanted, rel=0.03)
    assert Curve(grains.b, np.ones(len(grains.b))).percentiles().sizes[1] == pytest.approx(np.median(grains.b))


@pytest.mark.parametrize(("power", "stones"), [(0, 60), (2, 400)])
def test_the_intervals_hold_the_true_percentiles_of_a_log_normal_bed(power, stones):
    rng = np.random.default_rng(0)
    spread = 0.45
    # Weighting a log-normal by a power of the size moves its mean by that power times its variance.
    truth = np.exp(power * spread**2 + spread * np.array([-0.9945, 0, 0.9945]))
    held = []
    for sizes in np.exp(rng.normal(0, spread, (500, stones))):
        _, low, high = Curve(sizes, sizes**power).percentiles(outline_error=0)
        held.append((low <= truth) & (truth <= high))
    assert np.mean(held, axis=0) == pytest.approx(0.945, abs=0.045)
