"""Routines, and the arithmetic that the operations and tests are made of."""
