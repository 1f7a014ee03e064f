"""Sweeps, as one streaming pipeline over blocks of input records.

``sources`` reads records, ``columns`` and ``subjects`` parse them, ``tasks`` expands them by level
and colour, ``workers`` computes them, and ``output`` resumes and writes them in input order.
"""
