"""A matrix's rows and columns, matched by their labels where those name readings and positions."""

from srcid.common.labels import channel_name, is_numbering, places_by_name
from srcid.errors import InputError, listed
from srcid.readers.matching import Rows, with_differences
from srcid.readers.records import Matrix, Readings


def rows_for(matrix: Matrix, readings: Readings) -> Rows:
    """How the readings find their rows. Bad channels need none in a matrix that has names."""
    if matrix.of_mne:
        return Rows(tuple(matrix.row_labels[0]), tuple(matrix.bad), of_mne=True)
    if len(matrix.row_labels) == 1 and are_potentials(matrix.row_labels[0], readings):
        return Rows(tuple(matrix.row_labels[0]))
    good = [channel for channel in readings.channels if channel[0] not in readings.bad]
    if (found := rows_of(matrix, good)) is None:
        return Rows()
    places = iter(found)
    return Rows(
        places=tuple(-1 if n in readings.bad else next(places) for n, _ in readings.channels)
    )


def are_potentials(labels: list[str], readings: Readings) -> bool:
    """Whether the readings are differences, and the rows those of the sensors at both ends."""
    channels = with_differences(readings, labels).channels
    ends = {name for channel in channels for name in channel if name}
    has_both_ends = ends <= {*labels} and len({*labels}) == len(labels)
    if not (has_both_ends and any(against for _, against in channels)):
        return False
    if channels == readings.channels and sorted(name for name, _ in channels) == sorted(labels):
        raise InputError(
            "its rows are labelled by single sensors, so each may be a sensor's potential or its "
            "difference from its reference. Give a row for each difference, labelled like A-B."
        )
    return True


def rows_of(matrix: Matrix, channels: list[tuple[str, str]]) -> list[int] | None:
    """Each channel's row, or None for the same order.

    A difference may be labelled `A-B`, by two columns, or by its sensor if no other has that.
    """
    columns = [[label.replace(" - ", "-") for label in each] for each in matrix.row_labels]
    pairs = [list(map(channel_name, *columns[k : k + 2])) for k in range(len(columns) - 1)]
    spellings = [[channel_name(*channel).replace(" - ", "-") for channel in channels]]
    if len({sensor for sensor, _ in channels}) == len(channels) and len(columns) == 1:
        spellings.append([sensor for sensor, _ in channels])
    views = [(names, labels) for names in spellings for labels in (*pairs, *columns[::-1])]
    if not views:
        return None
    names, labels = max(views, key=lambda view: _shared(*view))
    places = places_by_name(names, labels, "the labels of the matrix's rows")
    if matrix.row_heading in ("", "row", "index"):
        _refuse_ambiguous(places, labels, "rows", "Put 'sensor' over them if they are names")
    return places


def columns_of(matrix: Matrix, positions: list[str]) -> list[int] | None:
    """Each position's column, or None for the same order."""
    if len(matrix.column_labels) != len(positions):
        return None
    places = places_by_name(positions, matrix.column_labels, "the labels of the matrix's columns")
    _refuse_ambiguous(
        places, matrix.column_labels, "columns", "Sort the positions if they are names"
    )
    return places


def _refuse_ambiguous(places: list[int] | None, labels: list[str], what: str, cure: str) -> None:
    """pandas and R number the rows and columns that have no names."""
    if places and is_numbering(labels) and places != list(range(len(labels))):
        raise InputError(
            f"the matrix's {what} are labelled {listed(labels, 2)}, and matching by these labels "
            f"differs from matching by order. {cure}, or else delete them."
        )


def _shared(names: list[str], labels: list[str]) -> int:
    return len({*map(str.casefold, names)} & {*map(str.casefold, labels)})
