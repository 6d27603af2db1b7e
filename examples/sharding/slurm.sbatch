#!/usr/bin/env bash
# One shard in each task of a job array. From the project's folder, on a shared file system:
#   sbatch --wait --array=0-7 slurm.sbatch --criterion cc,mcc,gacc,wm
#   lclean merge shards/*.json
#SBATCH --job-name=lclean
#SBATCH --output=lclean-%a.log
set -euo pipefail
mkdir -p shards
lclean check "$@" --shard "$SLURM_ARRAY_TASK_ID/$SLURM_ARRAY_TASK_COUNT" --jobs "${SLURM_CPUS_PER_TASK:-1}" \
  --format json --output "shards/$SLURM_ARRAY_TASK_ID.json"
