#!/bin/bash
# One case under Slurm, for those who would rather edit a script than use `lpsflow submit`.
# Submit it again to continue. Tried on a one-node Slurm 22.05, and on no real cluster.
#
#   sbatch slurm.sh CASE FOLDER [FLAGS...]
#SBATCH --ntasks=64
#SBATCH --time=04:00:00
# Slurm's warning makes the run stop at a checkpoint, should --wall-time below not have.
#SBATCH --signal=USR1@60

# Load the modules that lpsflow was built with here.
export OMP_NUM_THREADS=1

srun lpsflow run "$1" --output "$2" --resume --wall-time 03:58:00 --expect-ranks "$SLURM_NTASKS" "${@:3}"
