"""What can only be checked with the mesh and the user's files in hand, before any job starts."""

from srcid.errors import InputError
from srcid.readers.user_file import UserFile
from srcid.stages.cost import Sizes
from srcid.study.body_checks import Checked, about, alike, check_body
from srcid.study.case import Case
from srcid.study.enough import check_enough
from srcid.study.inputs import user_matrix, user_measurement, user_positions


def check_case(
    case: Case, files: dict[str, UserFile], sizes: Sizes, bodies: dict[str, Checked]
) -> list[str]:
    """Refuse what would fail or mislead. Returns notes on what is moved, changed or left out.

    `bodies` keeps what was found for each body and truth, so that a sweep checks each once.
    """
    if case.matrix:
        checked = _check_matrix(case, files)
    else:
        keys = case.domain, case.grid, case.pde, case.true_pde, case.observe, case.truth
        body = repr([*keys, case.uncertainty])
        checked = bodies[body] = bodies.get(body) or check_body(case, files)
    notes = [*checked.notes, *_check_readings(case, files, sizes, checked)]
    if "alpha" in case.model_fields_set and not any(c.method.uses_alpha for c in case.chosen):
        notes.append("alpha has no effect on the chosen methods.")
    if isinstance(case.truth, list) and sizes.frames > 1 and case.noise.level is None:
        notes.append("Every draw is the same, since noise.level is not given.")
    if (case.noise.level or 0) >= 1:
        notes.append(f"noise.level is a share: {case.noise.level:g} means {case.noise.level:.0%}.")
    if "methods" in case.model_fields_set and not sizes.frames:
        notes.append("This case has no readings, so no method runs.")
    return notes


def _check_matrix(case: Case, files: dict[str, UserFile]) -> Checked:
    matrix, found = user_matrix(case, files)
    rows, by_name = len(matrix.values), found.of_mne or found.places is not None
    channels = len(user_measurement(case, files).layouts.channels) if case.data else rows
    if channels != rows and not by_name:
        raise InputError(
            f"matrix: {case.matrix} has {rows} rows, but {case.data} has {channels} different "
            "readings. Give one row for each, in the same order."
        )
    notes = [*matrix.notes]
    if matrix.row_labels and case.data:
        how = "by name" if by_name else "by order: the labels are not their names"
        notes.append(f"Rows are matched to the readings {how}.")
    if channels < rows and not found.of_mne:
        notes.append(f"{rows - channels} row(s) have no readings.")
    notes = about(case.matrix, notes)
    if case.positions:
        notes += about(case.positions, user_positions(case, files).notes)
    return Checked(notes, False, alike(matrix.values.reshape(rows, -1)))


def _check_readings(
    case: Case, files: dict[str, UserFile], sizes: Sizes, checked: Checked
) -> list[str]:
    notes: list[str] = []
    data = None
    if case.data:
        layouts, measured, notes, *_ = user_measurement(case, files)
        if (key := case.noise.stated) and layouts.sd is not None:
            raise InputError(
                f"noise.{key}: {case.data} has a column sd already. Give one of the two."
            )
        data = layouts, measured
    check_enough(case, sizes, checked.singular, checked.alike, data)
    if "discrepancy" in case.alphas and not sizes.has_sd and case.noise.level is None:
        raise InputError(
            "alpha: discrepancy needs the noise level. Give noise.level for synthetic data or "
            "noise.sd for measured, or use auto."
        )
    if case.resolution and not (sizes.has_sd or case.noise.level):
        raise InputError("resolution: this needs the noise. Give noise.level or noise.sd.")
    return notes
