"""The quantum representations of mapping class groups, and the invariants that they give."""
