"""Every kind of body, as the type of a stage's field."""

from srcid.geometry.bodies.ground import Ground
from srcid.geometry.bodies.plate import Plate
from srcid.geometry.bodies.round import Round

AnyBody = Round | Plate | Ground
