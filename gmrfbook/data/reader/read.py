"""Read sensors from a file as people save it, and say what was dropped, assumed or doubted."""

import os
from dataclasses import replace
from pathlib import Path

from gmrfbook.data.progress import progress
from gmrfbook.data.reader.checks import check
from gmrfbook.data.reader.columns import choose_columns
from gmrfbook.data.reader.formats import read_table
from gmrfbook.data.reader.options import Column, Options, Several, UnsettledError, Where
from gmrfbook.data.reader.rows import read_rows
from gmrfbook.data.reader.stations import find_stations, make_sensors
from gmrfbook.data.sensors import Layout, Sensors, layout_of


def read_sensors(
    path: str | os.PathLike[str],
    *,
    x: Column = None,
    y: Column = None,
    value: Column = None,
    missing: Several = None,
    metric: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    where: Where = None,
    average: bool = False,
    keep_repeats: bool = False,
    drop: Several = None,
    accept: Several = None,
) -> Sensors:
    """Read locations and one measurement from CSV, TSV, aligned text, Geo-EAS, RDB or xlsx.

    Parameters
    ----------
    path : path
        A file of at most 250 MB and five million rows.
    x, y, value : str or int, optional
        Column names in any letter case, or column numbers counted from 1. By default the
        names tell the coordinates, and the value is the one other numeric column.
    missing : number, str or a list of them, optional
        Further marks for a missing entry. Empty cells, words such as NA and codes such as
        −9999 are recognised anyway; ``"none"`` keeps such codes as measurements.
    metric : {"euclidean", "great_circle"}, optional
        By default great-circle for longitude and latitude columns, and otherwise Euclidean.
    decimal : {"point", "comma"}, optional
        The decimal mark, needed only if the file leaves a cell such as 1,500 in doubt.
    sheet : str, optional
        The sheet of a workbook, needed only if several hold sensors.
    where : dict, optional
        Keep only the rows in which each of these columns holds the value given, or one of a
        list of them, as in ``{"parameter": "o3"}``.
    average : bool
        Replace the rows of each station, or else of each place, by their mean.
    keep_repeats : bool
        Take every row for a separate sensor, however many share a place or a station.
    drop : int, str or a list of them, optional
        Rows to leave out, numbered as in an editor: ``[7, 33]`` or ``"7,54-61"``.
    accept : str or a list of them, optional
        Doubts to overrule, by the names that their messages give, such as ``"angles"``.

    Returns
    -------
    Sensors
        Rows that lack a value or a coordinate are left out and counted in ``dropped``.
        A detection limit, such as ``<0.5``, is kept as half the limit. Read ``notes`` for what
        was dropped, assumed or doubted.

    Raises
    ------
    ValueError
        If the file is ambiguous or malformed, or a doubt could change the verdict. The message
        names the option that settles it: ``--value`` there is ``value=`` here.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "stations.csv")
    ...     _ = path.write_text("Lat;Lon;Temp\\n52,5;13,4;7,5\\n48,1;11,6;-9999\\n50,9;7,0;9,1\\n")
    ...     sensors = read_sensors(path)
    >>> sensors.points.tolist(), sensors.values.tolist()
    ([[13.4, 52.5], [7.0, 50.9]], [7.5, 9.1])
    >>> sensors.metric, sensors.dropped
    ('great_circle', 1)
    """
    rows = drop, accept, where, average, keep_repeats
    return _read(path, Options(x, y, value, missing, metric, decimal, sheet, *rows), measured=True)


def read_layout(
    path: str | os.PathLike[str],
    *,
    x: Column = None,
    y: Column = None,
    missing: Several = None,
    metric: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    where: Where = None,
    average: bool = False,
    keep_repeats: bool = False,
    drop: Several = None,
    accept: Several = None,
) -> Layout:
    """Read only the locations from a file, which need not hold measurements.

    Parameters
    ----------
    path, x, y, missing, metric, decimal, sheet, where, average, keep_repeats, drop, accept
        As for ``read_sensors``.

    Returns
    -------
    Layout
        Every row that has both coordinates.
    """
    rows = drop, accept, where, average, keep_repeats
    options = Options(x, y, None, missing, metric, decimal, sheet, *rows)
    return layout_of(_read(path, options, measured=False))


def _read(path: str | os.PathLike[str], options: Options, *, measured: bool) -> Sensors:
    """The stages in turn. Unless `measured`, no column of values is read, and all values are 0."""
    try:
        table = replace(read_table(Path(path), options), unwanted=options.rows_to_drop)
        columns = choose_columns(table, options, measured)
        rows = read_rows(columns, options)
        progress(len(rows.lines), "Checking that the rows are sensors")
        stations = find_stations(rows)
        sensors = make_sensors(rows, stations, options.average)
        cautions = check(rows, stations, sensors, options)
    except UnsettledError as error:
        error.args = (f"{os.fspath(path)}: {error}",)
        raise
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None
    return replace(sensors, notes=sensors.notes + cautions, cautions=cautions)
