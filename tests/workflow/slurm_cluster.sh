#!/bin/sh
# Usage: slurm_cluster.sh FOLDER COMMAND...
# Runs the command beside a one-node Slurm, in namespaces of its own: no packet can leave, and every
# daemon ends with the command.
set -eu
if [ $$ != 1 ] || [ -z "${CHMC_SLURM_NAMESPACE:-}" ]; then
    CHMC_SLURM_NAMESPACE=1 exec unshare --net --mount --uts --pid --fork --kill-child --mount-proc sh "$0" "$@"
fi
folder=$1
shift
# Without the stand-in that keeps the real scontrol from running outside.
PATH=$(echo "$PATH" | sed "s|[^:]*/no_slurm:||g"):/usr/sbin:/sbin:${CHMC_SLURM_BIN:-/usr/bin}
mkdir -p "$folder/etc" "$folder/state" "$folder/spool"

hostname localhost
ip link set lo up
# Slurm resolves no address on a machine that has only loopback.
ip link add veth0 type veth peer name veth1
ip address add 192.0.2.1/24 dev veth0
ip link set veth0 up
ip link set veth1 up

cat > "$folder/etc/slurm.conf" <<END
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
MinJobAge=3600
ReturnToService=2
JobSubmitPlugins=lua
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/slurmd.log
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=test Nodes=localhost Default=YES State=UP
END
# A quota of jobs needs the accounting database. While this file exists, the controller answers as if it had one.
export CHMC_SLURM_FULL="$folder/full"
cat > "$folder/etc/job_submit.lua" <<END
function slurm_job_submit()
    if not io.open("$CHMC_SLURM_FULL") then return slurm.SUCCESS end
    slurm.log_user("AssocMaxSubmitJobLimit")
    return slurm.ESLURM_ACCOUNTING_POLICY or slurm.ERROR
end
function slurm_job_modify() return slurm.SUCCESS end
END
# Not where Slurm looks by default, as on a site that needs this variable.
export SLURM_CONF="$folder/etc/slurm.conf"
mount -t tmpfs tmpfs /run
mkdir /run/munge
(umask 077 && head -c 128 /dev/urandom > /run/munge/key)
munged --force --key-file /run/munge/key --log-file /run/munge/log --seed-file /run/munge/seed
slurmctld
slurmd
for _ in $(seq 60); do
    [ "$(sinfo --noheader --format %T)" = idle ] && break
    sleep 1
done
"$@"
