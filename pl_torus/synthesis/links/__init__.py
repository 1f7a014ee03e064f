"""The gates of crossings, which both the operation ``Braiding`` and the tests of links use."""
