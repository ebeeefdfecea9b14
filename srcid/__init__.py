"""Find the sources inside a body from potentials measured on its surface."""

__version__ = "0.1.0"
