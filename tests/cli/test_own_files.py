"""srcid replaces and removes only what it made."""

from pathlib import Path

import pytest
from commands import ROOT, SNAKEMAKE, matrix_case, results_in, run, write_study

import srcid
from srcid.store.lock import claim
from srcid.store.manifest import load_manifest
from srcid.store.outputs import plain_names

IN_THE_WAY = [
    "summary.csv", "sources.csv", "report.html", "study.json", "figures/maps_ring.png",
    "figures/weights.pdf", "figures/index.json", "paraview/ring.vtu", "paraview/ring.frames.h5",
    "paraview/ring.sources_I.vtu", "figures", "logs", "operators", "summary.csv/inside",
]  # fmt: skip
BESIDE = [
    "notes.txt", "resolution.csv", "study.yaml", ".partial-notes", ".plan-of-mine.json",
    ".stamps/mine", "figures/photo.png", "figures/.partial-sketch.png", "paraview/mine.vtu",
    "logs/report.log", "logs/batches/tables.log", "operators/.batch-mine", "operators/mine.h5",
    "operators/0123456789abcdef.h5", "other/.partial-0123456789ab.h5",
]  # fmt: skip


def plant(folder, names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"my {name}")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def save_study(folder, name="ring", **more):
    return write_study(folder / "s.yaml", {name: matrix_case(folder, 2) | more}, output="out")


@pytest.fixture
def out(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_study(tmp_path)
    return Path("out")


@pytest.mark.parametrize("name", IN_THE_WAY)
@pytest.mark.parametrize("verb", ["report", "run", "check"])
def test_a_file_in_the_way_stops_the_run_before_it_starts(command, out, name, verb):
    plant(out, [name])
    before = contents(Path())
    finished = command(verb, "s.yaml")
    assert finished.status == 2 and f"out/{name.removesuffix('/inside')}" in finished.err
    assert contents(Path()) == before


def test_snakemake_is_stopped_before_it_removes_its_outputs(out):
    plant(out, ["summary.csv", "report.html"])
    before = contents(out)
    command = [*SNAKEMAKE, "-s", ROOT / "Snakefile", "-c1", "-F", "--configfile", "s.yaml"]
    assert "out/summary.csv, out/report.html" in run(command, ".", status=2)
    assert contents(out) == before


@pytest.mark.long
def test_other_files_stay_through_runs_and_cleaning(command, out):
    plant(out, BESIDE)
    mine = contents(out)
    run([*SNAKEMAKE, "-s", ROOT / "Snakefile", "-c2", "--configfile", "s.yaml"], ".")
    made = {path.relative_to(out).as_posix() for path in contents(out).keys() - mine.keys()}
    plain = {name for name in made if not any(c in name for c in (".srcid", ".lock", ".stamps"))}
    plain -= {name for name in made if name.startswith("logs/")} | {*map(str, results_in(out))}
    assert "paraview/ring.frames.h5" in plain <= set(plain_names(load_manifest(out)))

    (out / "figures/maps_ring.pdf").write_text("touched up")
    save_study(Path(), "other", alpha=1e-5)
    assert command("report", "s.yaml").status == 0
    assert command("clean", out, "--delete").status == 0
    assert contents(out).items() >= mine.items()
    assert [path.name for path in out.rglob("*ring*")] == ["maps_ring.pdf"]


def test_an_edited_table_is_the_users(command, out):
    assert command("tables", "s.yaml").status == 0
    edited = (out / "summary.csv").read_text() + "my remark\n"
    (out / "summary.csv").write_text(edited)
    save_study(Path(), alpha=1e-5)
    with pytest.raises(srcid.InputError, match=r"summary\.csv"):
        srcid.run_case(matrix_case(Path()), out)
    assert (out / "summary.csv").read_text() == edited
    (out / "summary.csv").rename("kept.csv")
    assert command("tables", "s.yaml").status == 0


def test_an_export_that_is_given_as_the_mesh_is_kept(command, disc):
    case = {"domain": {"mesh": "disc.msh"}, "truth": [{"point": [0, 0.5]}], "methods": ["I"]}
    assert command("export", write_study(Path("s.yaml"), {"a": case}), "--out", "out").status == 0
    case["domain"] = {"mesh": "out/paraview/a.vtu"}
    finished = command("export", write_study(Path("s.yaml"), {"b": case}), "--out", "out")
    assert finished.status == 2 and "replace the input" in finished.err
    assert Path("out/paraview/a.vtu").is_file()


def test_a_folder_that_lost_its_ledger_keeps_its_tables(command, out):
    """Whether they were edited can no longer be told."""
    assert command("tables", "s.yaml").status == 0
    (out / ".srcid-made").unlink()
    before = contents(out)
    save_study(Path(), alpha=1e-5)
    finished = command("tables", "s.yaml")
    assert finished.status == 2 and "out/summary.csv" in finished.err
    assert contents(out) == before


def test_init_keeps_a_schema_of_the_users(command, tmp_path):
    plant(tmp_path, ["study.schema.json"])
    assert command("init", tmp_path).status == 2
    assert (tmp_path / "study.schema.json").read_text() == "my study.schema.json"


def test_clean_lists_and_removes_just_the_unused_results(command, out):
    readings, case = Path("readings.csv"), matrix_case(Path(), 2)
    readings.write_text("".join(readings.read_text().splitlines(True)[:-1]))  # a second operator
    write_study(Path("s.yaml"), {"ring": case | {"operators": "all"}}, output="out")
    assert command("tables", "s.yaml").status == 0
    assert command("clean", out).out == "Every result in out is in use.\n"
    old = {out / path for path in results_in(out) if path.parent.name != "matrices"}
    save_study(Path())
    assert command("tables", "s.yaml").status == 0

    before = contents(out)
    listing = command("clean", out).out.splitlines()
    assert set(map(Path, listing[:-2])) == old and len(old) == 4 and contents(out) == before
    with claim(out):
        assert command("clean", out, "--delete").status == 1
    assert "Removed 4 result(s)" in command("clean", out, "--delete").out
    assert {path for path in before if path.suffix == ".h5" and not path.exists()} == old
    left = results_in(out)
    assert command("tables", "s.yaml").status == 0 and results_in(out) == left
    assert len(list(out.glob("logs/invert/*"))) == 1


def test_clean_spares_what_an_unfinished_run_has_made(command, out):
    assert command("tables", "s.yaml").status == 0
    save_study(Path(), rank_tolerance=1e-6)
    assert command("project", "s.yaml").status == 0
    assert len(list(out.glob("operators/*"))) == 2
    assert "Every result" in command("clean", out, "--delete").out


def test_clean_leaves_another_folder_alone(command, tmp_path):
    assert command("clean", tmp_path, "--delete").status == 2
    assert not list(tmp_path.iterdir())
