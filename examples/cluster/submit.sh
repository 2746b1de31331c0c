#!/usr/bin/env bash
# Hand a study to a running cluster as a Ray job, which goes on if this terminal closes.
#
#   submit.sh STUDY.toml /RESULTS/ON/THE/HEAD [OPTION...]
#
# The study's folder is uploaded, so its traces and policy files must lie inside it. Ray takes at most
# 100 MiB: list what it should leave out, such as results/, in a file .rayignore there. Options go to
# `flocklet sweep`. This needs `pip install "ray[default]"` here and on the cluster, RAY_AUTH_TOKEN,
# and the head's port 8265: run it there, or after `ssh -L 8265:127.0.0.1:8265 HEAD`.
set -euo pipefail
study=${1:?give the study file}
out=${2:?give the results folder}
shift 2
if [[ $out != /* ]]; then
  echo "$out: give an absolute path, as Ray deletes the folder in which a job runs." >&2
  exit 2
fi
# Ray would leave out what git ignores, and traces often are.
export RAY_AUTH_MODE=token RAY_RUNTIME_ENV_IGNORE_GITIGNORE=1

exec ray job submit --address "${RAY_API_SERVER_ADDRESS:-http://127.0.0.1:8265}" \
  --working-dir "$(dirname "$study")" \
  -- flocklet sweep "$(basename "$study")" --address auto --out "$out" "$@"
