"""SnapPy's names and manifolds. SnapPy is optional and under the GPL, and no table is copied."""
