#!/usr/bin/env bash
# Builds the environment in the folder $1, for ./run. The file "activate" is written last, so
# a folder without it is an interrupted install, and is built again.
set -euo pipefail
home=$1
here=$(dirname "$(readlink -f "$0")")
prefix=$home/env
log=$home/install.log
unset PYTHONPATH PYTHONHOME

say() { echo "srcid: $*" >&2; }

step() {
    say "$1"
    shift
    "$@" >>"$log" 2>&1 </dev/null || {
        tail -n 25 "$log" >&2
        say "the install failed; the whole log is $log. The same command tries again."
        exit 1
    }
}

# Debian and Ubuntu ship Python's venv and pip as separate packages: either will do.
fetch_micromamba() {
    local python=$home/bootstrap/bin/python
    python3 -m venv "$home/bootstrap" || python=python3
    "$python" -m pip install --target "$home/bootstrap/packages" "py-rattler==0.28.*" || {
        echo "This needs Python 3 with venv or pip, or one of micromamba, mamba and conda."
        return 1
    }
    PYTHONPATH=$home/bootstrap/packages "$python" "$here/fetch_micromamba.py" \
        "$home/bootstrap/micromamba"
}

create() {
    case $(basename "$tool") in
        micromamba) "$tool" create --yes --root-prefix "${MAMBA_ROOT_PREFIX:-$home/../mamba}" \
            --prefix "$prefix" --file "$here/srcid.yaml" ;;
        *) CONDARC=${CONDARC:-$here/condarc} "$tool" env create --yes \
            --prefix "$prefix" --file "$here/srcid.yaml" ;;
    esac
}

# The environment's own conda activates it, whichever tool created it.
inside() { "$prefix/bin/conda" run --no-capture-output --prefix "$prefix" "$@"; }

mkdir -p "$home"
exec 9>"$home/lock"
if command -v flock >/dev/null && ! flock --nonblock 9; then
    say "waiting for another install into $home"
    flock 9 || true # some shared file systems have no locks
fi
[ ! -f "$home/activate" ] || exit 0

[ ! -e "$log" ] || say "an earlier install did not finish; starting it afresh"
rm -rf "$prefix" "$home/bootstrap" "$log"
say "installing Firedrake and Snakemake into $home (once; about 5 minutes and 3 GB)"

tool=$(command -v micromamba || command -v mamba || command -v conda || true)
if [ -z "$tool" ]; then
    step "[0/3] no conda tool on the PATH: fetching micromamba" fetch_micromamba
    tool=$home/bootstrap/micromamba/bin/micromamba
fi
step "[1/3] Python, PETSc, MPI and compilers, from conda-forge" create
step "[2/3] building Firedrake; installing Snakemake" inside bash "$here/srcid.post-deploy.sh"
step "[3/3] the test tools" inside python -m pip install -r "$here/development.txt"

# srcid is not installed: ./run puts its own checkout on the path, so checkouts share this.
printf '#!/bin/sh\nexec "%s" -P -m srcid "$@"\n' "$prefix/bin/python" >"$prefix/bin/srcid"
chmod +x "$prefix/bin/srcid"
rm -rf "$home/bootstrap"

# Firedrake needs only the compilers on the PATH. Conda's full activation is slow, and its
# compiler flags would leak into whatever else the user builds.
cat >"$home/activate.partial" <<ACTIVATE
export CONDA_PREFIX="$prefix" PATH="$prefix/bin:\$PATH" PYTHONNOUSERSITE=1
. "$prefix/etc/conda/activate.d/srcid.sh"
ACTIVATE
mv "$home/activate.partial" "$home/activate"
say "ready"
