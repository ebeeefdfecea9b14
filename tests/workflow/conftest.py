import pytest
from commands import maps_in


@pytest.fixture
def serial_maps(command, tmp_path):
    """A study's maps with no Snakemake and no MPI launcher: each job in turn, in this process."""

    def serial_maps(study):
        finished = command("tables", study, "--out", tmp_path / "serial")
        assert finished.status == 0, finished.err
        return maps_in(tmp_path / "serial")

    return serial_maps
