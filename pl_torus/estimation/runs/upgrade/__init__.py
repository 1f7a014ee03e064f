"""All migrations of run directories: their formats, their names, and their device identities."""
