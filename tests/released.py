"""The directories of tests/data that hold the files which each release stored, oldest first."""

from dense import DATA

RELEASES = [DATA / x for x in ("466b211", "96b52f3", "18a35e0", "109ac11", "50dbf2d", "47c3899")]
FIRST, SECOND, THIRD, FOURTH, FIFTH, SIXTH = RELEASES
