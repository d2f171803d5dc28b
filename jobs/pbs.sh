#!/bin/bash
# One case under PBS, which submits itself again to restart. UNTRIED: it has never been run under PBS.
#
#   qsub -v CASE=cavity3d.toml,FOLDER=results/cavity3d pbs.sh
#PBS -l select=2:ncpus=32:mpiprocs=32
#PBS -l walltime=04:00:00
#PBS -j oe

cd "$PBS_O_WORKDIR" || exit 1
# Load the modules that lpsflow was built with here.
export OMP_NUM_THREADS=1
leg=${LEG:-1}
max_legs=100

mpirun lpsflow run "$CASE" --output "$FOLDER" --resume --wall-time 03:58:00
status=$?

# Status 75 means that the run stopped early. It goes on if it took a step, and no stop file ended it.
if [ "$status" = 75 ] && [ "$leg" -lt "$max_legs" ] &&
    ! grep -qE '^  "(steps_taken": 0,|stop_reason": "stop-file")' "$FOLDER/summary.json"; then
    LEG=$((leg + 1)) qsub -v CASE,FOLDER,LEG pbs.sh
fi
exit "$status"
