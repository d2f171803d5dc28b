# shellcheck shell=bash disable=SC2154
status=$?

# Status 75 means that the run stopped early, at a checkpoint.
if [ "$status" = 75 ]; then
    if grep -q '^  "stop_reason": "stop-file"' "$folder/summary.json"; then
        echo "Not requeued: a stop file ended the run."
    elif grep -q '^  "steps_taken": 0,' "$folder/summary.json"; then
        echo "Not requeued: the job took no step. Ask for more time."
    elif [ "$((${SLURM_RESTART_COUNT:-0} + 1))" -ge "$max_legs" ]; then
        echo "Not requeued: that was the last of $max_legs legs (--max-legs). Submit it again to go on."
    else
        scontrol requeue "$SLURM_JOB_ID"
    fi
fi
exit "$status"
