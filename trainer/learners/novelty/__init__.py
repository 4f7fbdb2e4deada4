"""`lcf` with `--false-alarms` or `--enrol`: all of it is tuned on data that the instances have not seen."""
