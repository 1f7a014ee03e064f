"""The public operations: five on a torus, and ``Braiding``."""
