"""The device benchmark: its ladder of problems, the climb, and the report."""
