"""Running a Hadamard test, and turning its results into an estimate."""
