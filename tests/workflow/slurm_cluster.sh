#!/bin/sh
# Usage: slurm_cluster.sh FOLDER COMMAND...
# Runs the command on the login node of a Slurm with two compute nodes. Each host has a network namespace of
# its own: no packet can leave the three, and every daemon ends with the command.
set -eu
if [ $$ != 1 ] || [ -z "${CHMC_SLURM_NAMESPACE:-}" ]; then
    CHMC_SLURM_NAMESPACE=1 exec unshare --net --mount --uts --pid --fork --kill-child --mount-proc sh "$0" "$@"
fi
folder=$1
shift
# Without the stand-in that keeps the real scontrol from running outside.
PATH=$(echo "$PATH" | sed "s|[^:]*/no_slurm:||g"):/usr/sbin:/sbin:${CHMC_SLURM_BIN:-/usr/bin}
mkdir -p "$folder/etc" "$folder/state"
mount -t tmpfs tmpfs /run
printf '%s\n' '127.0.0.1 localhost' '192.0.2.9 login' '192.0.2.1 node1' '192.0.2.2 node2' > "$folder/etc/hosts"
mount --bind "$folder/etc/hosts" /etc/hosts

hostname login
ip link set lo up
ip link add switch type bridge
ip address add 192.0.2.9/24 dev switch
ip link set switch up
for n in 1 2; do
    ip netns add "node$n"
    ip link add "port$n" type veth peer name eth0 netns "node$n"
    ip link set "port$n" master switch up
    nsenter --net="/run/netns/node$n" sh -ec "
        ip link set lo up; ip address add 192.0.2.$n/24 dev eth0; ip link set eth0 up"
done

cat > "$folder/etc/slurm.conf" <<END
ClusterName=test
SlurmctldHost=login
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
SlurmdTimeout=15
JobRequeue=0
PreemptType=preempt/partition_prio
PreemptMode=CANCEL
JobSubmitPlugins=lua
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool-%n
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/%n.pid
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/%n.log
NodeName=node[1-2] CPUs=2 RealMemory=4000
PartitionName=test Nodes=ALL Default=YES PriorityTier=1 GraceTime=10
PartitionName=urgent Nodes=ALL PriorityTier=2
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
mkdir /run/munge
(umask 077 && head -c 128 /dev/urandom > /run/munge/key)
munged --force --key-file /run/munge/key --log-file /run/munge/log --seed-file /run/munge/seed
slurmctld
for node in node1 node2; do
    nsenter --net="/run/netns/$node" unshare --uts sh -ec "hostname $node; slurmd"
done
for _ in $(seq 60); do
    [ "$(sinfo --noheader --partition test --format %T)" = idle ] && break
    sleep 1
done
"$@"
