"""The kinds of number that the methods compute in, and how their errors are known."""
