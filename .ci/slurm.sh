#!/bin/bash
# Run a command as root beside a one-node Slurm on loopback, then stop that Slurm.
set -euo pipefail
folder=$(mktemp -d)
chmod 755 "$folder"
mkdir "$folder/state" "$folder/spool"
host=$(hostname -s)
export SLURM_CONF=$folder/slurm.conf HOPPER_TEST_SLURM=1
cat > "$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$folder/munge.sock,cred_expire=5
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/slurmd.log
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1,batch_sched_delay=0
ReturnToService=2
KillWait=10
NodeName=$host NodeAddr=127.0.0.1 CPUs=16 RealMemory=20000
PartitionName=debug Nodes=ALL Default=YES State=UP
CONF

stop() {
    status=$?
    ((status == 0)) || tail -n 20 "$folder"/*.log
    scancel --partition=debug || true
    for daemon in slurmd slurmctld munge; do
        [[ -f $folder/$daemon.pid ]] && kill "$(cat "$folder/$daemon.pid")" || true
    done
    exit $status
}
trap stop EXIT

mungekey -c -k "$folder/munge.key"
munged --key-file="$folder/munge.key" --socket="$folder/munge.sock" --pid-file="$folder/munge.pid" \
    --log-file="$folder/munge.log" --seed-file="$folder/munge.seed"
slurmctld
slurmd
until [[ $(sinfo --noheader --format=%t) == idle ]]; do
    ((SECONDS < 90)) || { echo "Slurm did not start."; exit 1; }
    sleep 1
done
"$@"
