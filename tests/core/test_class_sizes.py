import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from substrate_mapper.core.classes.names import ordered_classes
from substrate_mapper.core.classes.palette import class_colours
from substrate_mapper.core.classes.sizes import read_name, size_range
from substrate_mapper.core.export.bed import BedClass
from substrate_mapper.core.grainsize.zoning.zones import zone_named

INF = math.inf

RANGES = {
    "Wet cobbles": (64, 256),
    "Sand-gravel": (0.0625, 64),
    "Boulder": (256, math.inf),
    "Dry finer than 30 mm": (0, 30),
    "gravel 1,6-6,4 cm": (16, 64),
    "D50 > 0.5 cm": (5, math.inf),
    "1 Boulder >256 mm": (256, math.inf),
    "5 - Cobble (64-256 mm)": (64, 256),
    "Boulder 256 mm - 1 m": (256, 1000),
    "Boulder 256-1,024 mm": (256, 1024),
    "Sand 63 µm - 2 mm": (0.063, 2),
    "Sand 0,063-2 mm": (0.063, 2),
    "Gravel 2 mm - 6.4 cm": (2, 64),
    "Gravel <16 mm": (2, 16),
    "2 < D < 64 mm": (2, 64),
    "gravel_16_64_mm": (16, 64),
    "Kies 2–63mm": (2, 63),
    "Cobble 283 mm": (283, 283),
    "Gravel in water <30 cm": (2, 64),
    "Gravel, no sand": (2, 64),
    "Sand .06-2 mm": (0.06, 2),
    "Sand(.06-2mm)": (0.06, 2),
    "Silt <,063 mm": (0.0039, 0.063),
    "Sand 1/16-2 mm": (0.0625, 2),
    "Gravel 3/4-1-1/2 in": (19.05, 38.1),
    "Gravel 2~16 mm": (2, 16),
    "Gravel (0.1 ft deep)": (2, 64),
    "Gravel with cobble 35 mm": (35, 35),
    "Gravel 16/32 mm": (16, 32),
    "Gravel 2 -16 mm": (2, 16),
    "Gravel-2-16mm": (2, 16),
    "Gravel >2 mm, <16 mm": (2, 16),
    "Gravel >2 to ≤16 mm": (2, 16),
    "Gravel between 8 and 16 millimetres": (8, 16),
    "Gravel 2-16 mm (0.08-0.6 in)": (2, 16),
    "Gravel ¼-2½″": (6.35, 63.5),
    "Gravel 1/4 - 2 1/2 inches": (6.35, 63.5),
    'Cobble 3"-12"': (76.2, 304.8),
    "Cobble 3 in to 1 ft": (76.2, 304.8),
    "Boulder 300+ mm": (300, INF),
    "Boulder 30 cm and over": (300, INF),
    "Blocs 256-1 024 mm": (256, 1024),
    "Boulder 0,256-1,024 m": (256, 1024),
    "Sand (0.06-2 mm) and gravel (2-16 mm)": (0.06, 16),
    "Sand without gravel (0.5-1 mm)": (0.5, 1),
    "Gravel with sparse vegetation": (2, 64),
    "Gravel with sparse vegetation (8-16 mm)": (8, 16),
    "Gravel with cobbles (64-128 mm)": (2, 256),
    "Gravel with logs >100 mm": (2, 64),
    "Gravel, 25-50% embedded": (2, 64),
    "Gravel 2 in pools": (2, 64),
    "Gravel no. 2": (2, 64),
    "Non-vegetated gravel": (2, 64),
    "Sand-free gravel": (2, 64),
    "Shallow cobble <50 cm": (64, 256),
    "Pool with sand": (0.0625, 2),
    "Sand over bedrock": (0.0625, 2),
    "Fine to medium sand": (0.0625, 0.5),
    "Gravel, v. coarse": (32, 64),
    "phi -3 to -1": (2, 8),
    "Gravel (−4 – −3 φ)": (8, 16),
    "Gravel -4--3 phi": (8, 16),
    "Sand 1-2 phi": (0.25, 0.5),
    "Sand 0 to 1 phi": (0.5, 1),
    "finer than 4 phi": (0, 0.0625),
    "φ > 4": (0, 0.0625),
    "Gravel φ 2-16 mm": (2, 16),
    **dict.fromkeys(["Vegetation on gravel", "Muddy water", "Not gravel", "Sandstone"]),
    **dict.fromkeys(["Vegetation", "Shallow water <30 cm", "Deep (>50 cm)", "Large wood > 100 mm", "Pool 2 m"]),
    **dict.fromkeys(["Bedrock with sand", "Sand 64-256 mm", "3", "0 mm"]),
}


