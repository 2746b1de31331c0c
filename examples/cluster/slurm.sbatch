#!/usr/bin/env bash
# Start Ray on the nodes of a Slurm job and sweep a study there. With Flocklet's environment active:
#
#   sbatch slurm.sbatch STUDY.toml RESULTS [OPTION...]
#
# If the time runs out, submit the same line again: it finishes what is missing. With --no-kill,
# the job goes on when a node other than the first fails.
#
#SBATCH --job-name=flocklet
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --mem-per-cpu=1G
#SBATCH --time=01:00:00
#SBATCH --no-kill
#SBATCH --export=ALL
set -euo pipefail
study=${1:?give the study file}
out=${2:?give the results folder}
shift 2

RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN

mapfile -t nodes < <(scontrol show hostnames "$SLURM_JOB_NODELIST")
said=$(mktemp)
steps=()
stop_nodes() {
  rm -f "$said"
  # Ending srun would kill a node before it has removed its files, so the nodes are asked first.
  scancel --signal=TERM "$SLURM_JOB_ID" 2>/dev/null || true
  for _ in {1..10}; do
    kill -0 "${steps[@]:1}" 2>/dev/null || break
    sleep 1
  done
  kill "${steps[@]}" 2>/dev/null || true
  wait
}
trap stop_nodes EXIT

# This script runs on the first node, which is where the head and the sweep must be. Each node
# takes the CPUs and memory that the job has there, and free ports, as other jobs may share it.
flocklet node head --include-dashboard=false > "$said" &
steps+=($!)
until head=$(grep -om1 'flocklet node .*' "$said"); do
  kill -0 "${steps[0]}"  # Stops the job if the head has failed.
  sleep 1
done
head=${head##* }

# Slurm sets SLURM_CPUS_PER_TASK only for a job that has --cpus-per-task. --export=ALL passes on
# the token and the environment, also where a site's default is to pass on nothing.
declare -A step_on
for node in "${nodes[@]}"; do
  if [[ $node != "$SLURMD_NODENAME" ]]; then
    srun --nodes=1 --ntasks=1 --nodelist="$node" --export=ALL \
      ${SLURM_CPUS_PER_TASK:+"--cpus-per-task=$SLURM_CPUS_PER_TASK"} flocklet node "$head" &
    steps+=($!)
    step_on[$node]=$!
  fi
done

# The other nodes are given work as they join.
flocklet sweep "$study" --out "$out" --address "$head" "$@"

for node in "${!step_on[@]}"; do
  if ! kill -0 "${step_on[$node]}" 2>/dev/null; then
    echo "Warning: the node $node did not start, or left before the sweep ended." >&2
  fi
done
