"""Traces of products of weighted sparse operators. docs/internals/dp.md gives the method."""
