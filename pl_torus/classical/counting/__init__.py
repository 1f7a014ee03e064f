"""Coefficients of products of curves with integer indices: the paper's section 5."""
