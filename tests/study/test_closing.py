"""The closing jobs' files have fixed names, yet must never pass for another study's."""

import json

from small_studies import matrix_case, run_study


def test_new_tables_leave_no_export_of_the_earlier_study(tmp_path):
    case = matrix_case(tmp_path, {"only": [([0.25, 0.5], 1)]}) | {"methods": ["I"]}
    run_study(tmp_path, {"old": case}, "export")
    run_study(tmp_path, {"new": case}, "tables")
    folder, _ = run_study(tmp_path, {"new": case}, "export")
    index = json.loads((folder / "paraview" / "index.json").read_text())
    assert [each["case"] for each in index["cases"]] == ["new"]
