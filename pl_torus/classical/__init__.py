"""A folder for each method, and beside them the functions that choose. No PennyLane, no torch."""
