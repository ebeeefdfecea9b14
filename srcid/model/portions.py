"""How much of a large mesh is worked on at once. The estimates of memory follow these."""

PIECE = 120_000  # cells, for the mesh's error
GROUND_PIECE = 300_000  # its graded cells leave more error, which needs every sweep
COLUMNS = 32  # fields in one solve
SIGMA_CELLS = 500_000  # for the derivatives by sigma
# A summary tries an error in sigma by a solve for each frame, so on no more than these.
TRIAL_CELLS, TRIAL_FRAMES = 200_000, 10


def most_gradients(dipoles: bool) -> int:
    """The values of the fields' gradients that are kept. More are worked out each time."""
    return 50_000_000 if dipoles else 5_000_000


def solved_columns(nodes: int) -> int:
    """In one solve on the whole mesh, which holds several arrays of that size."""
    return min(max(16_000_000 // nodes, 4), COLUMNS)
