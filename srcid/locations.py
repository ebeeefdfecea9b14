"""Where the files that ship with srcid are: in the package, or beside it in a checkout."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
_HOME = PACKAGE if (PACKAGE / "workflow").is_dir() else PACKAGE.parent

WORKFLOW = _HOME / "workflow"
CONFIG = _HOME / "config"
PAPER = CONFIG / "config.yaml"
