"""Any anyon theory, with S as a dense matrix."""
