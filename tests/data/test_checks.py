"""Files that cannot be sensors as they stand are questioned, and the advice does no harm.

The files in ``small/`` are made up, with the traits of public ones. pandas gives what they hold.
"""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gmrfbook as gb
from gmrfbook.data.reader.options import UnsettledError

SMALL = Path(__file__).parent / "small"


def small(number):
    return next(SMALL.glob(f"{number}_*"))


def assert_holds(sensors, frame, columns):
    assert_allclose(np.column_stack([sensors.points, sensors.values]), frame[columns], rtol=1e-12)


STOPS = {  # the options, what the message must name, and the sensors that each remedy leaves
    "01": ({"value": "water_level_m"}, "'utm_zone'", [None, 90]),
    "02": ({}, "'wind_direction_deg'.*angles.*359°", [60]),
    "03": ({}, "one place at many times", [200]),
    "04": ({"x": "Longitude", "y": "Lattitude"}, "'Lattitude' look like degrees", [60, 60]),
    "06": ({}, "-999.9 in column 'elev_m'", [114, 120]),
    "07": ({"x": 4, "y": 2, "value": 6}, r"'経度\(分\)', '緯度\(分\)' may hold minutes", []),
    "07b": ({"value": "temp"}, "'lon_min', 'lat_min' may hold minutes", [50]),
    "11": ({}, "rows 7, 33", [78, 80]),
}


@pytest.mark.parametrize("average", [False, True])
@pytest.mark.parametrize("number", STOPS)
def test_a_doubt_that_could_change_the_verdict_stops_and_each_remedy_settles_it(number, average):
    options, named, sizes = STOPS[number]
    with pytest.raises(UnsettledError, match=named) as caught:
        gb.read_sensors(small(number), average=average, **options)
    for remedy, size in zip(caught.value.remedies, sizes, strict=False):
        sensors = gb.read_sensors(small(number), **options, **remedy.keywords)
        assert sensors.size == (size or (pd.read_csv(small(number)).utm_zone == 11).sum())
        assert bool(re.search(named, " ".join(sensors.cautions))) == ("accept" in remedy.keywords)


def test_dropping_unknown_places_keeps_the_dry_gauges():
    frame = pd.read_csv(small("11")).query("lon != 0 or lat != 0")
    sensors = gb.read_sensors(small("11"), drop="7,33")
    assert_holds(sensors, frame, ["lon", "lat", "rain_mm"])
    assert gb.analyze(sensors, permutations=99, rng=0).conclusion == "correlated"


def test_a_swapped_group_is_named_first_and_can_be_dropped():
    (caution,) = gb.read_sensors(small("10")).cautions
    assert re.search("swapped in rows 54 to 61.*--drop 54-61", caution)
    frame = pd.read_csv(small("10")).drop(range(52, 60))
    assert_holds(gb.read_sensors(small("10"), drop="54-61"), frame, ["lon", "lat", "activity"])


def test_aligned_text_needs_no_header():
    frame = pd.read_fwf(small("08"), colspecs=[(12, 20), (21, 30), (31, 37)], header=None)
    sensors = gb.read_sensors(small("08"), x=3, y=2, value=4, metric="great_circle")
    assert_holds(sensors, frame, [1, 0, 2])


def test_options_are_obeyed_against_the_headings():
    with pytest.raises(UnsettledError, match="--x latitude --y longitude"):
        gb.read_sensors(small("09"))
    sensors = gb.read_sensors(small("09"), x="latitude", y="longitude", metric="great_circle")
    assert_holds(sensors, pd.read_csv(small("09")), ["latitude", "longitude", "temp"])
    assert sensors.notes == ()
    with pytest.raises(UnsettledError, match="against their headings"):
        gb.read_sensors(small("06"), x="lat", y="lon")


def test_stations_that_moved_prove_nothing():
    means = pd.read_csv(small("12")).groupby("station", sort=False).mean(numeric_only=True)
    sensors = gb.read_sensors(small("12"), average=True)
    assert_holds(sensors, means, ["lon", "lat", "temp"])
    assert gb.analyze(sensors, rng=0).conclusion == "no_evidence"


@pytest.mark.parametrize("number", ["05", "13"])
def test_plain_files_get_no_notes(number):
    assert gb.read_sensors(small(number)).notes == ()


