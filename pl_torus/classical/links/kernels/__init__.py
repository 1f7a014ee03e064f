"""The compiled parts of a link's sum. Each takes any of the rings of :mod:`rings`.

``crossing`` makes a crossing's entries. ``sparse`` multiplies two tensors, for the planner.
``order`` and ``terms`` lay out the sum in one pass. ``modular`` serves residues alone.
"""
