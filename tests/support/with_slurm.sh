#!/bin/bash
# Runs a command beside a real one-node Slurm:
#     bash tests/support/with_slurm.sh pytest tests/study/test_slurm.py
# It needs root, and Debian's slurm-wlm, munge and iproute2. Slurm's daemons listen on every
# interface, so they get a network of their own with loopback alone. They end with the command.
set -euo pipefail

for tool in slurmctld slurmd munged ip; do
    command -v "$tool" >/dev/null || {
        echo "$tool is missing: apt-get install slurm-wlm munge iproute2" >&2
        exit 2
    }
done
if [ "${1:-}" != --inside ]; then
    folder=$(mktemp -d)
    unshare --net --pid --fork --mount-proc --kill-child bash "$0" --inside "$folder" "$@" &
    trap 'kill -9 $(jobs -p) 2>/dev/null || true; rm -rf "$folder"' EXIT
    wait $!
    exit
fi
folder=$2
shift 2
chmod 755 "$folder"
mkdir "$folder/state" "$folder/spool"
ip link set lo up
ip address add 127.0.0.2/8 dev lo  # with only 127.0.0.1, the resolver tells Slurm that there is no IPv4

node=$(hostname -s)
export SLURM_CONF=$folder/slurm.conf SUNSPAN_TEST_SLURM=1
cat >"$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=$node(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$folder/munge.socket
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MailProg=/bin/true
NodeName=$node NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=short Nodes=$node Default=YES State=UP
CONF

mungekey --create --keyfile="$folder/munge.key"
munged --key-file="$folder/munge.key" --socket="$folder/munge.socket" \
    --pid-file="$folder/munged.pid" --log-file="$folder/munged.log" --seed-file="$folder/munged.seed"
slurmctld -D >"$folder/slurmctld.log" 2>&1 &
slurmd -D >"$folder/slurmd.log" 2>&1 &

while [ $SECONDS -lt 60 ] && [ "$(jobs -r | wc -l)" = 2 ]; do
    if [ "$(timeout 2 sinfo --noheader --format=%t 2>/dev/null)" = idle ]; then
        "$@"
        exit
    fi
    sleep 1
done
tail -n 20 "$folder"/*.log >&2
echo "Slurm did not start." >&2
exit 1