RNG = np.random.default_rng(0)
N = 60
GLOBE = pd.DataFrame({"lon": RNG.uniform(-9, 9, N), "lat": RNG.uniform(40, 50, N)}).round(3)
GLOBE["value"] = RNG.normal(20, 3, N).round(1)
PLANE = pd.DataFrame({"x": np.arange(N) % 10, "y": np.arange(N) // 10, "value": GLOBE.value})
METRES = PLANE.assign(x=PLANE.x * 50 + 500_000, y=PLANE.y * 50 + 5_000_000)
DRY = GLOBE.assign(value=(GLOBE.value - 20).clip(0).round(1))


def changed(frame, rows, **cells):
    frame = frame.astype(float)
    frame.loc[rows, list(cells)] = list(cells.values())
    return frame


FAULTS = {  # a file, and the rows of the frame that are at fault
    "one unknown place": (changed(DRY, [4], lon=0, lat=0), [4]),
    "unknown places": (changed(DRY, [4, 5, 9], lon=0, lat=0), [4, 5, 9]),
    "the origin of a plane": (changed(METRES.assign(value=DRY.value), [4], x=0, y=0), [4]),
    "a latitude that is also a value": (
        changed(changed(GLOBE, [4], lat=145.5), [9], value=145.5).assign(
            value=lambda frame: frame.value.where(frame.value > 100, frame.value * 7)
        ),
        [4],
    ),
    "a code that is also a longitude": (
        changed(changed(GLOBE.assign(lon=GLOBE.lon - 95), [9], lon=-99), [4], value=-99),
        [4],
    ),
    "a code that is also a value": (
        changed(changed(PLANE.assign(value=PLANE.value * -5), [9], value=-99), [4], x=-99),
        [4],
    ),
    "a logger's own code": (changed(GLOBE, [4, 7, 8], value=-127), [4, 7, 8]),
    "the only negative value": (changed(DRY, [4, 7, 8], value=-1), [4, 7, 8]),
    "one wild value": (changed(GLOBE, [4], value=412.5), [4]),
    "a lost sign": (changed(GLOBE, [4], lat=-45), [4]),
    "one row swapped": (changed(GLOBE, [4], lon=45, lat=3), [4]),
}


@pytest.mark.parametrize("kind", FAULTS)
def test_advice_drops_the_rows_that_it_names_and_no_others(save, kind):
    frame, faulty = FAULTS[kind]
    path, lines = save(frame), [k + 2 for k in faulty]
    try:
        message = " ".join(gb.read_sensors(path).cautions)
    except UnsettledError as error:
        message = str(error)
    ((named, advice),) = re.findall(r"To drop rows? ([\d, ]+), add (.*?)\.(?: |$)", message)
    assert named == ", ".join(map(str, lines))
    flag, given = shlex.split(advice.replace("=", " "))
    sensors = gb.read_sensors(path, **{flag[2:]: given})
    assert_array_equal(sensors.rows, np.setdiff1d(np.arange(N) + 2, lines))
    assert_holds(sensors, frame.drop(faulty), frame.columns)
    assert (sensors.dropped, sensors.cautions) == (len(lines), ())


INNOCENT = {
    "a grid of whole numbers": PLANE.assign(depth=RNG.uniform(0, 60, N), age=RNG.uniform(0, 60, N)),
    "a region across the diagonal": GLOBE.assign(lat=GLOBE.lat - 45),
    "zones of a field": METRES.assign(zone=PLANE.y % 3 + 1),
    "one zone in two bands": METRES.assign(x=PLANE.x * 4e4 + 3e5, zone=["10T", "10U"] * (N // 2)),
    "a west wind": GLOBE.assign(value=GLOBE.value + 250).rename(columns={"value": "direction"}),
    "rain up to 355": changed(
        GLOBE.assign(value=RNG.exponential(60, N).clip(0, 340)), [4], value=355
    ),
    "dry gauges": DRY,
    "islands across the date line": GLOBE.assign(lon=GLOBE.lon % 360 - 180),
    "direct radiation": GLOBE.assign(value=np.linspace(0, 355, N)).rename(
        columns={"value": "SW_DIR (W/m2)"}
    ),
    "the north and south slopes of an orchard": PLANE.rename(columns={"value": "yield"}).assign(
        x_side=["N", "S"] * (N // 2)
    ),
    "climate zones on a national grid": METRES.assign(
        x=PLANE.x * 4e4 + 3e5, climate_zone=PLANE.y % 3 + 1
    ),
    "days to heading": GLOBE.assign(value=np.linspace(60, 260, N).round()).rename(
        columns={"value": "days_to_heading"}
    ),
}


@pytest.mark.parametrize("kind", INNOCENT)
def test_files_that_only_resemble_a_fault_get_no_question(save, kind):
    frame = INNOCENT[kind]
    sensors = gb.read_sensors(save(frame), value=3)
    assert_holds(sensors, frame, frame.columns[:3])
    assert sensors.notes == ()


@pytest.mark.parametrize(
    ("frame", "caution"),
    [
        (GLOBE.set_axis(["x", "y", "value"], axis=1), "look like degrees.*--metric great_circle"),
        (GLOBE.assign(lon=GLOBE.lon * 1e-6 + 7, lat=GLOBE.lat * 1e-6 + 45), "parked receiver"),
        (GLOBE.assign(lon=PLANE.x % 4, lat=45, site=[f"S{k}" for k in range(N)]), "coarse grid"),
        (GLOBE.assign(lon=GLOBE.lon + np.where(GLOBE.index < 12, 100, -100)), "rows 2 to 13.*sign"),
        (GLOBE.assign(value=np.linspace(0, 359, N)), "may hold angles"),
        (GLOBE.assign(wmo=GLOBE.index // 3), "'wmo' has 20 names for 60 sensors"),
        (GLOBE // 1 + 20 + GLOBE % 1 * 0.6, "47.41 may stand for"),
    ],
)
def test_a_lesser_doubt_opens_the_report(save, frame, caution):
    report = str(gb.analyze(gb.read_sensors(save(frame)), permutations=19, rng=0))
    first, _, rest = report.partition("\n\n")
    assert re.match(f"Caution .*{caution}", " ".join(first.split())) and "Caution" not in rest


@pytest.mark.parametrize("count", [8, 25])
def test_rows_swapped_all_over_the_region_stop_the_run(save, count):
    frame = GLOBE.copy()
    frame.loc[: count - 1, ["lon", "lat"]] = GLOBE.loc[: count - 1, ["lat", "lon"]].to_numpy()
    with pytest.raises(UnsettledError, match=f"swapped in rows 2 to {count + 1}"):
        gb.read_sensors(save(frame))


@pytest.mark.parametrize(
    ("heading", "label", "unit"),
    [("zone", "{}{}", 1), ("UTMZ", "{}", 1000), ("Datum", "UTM {}{} NAD83", 1)],
)
def test_keeping_one_zone_keeps_all_its_bands(save, heading, label, unit):
    frame = pd.read_csv(small("01"))
    zones, bands = frame.pop("utm_zone"), np.resize(["S", "T"], len(frame))
    frame[heading] = list(map(label.format, zones, bands))
    frame[["easting", "northing"]] /= unit
    with pytest.raises(UnsettledError, match=f"'{heading}' has several zones") as caught:
        gb.read_sensors(save(frame), value="water_level_m")
    kept = gb.read_sensors(save(frame), value="water_level_m", **caught.value.remedies[0].keywords)
    assert_array_equal(kept.values, frame.water_level_m[zones == zones.mode()[0]])


@pytest.mark.parametrize("column", ["replicate", "depth_cm"])
def test_rows_a_few_metres_apart_that_a_column_tells_apart_are_one_site(save, column):
    frame = GLOBE.loc[np.arange(N) // 3].assign(**{column: np.resize([5, 15, 30], N)})
    frame += np.random.default_rng(1).normal(0, [1e-4, 1e-4, 0.3, 0], (N, 4))
    with pytest.raises(UnsettledError, match=f"20 locations.*'{column}'.*--average.*--keep-rep"):
        gb.read_sensors(save(frame), value="value")
    means = frame.groupby(level=0).mean()
    assert_holds(gb.read_sensors(save(frame), value=3, average=True), means, GLOBE.columns)


WIND = np.random.default_rng(2).normal(0, 70, N) % 360


@pytest.mark.parametrize(
    "columns",
    [
        {"wind_dir": np.where(np.arange(N) < 4, 990, WIND)},
        {"wind_dir_rad": np.radians(WIND)},
        {"Wind Dir (10s deg)": WIND / 10},
        {"value": WIND, "parameter": "Wind Direction - Resultant"},
    ],
)
def test_directions_are_questioned_in_any_unit_and_beside_a_code(save, columns):
    with pytest.raises(UnsettledError, match="angles"):
        gb.read_sensors(save(GLOBE[["lon", "lat"]].assign(**columns)))


@pytest.mark.parametrize(
    "values",
    [
        np.r_[[9999] * 20, np.linspace(200, 9000, N - 20)],
        np.r_[[500] * 3, np.resize([10, 15, 15, 20, 20, 30, 70], N - 3)],
        np.r_[[37.5] * 4, np.resize([0.5, 2.5], N - 4)],
        np.r_[[-1] * 5, np.resize(np.arange(12), N - 5)],
    ],
    ids=["visibility at its cap", "a stepped assay", "cover classes", "whole degrees of frost"],
)
def test_shared_extremes_that_may_well_be_real_do_not_stop_the_run(save, values):
    assert_array_equal(gb.read_sensors(save(GLOBE.assign(value=values))).values, values)


def test_namesakes_that_are_neighbours_by_chance_are_separate_sensors(save):
    graph = gb.nearest_neighbor_graph(GLOBE[["lon", "lat"]], metric="great_circle")
    i, j = max(graph.biroot_pairs, key=lambda pair: graph.nearest_distances[pair[0]])
    names = np.arange(N)
    names[j], names[-3:] = i, names[:3]
    assert gb.read_sensors(save(GLOBE.assign(station=[f"S{k}" for k in names]))).size == N


@pytest.mark.parametrize(("level", "code"), [(1000, 0), (0, 85)])
def test_a_shared_extreme_among_pressures_or_temperatures_stops_the_run(save, level, code):
    frame = changed(GLOBE.assign(value=GLOBE.value + level), [4, 7, 8], value=code)
    with pytest.raises(UnsettledError, match=f"{code} in column 'value' .rows 6, 9, 10"):
        gb.read_sensors(save(frame))


@pytest.mark.parametrize("place", [(0, 0), (45, 3), (3, -45)])
def test_a_stray_position_is_not_averaged_into_its_station(save, place):
    frame = GLOBE.loc[np.arange(3 * N) // 3].reset_index(names="station")
    frame = changed(frame, [4], lon=place[0], lat=place[1]).assign(day=np.arange(3 * N) % 3)
    with pytest.raises(UnsettledError, match="--drop 6"):
        gb.read_sensors(save(frame), average=True, value="value")
    sensors = gb.read_sensors(save(frame), average=True, value="value", drop=6)
    assert_holds(sensors, GLOBE, GLOBE.columns)


def test_a_row_with_too_many_cells_can_be_dropped(save):
    path = save(GLOBE)
    path.write_text(path.read_text() + "1,45,20,5\n")
    with pytest.raises(ValueError, match=f"row {N + 2} has 4 cells"):
        gb.read_sensors(path)
    assert_holds(gb.read_sensors(path, drop=N + 2), GLOBE, GLOBE.columns)


def test_angles_are_known_by_their_values_alone(save):
    with pytest.raises(UnsettledError, match="angles"):
        gb.read_sensors(save(GLOBE.assign(value=RNG.normal(0, 20, N) % 360)))


def test_accepting_one_doubt_hides_no_other(save):
    path = save(changed(GLOBE, [4, 5], lon=0, lat=0, value=-99))
    with pytest.raises(UnsettledError, match="--missing=-99"):
        gb.read_sensors(path, accept="origin")
    assert len(gb.read_sensors(path, accept=["origin", "codes"]).cautions) == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"drop": "seven"}, "7,54-61"),
        ({"drop": "9-4"}, "7,54-61"),
        ({"drop": 1}, "names no row"),
        ({"accept": "all"}, "choose 'angles'"),
    ],
)
def test_bad_options_are_refused(save, options, message):
    with pytest.raises(ValueError, match=message):
        gb.read_sensors(save(GLOBE), **options)
