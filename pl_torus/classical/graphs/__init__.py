"""The state sum of a plumbing graph, in floats, in long floats and exactly."""
