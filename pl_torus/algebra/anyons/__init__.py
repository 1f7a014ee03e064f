"""Any anyon theory, by its matrices S and T. This is the one part of the algebra in floats."""
