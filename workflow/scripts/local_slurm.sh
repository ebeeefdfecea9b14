#!/usr/bin/env bash
# A real Slurm on this machine, to try the workflow on. It needs Debian's slurm-wlm, munge,
# libpmix-dev and iproute2, and runs as whoever starts it. All of its files are in FOLDER.
#
#     local_slurm.sh start [FOLDER]     then, in each shell that uses it: . FOLDER/activate
#     local_slurm.sh crash [FOLDER]     kills node2's daemon and its jobs
#     local_slurm.sh revive [FOLDER]    starts that daemon again
#     local_slurm.sh stop [FOLDER]
#
# For root it has two nodes, joined by a veth pair. Each has its own network, host name, processes,
# /dev/shm and TMPDIR, and the controller is on node1. The namespaces have no names, so they end
# with their processes. Where they cannot be made there is one node, on loopback, and
# FOLDER/one-node says why.
set -euo pipefail
folder=$(realpath -m "${2:-${SRCID_TEST_SLURM:-/tmp/srcid-slurm-$(id -u)}}")
port=${SRCID_TEST_SLURM_PORT:-16817} # and the next
PATH=/usr/bin:/usr/sbin:$PATH        # before the wrappers of an earlier start
export SLURM_CONF=$folder/slurm.conf
network=10.213.0 # nodeN is $network.N

start() {
    for program in munged mungekey slurmctld slurmd srun; do
        command -v "$program" >/dev/null ||
            fail "There is no $program. Install slurm-wlm, munge and libpmix-dev."
    done
    stop
    rm -rf "$folder"/{state,spool,tmp-node1,tmp-node2,munge.key,jobs.log,one-node}
    mkdir -p "$folder"/{bin,state,spool,tmp}
    trap stop EXIT
    mungekey --create --keyfile="$folder/munge.key"
    munged --force --key-file="$folder/munge.key" --socket="$folder/munge.socket" \
        --pid-file="$folder/munged.pid" --log-file="$folder/munged.log" \
        --seed-file="$folder/munged.seed"
    remember munged "$(<"$folder/munged.pid")"
    if can_have_two_nodes >"$folder/one-node" 2>&1; then
        rm "$folder/one-node"
        start_two_nodes
    else
        echo "There will be one node: $(<"$folder/one-node")"
        start_one_node
    fi
    await all_idle
    trap - EXIT
    # shellcheck disable=SC2016
    printf 'export SLURM_CONF=%q PATH=%q:$PATH\n' "$SLURM_CONF" "$folder/bin" >"$folder/activate"
    echo "Slurm is up. To use it: . $folder/activate"
}

can_have_two_nodes() (
    [ "${SRCID_TEST_SLURM_NODES:-2}" != 1 ] || fail "one was asked for"
    [ "$(id -u)" -eq 0 ] || fail "only root can make the namespaces for two"
    for program in ip unshare nsenter; do
        command -v $program >/dev/null || fail "two need the program $program"
    done
    unshare --net --uts --pid --fork --mount-proc ip link add type veth ||
        fail "namespaces or veth pairs cannot be made here"
)

start_one_node() {
    configure "$(hostname -s)" 127.0.0.1 "$(hostname -s)" 127.0.0.1
    echo "CommunicationParameters=NoCtldInAddrAny,NoInAddrAny" >>"$SLURM_CONF"
    write_commands ""
    spawn slurmctld slurmctld -D
    spawn slurmd slurmd -D
}

start_two_nodes() {
    configure node1 $network.1 "node[1-2]" "$network.[1-2]"
    printf '%s\n' "127.0.0.1 localhost" "$network.1 node1" "$network.2 node2" >"$folder/hosts"
    # The nodes share this machine's cores, so a rank that waits must not spin.
    printf '#!/bin/sh\necho export TMPDIR=%q\necho export OMPI_MCA_mpi_yield_when_idle=1\n' \
        "$folder/tmp" >"$folder/prolog"
    chmod +x "$folder/prolog"
    printf '%s\n' "TaskProlog=$folder/prolog" "TmpFS=$folder/tmp" >>"$SLURM_CONF"
    for node in node1 node2; do
        spawn $node unshare --net --uts --mount sleep infinity
        # Only once it sleeps are its namespaces sure not to be the machine's.
        await grep -qx sleep "/proc/$(id_of $node)/comm"
        mkdir "$folder/tmp-$node"
        touch "$folder/tmp-$node/.on-a-node"
        on $node hostname $node
        on $node mount --no-mtab --bind "$folder/hosts" /etc/hosts
        on $node mount --no-mtab --bind "$folder/tmp-$node" "$folder/tmp"
        on $node mount --no-mtab --types tmpfs tmpfs /dev/shm
    done
    on node1 ip link add eth0 type veth peer name eth0 netns "$(id_of node2)"
    for node in node1 node2; do
        on $node ip address add "$network.${node#node}/24" dev eth0
        on $node ip link set lo up
        on $node ip link set eth0 up
    done
    write_commands "nsenter --target $(id_of node1) --net"
    boot node1 slurmctld
    boot node1 slurmd
    boot node2 slurmd
}

