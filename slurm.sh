#!/bin/bash
# A launch on several nodes of a SLURM cluster, which share a home folder. See docs/cluster.md.
#
#   sbatch --nodes=4 --time=4:00:00 slurm.sh my.yaml --out table.mat
#
# Submit it with spsweep's environment active. What follows its name goes to `spsweep launch`.
#SBATCH --job-name=spsweep --nodes=2 --ntasks-per-node=1 --exclusive
set -euo pipefail

# The job's Ray has a token, a port and a folder of its own, and reports to nobody.
RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=off
port=$((20000 + SLURM_JOB_ID % 10000))
head=$(hostname):$port
scratch=$(mktemp -d /tmp/sp.XXXXXX)
trap 'kill $(jobs -p) 2>/dev/null; wait; rm -rf "$scratch"' EXIT

# Without this file in its home, a head asks the cloud metadata addresses which cloud it is on.
echo '{}' >"$scratch/ray_bootstrap_config.yaml"
PYTHONUSERBASE=${PYTHONUSERBASE:-$HOME/.local} SPSWEEP_REAL_HOME=$HOME HOME=$scratch \
  PYTHONUNBUFFERED=1 ray start --head --block --port="$port" --include-dashboard=false \
  --num-cpus="$SLURM_CPUS_ON_NODE" --temp-dir="$scratch" >"$scratch/head.log" 2>&1 &
until grep -qs 'Ray runtime started' "$scratch/head.log"; do
  kill -0 $! 2>/dev/null || { cat "$scratch/head.log" >&2; exit 1; }
  sleep 0.5
done

# One Ray on each other node, however many tasks the job has. The launch uses them as they join.
if ((SLURM_JOB_NUM_NODES > 1)); then
  others=$((SLURM_JOB_NUM_NODES - 1))
  srun --nodes=$others --ntasks=$others --ntasks-per-node=1 --exclude="$SLURMD_NODENAME" \
    --whole --overlap --export=ALL --no-kill --kill-on-bad-exit=0 --wait=0 --quiet \
    bash -c 'exec ray start --block --address="$0" --num-cpus="$SLURM_CPUS_ON_NODE"' "$head" \
    >"slurm-$SLURM_JOB_ID-nodes.log" 2>&1 &
fi

spsweep launch "$@" --address "$head"