@pytest.mark.parametrize("name", RANGES)
def test_a_class_name_gives_its_sizes_or_none(name):
    assert size_range(name) == RANGES[name]


def test_a_mixture_lies_between_its_parts_and_with_names_the_lesser_one():
    names = ("Sand", "Sand and fine gravel", "Gravel", "Cobble", "Cobble/boulder", "Boulder")
    sizes = [BedClass.named(name).d50 for name in names]
    assert sizes == sorted(set(sizes))
    mixed = BedClass.named("Gravel with large cobbles")
    assert (mixed.d50, mixed.coarsest) == (BedClass.named("Gravel").d50, 256)


def by_edges(names, edges):
    return dict(zip(names.split("|"), zip(edges, edges[1:])))


def graded(grain):
    return "|".join(f"{grade} {grain}" for grade in ("Very fine", "Fine", "Medium", "Coarse", "Very coarse"))


# Each runs from fine to coarse, with the limits that its survey means.
SURVEYS = {
    "Wentworth in full": by_edges(
        f"Clay|Very fine silt|Fine silt|Medium silt|Coarse silt|{graded('sand')}|{graded('gravel')}|Small cobble|"
        "Large cobble|Small boulder|Medium boulder|Large boulder|Very large boulder",
        [0, *(2.0**power for power in range(-8, 13))],
    ),
    "granules and pebbles": by_edges("Mud|Sand|Granules|Pebbles|Cobbles|Boulders", [0, 0.0625, 2, 4, 64, 256, INF]),
    "three grades": by_edges("Fine gravel|Medium gravel|Coarse gravel", [2, 8, 16, 64]),
    "millimetres": by_edges(
        "Silt/clay <.062 mm|Sand .062-2 mm|Gravel 2-16 mm|Gravel 16-64 mm|Cobble 64-250 mm|Boulder 250-4,000 mm",
        [0, 0.062, 2, 16, 64, 250, 4000],
    ),
    "inches": by_edges(
        "Fines (<0.25 in)|Gravel (0.25-2.5 in)|Cobble (2.5-6 in)|Rubble (6-10 in)|Small boulder (10-20 in)|"
        "Large boulder (>20 in)",
        [0, 6.35, 63.5, 152.4, 254, 508, INF],
    ),
    "French": by_edges(
        "Limons < 0,0625 mm|Sables 0,0625 à 2 mm|Graviers 0,2-1,6 cm|Cailloux grossiers 1,6-6,4 cm|"
        "Pierres 6,4-25,6 cm|Blocs > 25,6 cm",
        [0, 0.0625, 2, 16, 64, 256, INF],
    ),
    "German": by_edges(
        "Feinkies 2-6,3 mm|Mittelkies 6,3 bis 20 mm|Grobkies 2-6,3 cm|Steine 6,3-20 cm|Blöcke >20 cm",
        [2, 6.3, 20, 63, 200, INF],
    ),
    "phi": by_edges(">4 phi|4 to -1 phi|-1 to -6 phi|-6 to -8 phi|< -8 phi", [0, 0.0625, 2, 64, 256, INF]),
}


