"""Anyon theories, gluing maps, skein elements, Gauss sums and Laurent polynomials.

All is in plain integers, but for the modular data in ``anyons``.
"""