# configure CONTROLLER ADDRESS NODES ADDRESSES
configure() {
    local memory
    memory=$(awk '/^MemTotal/ { print int($2 / 1024 * 0.9) }' /proc/meminfo)
    cat >"$SLURM_CONF" <<CONF
ClusterName=srcid
SlurmctldHost=$1($2)
SlurmctldPort=$port
SlurmdPort=$((port + 1))
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
AuthType=auth/munge
# A job is requeued only once its credential has expired, by default after two minutes.
AuthInfo=socket=$folder/munge.socket,cred_expire=10
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool/%n
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd-%n.pid
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/slurmd-%n.log
JobCompType=jobcomp/filetxt
JobCompLoc=$folder/jobs.log
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory,CR_LLN
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
SlurmdTimeout=15
ReturnToService=2
NodeName=$3 NodeAddr=$4 CPUs=$(($(nproc) > 2 ? $(nproc) : 2)) RealMemory=$memory
PartitionName=main Nodes=ALL Default=YES MaxTime=INFINITE State=UP
CONF
}

# Slurm's commands. Off the nodes they reach the controller's network through the prefix $1.
# Each sets SLURM_CONF, which Snakemake drops before it calls srun.
write_commands() {
    for name in sacct sacctmgr salloc sbatch scancel scontrol sinfo squeue srun; do
        cat >"$folder/bin/$name" <<COMMAND
#!/bin/bash
export SLURM_CONF=${SLURM_CONF@Q}
[ -e ${folder@Q}/tmp/.on-a-node ] || exec $1 $(command -v $name) "\$@"
exec $(command -v $name) "\$@"
COMMAND
        chmod +x "$folder/bin/$name"
    done
}

on() {
    nsenter --target "$(id_of "$1")" --net --uts --mount "${@:2}"
}

# boot NODE DAEMON, under a first process that reaps orphans. All below that one end with it.
boot() {
    spawn "$1-$2" nsenter --target "$(id_of "$1")" --net --uts --mount \
        unshare --pid --fork --kill-child --mount-proc bash -c "$2 -D & wait"
}

# Kills that first process. Its parent, unshare, ends once the last of them has gone.
halt() {
    local id first
    if id=$(id_of "$1"); then
        first=$(grep -ls "^PPid:[[:space:]]*$id$" /proc/[0-9]*/status | cut -d/ -f3) || true
        kill -s KILL "${first:-$id}"
    fi
    forget "$1"
}

crash() {
    id_of node2 >/dev/null || fail "No Slurm of two nodes is up in $folder."
    halt node2-slurmd
}

revive() {
    crash
    boot node2 slurmd
    await all_up
}

stop() {
    if id_of slurmctld >/dev/null; then # with one node, jobs would outlive their daemon
        scancel --user="$(id -un)" || true
    fi
    rm -f "$folder/activate"
    for name in node2-slurmd node1-slurmd node1-slurmctld; do
        halt $name
    done
    for name in node2 node1 slurmd slurmctld munged; do
        end $name
    done
}

# spawn NAME COMMAND...
spawn() {
    setsid "${@:2}" </dev/null >"$folder/$1.out" 2>&1 &
    remember "$1" $!
}

# A process is known by its id and the time of its start, since ids are used again.
remember() {
    echo "$2 $(started "$2")" >"$folder/$1.process"
}

# Nothing for a zombie.
started() {
    awk '$3 != "Z" { print $22 }' "/proc/$1/stat" 2>/dev/null
}

id_of() {
    local id time
    [ -f "$folder/$1.process" ] && read -r id time <"$folder/$1.process" &&
        [ -n "$time" ] && [ "$(started "$id")" = "$time" ] && echo "$id"
}

end() {
    local id
    if id=$(id_of "$1"); then
        kill "$id"
    fi
    forget "$1"
}

# Once it has ended.
forget() {
    for _ in $(seq 200); do
        id_of "$1" >/dev/null || break
        sleep 0.05
    done
    rm -f "$folder/$1.process"
}

states() {
    "$folder/bin/sinfo" --noheader --Node --format=%t 2>/dev/null | sort -u
}

all_idle() {
    [ "$(states)" = idle ]
}

all_up() {
    [[ $(states) =~ ^(alloc|comp|idle|mix|[[:space:]])+$ ]]
}

await() {
    for _ in $(seq 300); do
        if "$@"; then return; fi
        sleep 0.1
    done
    tail "$folder"/*.out >&2
    fail "Slurm did not start."
}

fail() {
    echo "$1" >&2
    exit 1
}

case ${1:-} in
    start | stop | crash | revive) "$1" ;;
    *)
        echo "usage: $0 start|stop|crash|revive [FOLDER]" >&2
        exit 2
        ;;
esac
