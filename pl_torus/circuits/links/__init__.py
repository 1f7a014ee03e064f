"""Circuits for links, after Aharonov, Jones and Landau. See docs/internals/compiler.md."""
