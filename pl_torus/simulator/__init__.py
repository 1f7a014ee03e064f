"""The ``torus.qubit`` device."""
