"""The defaults that shaped a result from measured data, for a user who forgot to set them."""

from srcid.errors import listed
from srcid.results.courses import Courses
from srcid.results.inversion import has_maps
from srcid.results.outcome import Outcome


def assumptions_of(outcome: Outcome) -> list[str]:
    if not (outcome.path("measured") and outcome.path("mesh")):
        return []
    settings = outcome.variant.settings
    pde, sentences = settings["pde"], []
    if pde.get("equation"):
        return []
    if pde.get("sigma") == 1:
        verb = "started from" if outcome.calibration else "is"
        sentences.append(f"Sigma {verb} 1 everywhere, the default.{_on_offer(outcome)}")
    # Whoever sets the total to 0 knows that the body is insulated, and a dipole's total is 0.
    options = [own for m in settings["methods"] if isinstance(m, dict) for own in m.values()]
    balanced = any(own and own.get("total") == 0 for own in options)
    loses = pde["epsilon"] or pde["robin"] or pde.get("dirichlet") or outcome.on_ground
    if not (balanced or outcome.dipoles or loses):
        sentences.append("Epsilon and robin are 0, the default, so the body loses nothing.")
    return sentences


def on_level(outcome: Outcome, found: Courses) -> str:
    """Readings cannot tell stronger sources from a body that conducts less."""
    has_strengths = len(found.sources) and not has_maps(found.run)
    if not (has_strengths and outcome.path("measured") and outcome.path("mesh")):
        return ""
    if outcome.variant.settings["pde"].get("equation"):
        return ""
    return "The conductivity's overall level is taken as given, and the strengths scale with it."


def _on_offer(outcome: Outcome) -> str:
    assert outcome.mesh is not None
    given = outcome.mesh.cell_arrays.items()
    arrays = [name for name, values in given if values.ndim != 2 and (values % 1).any()]
    if not arrays:  # whole numbers are tags
        return ""
    return f" Sigma can name one of the mesh's cell arrays: {listed(map(repr, arrays))}."
