#!/usr/bin/env bash
# local_slurm.sh, with one node on loopback.
SRCID_TEST_SLURM_NODES=1 exec "$(dirname "$(readlink -f "$0")")/local_slurm.sh" "$@"
