"""The run of an estimate or a benchmark, and the directory that stores its circuits and counts."""
