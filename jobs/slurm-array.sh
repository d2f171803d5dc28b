#!/bin/bash
# One job for each Reynolds number, each with a folder of its own. The case must have a parameter Re.
# Submit it again to continue those that stopped. Tried on a one-node Slurm 22.05, and on no real cluster.
#
#   sbatch slurm-array.sh CASE FOLDER [FLAGS...]
#SBATCH --array=0-2
#SBATCH --ntasks=16
#SBATCH --time=04:00:00

# As many as --array has indices.
reynolds_numbers=(1000 3200 10000)
reynolds=${reynolds_numbers[$SLURM_ARRAY_TASK_ID]}

# Load the modules that lpsflow was built with here.
export OMP_NUM_THREADS=1

srun lpsflow run "$1" --output "$2/re$reynolds" --resume --wall-time 03:58:00 --expect-ranks "$SLURM_NTASKS" "${@:3}" --set "parameters.Re=$reynolds"
