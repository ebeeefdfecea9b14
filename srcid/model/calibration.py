"""What a calibration found of sigma."""

from dataclasses import dataclass

from srcid.common.arrays import Floats


@dataclass(frozen=True, eq=False)
class Calibration:
    """A factor is one standard deviation, as under `uncertainty.sigma`: 1 means exactly known."""

    given: Floats  # (mesh cells,): sigma as the case states it
    sigma: Floats  # (mesh cells,): as fitted
    factor: Floats  # (mesh cells,): how well that is known
    misfit: Floats  # the frames' median relative misfit: before the first step, and after each
    frames: int  # how many it was fitted to
    settled: bool  # whether the last step changed little
