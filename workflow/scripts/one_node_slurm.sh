#!/usr/bin/env bash
# A real Slurm of one node, on loopback, to try the workflow on. It needs Debian's slurm-wlm, munge
# and libpmix-dev, and runs as whoever starts it. All of its files are in FOLDER.
#
#     one_node_slurm.sh start [FOLDER]     then, in each shell that uses it: . FOLDER/activate
#     one_node_slurm.sh stop [FOLDER]
set -euo pipefail
folder=$(realpath -m "${2:-${SRCID_TEST_SLURM:-/tmp/srcid-slurm-$(id -u)}}")
port=${SRCID_TEST_SLURM_PORT:-16817} # and the next
PATH=$PATH:/usr/sbin
export SLURM_CONF=$folder/slurm.conf

configure() {
    local user host memory
    user=$(id -un) host=$(hostname -s)
    memory=$(awk '/^MemTotal/ { print int($2 / 1024 * 0.9) }' /proc/meminfo)
    cat >"$SLURM_CONF" <<CONF
ClusterName=srcid
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=$port
SlurmdPort=$((port + 1))
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=$user
SlurmdUser=$user
AuthType=auth/munge
AuthInfo=socket=$folder/munge.socket
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/slurmd.log
JobCompType=jobcomp/filetxt
JobCompLoc=$folder/jobs.log
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=$host NodeAddr=127.0.0.1 CPUs=$(($(nproc) > 2 ? $(nproc) : 2)) RealMemory=$memory
PartitionName=main Nodes=ALL Default=YES MaxTime=INFINITE State=UP
CONF
    # Snakemake drops SLURM_CONF before it calls srun.
    printf '#!/bin/bash\nSLURM_CONF=%q exec %q "$@"\n' "$SLURM_CONF" "$(PATH=/usr/bin:$PATH command -v srun)" \
        >"$folder/bin/srun"
    chmod +x "$folder/bin/srun"
}

start() {
    for program in munged mungekey slurmctld slurmd srun; do
        command -v "$program" >/dev/null || {
            echo "There is no $program. Install slurm-wlm, munge and libpmix-dev." >&2
            exit 1
        }
    done
    stop
    rm -rf "$folder/state" "$folder/spool" "$folder/munge.key" "$folder/jobs.log"
    mkdir -p "$folder/bin" "$folder/state" "$folder/spool"
    configure
    mungekey --create --keyfile="$folder/munge.key"
    munged --force --key-file="$folder/munge.key" --socket="$folder/munge.socket" \
        --pid-file="$folder/munged.pid" --log-file="$folder/munged.log" \
        --seed-file="$folder/munged.seed"
    slurmctld
    slurmd
    for _ in $(seq 60); do
        if [ "$(sinfo --noheader --format=%t 2>/dev/null)" = idle ]; then
            # shellcheck disable=SC2016
            printf 'export SLURM_CONF=%q PATH=%q:$PATH\n' "$SLURM_CONF" "$folder/bin" >"$folder/activate"
            echo "Slurm is up. To use it: . $folder/activate"
            return
        fi
        sleep 0.5
    done
    tail "$folder"/slurm*.log >&2
    stop
    echo "Slurm did not start." >&2
    exit 1
}

stop() {
    if [ -f "$folder/activate" ] && is_up slurmctld; then
        scancel --user="$(id -un)" || true
    fi
    rm -f "$folder/activate"
    for daemon in slurmd slurmctld munged; do
        if is_up $daemon; then
            kill "$(<"$folder/$daemon.pid")"
            for _ in $(seq 100); do
                is_up $daemon || break
                sleep 0.1
            done
        fi
        rm -f "$folder/$daemon.pid"
    done
}

# After a reboot, the number in a pid file may be some other program's. A zombie is not up.
is_up() {
    [ -f "$folder/$1.pid" ] && grep -qs "^[0-9]* ($1) [^Z]" "/proc/$(<"$folder/$1.pid")/stat"
}

case ${1:-} in
    start | stop) "$1" ;;
    *)
        echo "usage: $0 start|stop [FOLDER]" >&2
        exit 2
        ;;
esac
