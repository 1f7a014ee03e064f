"""What a test's circuit is: literal, compiled, counted and exported. Nothing here runs one."""
