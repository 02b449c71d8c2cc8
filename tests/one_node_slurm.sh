#!/usr/bin/env bash
# Usage, as root: one_node_slurm.sh COMMAND...
# Runs COMMAND while a throwaway Slurm is up. Everything lives in new namespaces, so it sees only
# loopback, leaves /etc/slurm as it was, and cannot meet a real cluster.
set -euo pipefail

if [[ ${1-} != --inside ]]; then
    for program in unshare ip munged slurmctld slurmd sbatch; do
        command -v "$program" >/dev/null || { echo "$program is not installed" >&2; exit 1; }
    done
    exec unshare --net --uts --mount "$0" --inside "$@"
fi
shift

scratch=$(mktemp -d)
chmod 755 "$scratch"
daemons=()
stop() {
    scancel --user=root || true
    kill "${daemons[@]}" || true
    wait
    rm -rf "$scratch"
}
trap stop EXIT

start() {
    "$@" >"$scratch/$1.log" 2>&1 &
    daemons+=($!)
}

await() {
    for _ in {1..150}; do
        if "$@"; then return; fi
        sleep 0.2
    done
    tail "$scratch"/*.log >&2
    return 1
}

node_is_idle() { [[ $(sinfo --noheader --format=%T 2>/dev/null) == idle ]]; }

hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # name look-ups want an address besides 127.0.0.1

mkdir "$scratch"/{etc,controller,node}
mount --no-mtab --bind "$scratch/etc" /etc/slurm
cat >/etc/slurm/slurm.conf <<CONF
ClusterName=megn-test
SlurmUser=root
AuthInfo=socket=$scratch/munge.socket
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny

SlurmctldHost=localhost(127.0.0.1)
SlurmctldPidFile=$scratch/controller.pid
StateSaveLocation=$scratch/controller
MinJobAge=3600

SlurmdPidFile=$scratch/node.pid
SlurmdSpoolDir=$scratch/node
ProctrackType=proctrack/linuxproc

SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=6000
PartitionName=test Nodes=ALL Default=YES State=UP
CONF

mungekey --create --keyfile="$scratch/munge.key"
start munged --foreground --force --key-file="$scratch/munge.key" --socket="$scratch/munge.socket" \
    --pid-file="$scratch/munge.pid" --seed-file="$scratch/munge.seed"
await test -S "$scratch/munge.socket"
start slurmctld -D
start slurmd -D
await node_is_idle

"$@"
