"""The only importer of Firedrake, petsc4py and mpi4py."""
