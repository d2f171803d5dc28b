#!/bin/bash
# One case under PBS, which submits itself again to restart. It has been run against stand-ins for qsub and qstat, and under no real PBS.
#
#   qsub -v CASE=cavity3d.toml,FOLDER=results/cavity3d [OPTIONS...] jobs/pbs.sh
#
# Each later job gets this one's environment, name, queue, account, project, group, mail, select, place and walltime. Write any
# other option as a #PBS line here, or list it in the variable QSUB_OPTIONS too. MAX_LEGS limits the number of jobs.
#PBS -l select=2:ncpus=32:mpiprocs=32
#PBS -l walltime=04:00:00
#PBS -j oe

script=$(cat "$0")
cd "$PBS_O_WORKDIR" || exit 1
export PATH=$PBS_O_PATH
# Load the modules that lpsflow was built with here.
export OMP_NUM_THREADS=1
# Without these, Open MPI takes six minutes to notice a host that has fallen silent.
export OMPI_MCA_oob_tcp_keepalive_time=15 OMPI_MCA_oob_tcp_keepalive_intvl=5 OMPI_MCA_oob_tcp_keepalive_probes=4
leg=${LEG:-1}
max_legs=${MAX_LEGS:-100}

# PBS knows this job's options, whether they came from the command line or from above. It continues long lines after a tab.
attributes=$(qstat -f "$PBS_JOBID") || echo "warning: qstat fails here, so the time limit is taken as 4 hours, and later jobs get only the #PBS lines" >&2
attribute() { sed -n "s/^ *$1 = //p" <<<"${attributes//$'\n\t'/}"; }

limit=$(attribute Resource_List.walltime)
IFS=: read -r hours minutes seconds <<<"${limit:-04:00:00}"
seconds=$((10#$hours * 3600 + 10#$minutes * 60 + 10#$seconds))
# Starting the ranks takes time that they cannot see.
seconds=$((seconds - (seconds > 1200 ? 120 : seconds / 10)))

mpirun lpsflow run "$CASE" --output "$FOLDER" --resume --wall-time "00:00:$seconds"
status=$?

# Status 75 means that the run stopped early. It goes on if it took a step, and no stop file ended it.
if [ "$status" = 75 ] && [ "$leg" -lt "$max_legs" ] &&
    ! grep -qE '^  "(steps_taken": 0,|stop_reason": "stop-file")' "$FOLDER/summary.json"; then
    read -ra options <<<"-V ${QSUB_OPTIONS:-}"
    group=$(attribute group_list)
    [ -z "$group" ] || options+=(-W "group_list=$group")
    for pair in N:Job_Name q:queue A:Account_Name P:project M:Mail_Users m:Mail_Points; do
        value=$(attribute "${pair#*:}")
        [ -z "$value" ] || [ "$value" = _pbs_project_default ] || options+=("-${pair%:*}" "$value")
    done
    for resource in select place walltime; do
        value=$(attribute "Resource_List.$resource")
        [ -z "$value" ] || options+=(-l "$resource=$value")
    done
    # PBS runs a copy of this script, and removes it afterwards.
    printf '%s\n' "$script" >"$FOLDER/pbs-job.sh"
    LEG=$((leg + 1)) qsub "${options[@]}" "$FOLDER/pbs-job.sh"
fi
exit "$status"
