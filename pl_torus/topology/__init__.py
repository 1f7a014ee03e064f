"""Closed 3-manifolds and links: names, pieces, framings and diagrams. No value is computed."""
