"""The dynamic programme (DP) of the paper's Algorithm 1."""
