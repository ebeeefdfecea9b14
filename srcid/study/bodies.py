"""The body that a case gives the mesher."""

from math import pi, sqrt

from srcid.common.memo import remembered
from srcid.common.values import as_list
from srcid.errors import at
from srcid.geometry.bodies.ground import Ground
from srcid.geometry.bodies.kinds import AnyBody
from srcid.geometry.bodies.plate import Plate
from srcid.geometry.bodies.round import Round
from srcid.geometry.outlines import shape_of
from srcid.readers.records import NamedPoints
from srcid.readers.user_file import UserFile
from srcid.study.case import Case
from srcid.study.domain import Domain
from srcid.study.grounds import ground_under
from srcid.study.inputs import user_sensors

_EDGES_PER_RADIUS = {2: 40, 3: 10}  # by default


def body_of(case: Case, files: dict[str, UserFile]) -> AnyBody | None:
    """None for a box or a mesh file."""
    domain, holes = case.domain, case.domain.holes or []
    if domain.ground:
        within = tuple(map(tuple, case.grid.within or []))
        with at("observe.sensors"):
            sensors = user_sensors(case, files)
        return _ground(sensors, case.observe.scale, domain.model_dump_json(), within)
    if domain.polygon:
        radius = sqrt(shape_of(domain.polygon).area / pi)
        return Plate(domain.polygon, holes, domain.edge or radius / _EDGES_PER_RADIUS[2])
    if not domain.is_meshed:
        return None
    dim, radii = 2 if domain.disc else 3, as_list(domain.disc or domain.ball)
    edge = domain.edge or radii[-1] / _EDGES_PER_RADIUS[dim]
    return Plate(radii[0], holes, edge) if holes else Round(dim, radii, edge)


@remembered(16)
def _ground(
    table: NamedPoints, scale: float | None, domain: str, within: tuple[tuple[float, ...], ...]
) -> Ground:
    keys = Domain.model_validate_json(domain)
    assert keys.ground
    box = [list(corner) for corner in within] if within else None
    return ground_under(table.names, table.coordinates * (scale or 1), keys.ground, box, keys.edge)
