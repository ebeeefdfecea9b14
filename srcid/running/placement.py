"""How many MPI ranks a rule has and on how many nodes, from the resources that the user has set."""

from collections.abc import Mapping
from math import ceil
from typing import NamedTuple

from srcid.errors import InputError

_COUNTS = {"tasks": "MPI ranks", "nodes": "nodes", "tasks_per_node": "MPI ranks on each node"}


class Placement(NamedTuple):
    ranks: int = 1
    nodes: int | None = None  # None leaves it to the cluster

    @property
    def per_node(self) -> int:
        """How many ranks' cores a node is sure to have."""
        return ceil(self.ranks / self.nodes) if self.nodes else 1

    def resources(self, on_slurm: bool) -> dict[str, int | None]:
        """The Slurm plugin refuses `tasks_per_node` beside `tasks`, and if it is 1."""
        per_node = self.per_node if self.per_node > 1 else None
        tasks = None if per_node and on_slurm else self.ranks
        return {"tasks": tasks, "nodes": self.nodes, "tasks_per_node": per_node}


def place(rule: str, own: Mapping[str, object], site: Mapping[str, object]) -> Placement:
    """`own` is set for this rule. The `site`'s defaults spread ranks, but alone start none."""
    given = {name: own.get(name, site.get(name)) for name in ("nodes", "tasks_per_node")}
    tasks = _count("tasks", own.get("tasks"))
    if not tasks and not own.keys() & given.keys():
        return Placement()
    nodes, most = (_count(name, value) for name, value in given.items())
    ranks = tasks or (nodes or 1) * (most or 1)
    if nodes and most and ranks > nodes * most:
        raise InputError(
            f"{rule} has tasks={ranks}, but nodes={nodes} and tasks_per_node={most} hold only "
            f"{nodes * most}. Raise one of these, or lower tasks."
        )
    if nodes:
        return Placement(ranks, min(nodes, ranks))
    return Placement(ranks, ceil(ranks / most) if most else None)


def _count(name: str, value: object) -> int | None:
    if value is None or (isinstance(value, int) and value >= 1):
        return value
    raise InputError(
        f"the resource {name} is a number of {_COUNTS[name]}. Give a whole one, from 1."
    )
