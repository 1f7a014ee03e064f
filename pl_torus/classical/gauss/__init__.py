"""The loops as a sparse sum of terms, each of which has a Gauss sum for its trace."""
