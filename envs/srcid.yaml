# The compiled half of the stack. Firedrake and Snakemake are not on conda-forge, so
# srcid.post-deploy.sh adds them. Both ./run and `snakemake --sdm conda` read this pair.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - petsc=3.26.0=real_*
  - petsc4py=3.26.0
  - openmpi
  - mpi4py
  - h5py
  - numpy
  - scipy
  - matplotlib-base
  - rtree
  - shapely>=2.1
  # The mesher. Its CAD kernel would otherwise bring VTK and Qt, 400 MB more to download.
  - python-gmsh=4.15
  - occt=*=novtk_*
  # Snakemake needs conda itself for --sdm conda.
  - conda
  # Firedrake is built against this PETSc, and compiles its kernels at run time.
  - c-compiler
  - cxx-compiler
  - fortran-compiler
  - pkg-config
  - cmake
  - ninja
  - cython
  - pybind11
  - setuptools
  - scikit-build-core
  - hatchling
  - pip
