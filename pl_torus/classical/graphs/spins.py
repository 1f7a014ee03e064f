"""What the arithmetics of ``SU2`` and ``SO3`` share."""

from abc import abstractmethod

from ...algebra.words import Matrix
from ..numbers.entries import Entries, Labels, Spins
from .state_sum import Arithmetic


class SpinArithmetic[Tensor](Spins, Arithmetic[Tensor]):
    def column(self, matrix: Matrix, anyon: int) -> Tensor:
        return self.at(matrix, self.labels, self.labels[anyon : anyon + 1])

    def diagonal(self, matrix: Matrix) -> Tensor:
        return self.at(matrix, self.labels, self.labels)

    def whole(self, matrix: Matrix) -> Tensor:
        return self.at(matrix, self.labels[:, None], self.labels[None, :])

    def at(self, matrix: Matrix, rows: Labels, columns: Labels) -> Tensor:
        """The entries in these rows and columns, which are broadcast against each other."""
        return self.tensor(self.entries(matrix, rows, columns))

    @abstractmethod
    def tensor(self, entries: Entries) -> Tensor:
        """The entries as this arithmetic's numbers."""
