"""The frames' times, as an axis shows them."""

from datetime import date, time

from srcid.common.arrays import Floats
from srcid.results.outcome import Outcome
from srcid.store.measured import load_epoch

_SECONDS = {"days": 86_400, "hours": 3600, "minutes": 60}


def time_axis(outcome: Outcome) -> tuple[Floats, str] | None:
    """With its name. Time stamps count in the largest unit of which they span two."""
    if (times := outcome.times) is None:
        return None
    if not (epoch := load_epoch(outcome.folder / outcome.variant.files["measured"])):
        return times, outcome.units.heading("time", "time")
    unit = next((name for name, each in _SECONDS.items() if times.max() >= 2 * each), "seconds")
    day = [epoch.date().isoformat()] * (epoch.date() != date.min)
    clock = [epoch.timetz().isoformat()] * (epoch.time() != time.min or not day)
    return times / _SECONDS.get(unit, 1), f"{unit} since {' '.join(day + clock)}"