@pytest.mark.parametrize("survey", SURVEYS)
def test_the_lists_of_real_surveys_are_sized_ordered_and_coloured_alike(survey):
    wanted = SURVEYS[survey]
    for name, (low, high) in wanted.items():
        read = read_name(name, wanted)
        assert read.limits == pytest.approx((low, high), 0.01), name
        assert low < read.d50 <= read.coarsest <= high * 1.01, name
        assert not read.doubt or name == "Fines (<0.25 in)"
        assert zone_named(name, ["Water"]) == 1
    assert ordered_classes(sorted(wanted)) == tuple(wanted)
    lightness = [sum(bytes.fromhex(class_colours([name])[0][1:])) for name in wanted]
    assert lightness == sorted(lightness, reverse=True)


@pytest.mark.parametrize(
    "name",
    [
        *("Rubble", "Fines", "Gravel and fines", "Boulder/bedrock", "Sandy bank", "Sand 64-256 mm", "Gravel 2-64 cm"),
        *("Gravel 1-3", "2-64", "Riffle 20-40 cm", "Gravel D84 90 mm", "70% gravel, 30% sand", "<30 mm", "Sand 2 m"),
        *(
            "Cobble dominant, sand subdominant",
            "Gravel 1.2.3 mm",
            "Boulder 256-1.024 mm",
            "Gravel 2 * 64 mm",
            "Sand and finer",
        ),
    ],
)
def test_the_reader_says_where_it_is_unsure(name):
    assert read_name(name).doubt


def test_gravel_beside_pebbles_is_in_doubt_until_it_states_its_sizes():
    names = ["Gravel", "Pebble", "Pebble 16-64 mm", "Cobble"]
    assert [bool(read_name(name, names).doubt) for name in names] == [True, True, False, False]


@pytest.mark.parametrize(
    ("name", "zone"),
    [
        ("Dry gravel with sparse vegetation", 1),
        ("Gravel without vegetation", 1),
        ("White sand", 1),
        ("Dry gravel, no water", 1),
        ("Wet cobble with some algae", 2),
        ("Gravel with dense vegetation", 4),
        ("Sparse vegetation", 4),
        ("Submerged macrophytes", 4),
        ("Gravel in shadow", 4),
        ("White water", 4),
    ],
)
def test_a_remark_hides_the_bed_only_if_it_says_so(name, zone):
    assert zone_named(name, ["Deep water"]) == zone


UNITS = {"mm": 1, " mm": 1, " cm": 10, " in": 25.4, '"': 25.4, " inches": 25.4, " ft": 304.8}


@given(
    st.lists(st.integers(1, 9999), min_size=2, max_size=2, unique=True).map(sorted),
    st.sampled_from(list(UNITS)),
    st.sampled_from(["-", " - ", "–", " to "]),
    st.sampled_from(".,"),
    st.sampled_from(["{}", "Stones ({})", "3 Dry {}", "Class_2: {}"]),
    st.booleans(),
)
def test_any_way_of_writing_a_range_gives_it_back(hundredths, unit, dash, point, frame, bare_point):
    numbers = [f"{one / 100:g}".removeprefix("0" * bare_point).replace(".", point) for one in hundredths]
    assert size_range(frame.format(dash.join(numbers) + unit)) == pytest.approx(
        [one / 100 * UNITS[unit] for one in hundredths]
    )


PIECES = "gravel clay boulder fines very coarse medium with no water 0 1 16 999999999 . , / - < > + % mm in phi to ½"


@given(st.one_of(st.text(), st.lists(st.sampled_from([*PIECES.split(), " ", " ", " "])).map("".join)))
def test_any_name_gives_sound_sizes_or_none(name):
    read = read_name(name)
    if read.limits:
        assert read.limits[0] * 0.999 <= read.d50 <= read.coarsest * 1.001 <= read.limits[1] * 1.002
        assert 0 < read.d50 < INF
    else:
        assert math.isnan(read.d50)
