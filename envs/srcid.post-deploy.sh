#!/usr/bin/env bash
# The pip half of the stack. Runs once, inside the environment of srcid.yaml.
set -euo pipefail

# Open MPI's wrappers must call this environment's compilers, now and whenever Firedrake
# compiles a kernel; otherwise the link fails with "undefined reference to main".
mkdir -p "$CONDA_PREFIX/etc/conda/activate.d"
echo 'export OMPI_CC=gcc OMPI_CXX=g++' > "$CONDA_PREFIX/etc/conda/activate.d/srcid.sh"
export OMPI_CC=gcc OMPI_CXX=g++ PYTHONNOUSERSITE=1 PIP_ROOT_USER_ACTION=ignore
unset PYTHONPATH

python -m pip install pkgconfig petsctools "libsupermesh>=2026.3" firedrake-rtree
python -m pip install --no-build-isolation firedrake==2026.10.0
python -m pip install snakemake==9.27.2 snakemake-executor-plugin-slurm==2.8.0 \
    "meshio==5.3.*" "pydantic==2.*" "clarabel==0.11.*" "pyamg==5.*" python-calamine \
    typer rich jinja2 "plotly==7.*" psutil threadpoolctl pandas \
    charset-normalizer ruamel.yaml

# Firedrake needs an older `decorator` than MNE-Python does from 1.12 on. So the newest MNE-Python
# gets a layer of its own over this environment, and srcid reads its files in a process there.
python -m venv --system-site-packages --without-pip "$CONDA_PREFIX/mne"
"$CONDA_PREFIX/mne/bin/python" -m pip install "mne>=1.13,<2" defusedxml
echo 'export SRCID_MNE_PYTHON="$CONDA_PREFIX/mne/bin/python"' \
    >> "$CONDA_PREFIX/etc/conda/activate.d/srcid.sh"

# Bytecode halves Firedrake's import time. Some packages ship files that do not compile.
python -m compileall -q -j 0 "$CONDA_PREFIX"/lib/python3.12/site-packages >/dev/null || true
