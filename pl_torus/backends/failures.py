"""Job errors, retries of reads, and whether a failed request can have created a job."""

import socket
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from enum import Enum
from http import HTTPStatus

import tenacity

from .._support.limits import WorkStoppedError
from . import clock
from .driver import Counts

# A request that timed out, was in conflict or was closed may still have been carried out.
_AMBIGUOUS_STATUSES = (408, 409, 499)


class Refusal(Enum):
    """Why a request certainly created no job. The value is added to its error as a note."""

    NOT_REACHED = "The provider made no job."
    REJECTED = "The provider rejected the request, and made no job."
    RATE_LIMITED = "The provider's rate limit was reached, and it made no job."


class JobLostError(WorkStoppedError):
    """A job has ended without results, but for ``partial_counts``: None for each failed circuit."""

    partial_counts: Sequence[Counts | None] = ()


class JobCancelledError(JobLostError):
    """Someone cancelled the job at the provider."""


class JobTooLongError(JobLostError):
    """The job ran past its limit on time, as it would again."""


class JobNotFoundError(WorkStoppedError):
    """The provider has no result under that id. It may be gone, or be another account's."""


class WrongJobError(WorkStoppedError):
    """The job under an id is not the one that these circuits were sent in."""


class JobInDoubtError(WorkStoppedError):
    """A job may have been billed, and the device has no way to look it up."""


class JobListMismatchError(WorkStoppedError):
    """The provider may have jobs of this run that the job store lacks."""


class RequestTracker:
    """Counts the requests that may have created a job."""

    def __init__(self, rejection_statuses: Collection[int]) -> None:
        self.unresolved_count, self.refusal = 0, Refusal.NOT_REACHED
        self._rejection_statuses = rejection_statuses

    def note_sent(self) -> None:
        self.unresolved_count += 1

    def note_response(self, status: int) -> None:
        is_rejected = 400 <= status < 500 and status not in _AMBIGUOUS_STATUSES
        if is_rejected or status in self._rejection_statuses:
            self.unresolved_count -= 1
            is_rate_limited = status == HTTPStatus.TOO_MANY_REQUESTS
            self.refusal = Refusal.RATE_LIMITED if is_rate_limited else Refusal.REJECTED

    def note_error(self, error: BaseException) -> None:
        # All three SDKs use urllib3, where this is the base class of every failure to connect.
        from urllib3.exceptions import ConnectTimeoutError

        kinds = ConnectTimeoutError, ConnectionRefusedError, socket.gaierror
        self.unresolved_count -= any(isinstance(cause, kinds) for cause in iterate_causes(error))


@contextmanager
def track_requests(rejection_statuses: Collection[int] = ()) -> Iterator[RequestTracker]:
    """Add a :class:`Refusal` to any error in this block, if no request can have created a job."""
    tracker = RequestTracker(rejection_statuses)
    try:
        yield tracker
    except Exception as error:
        if not tracker.unresolved_count:
            error.add_note(tracker.refusal.value)
        raise


def get_refusal(error: BaseException) -> Refusal | None:
    notes = getattr(error, "__notes__", ())
    return next((refusal for refusal in Refusal if refusal.value in notes), None)


def call_with_retry[*Args, Result](read: Callable[[*Args], Result], *args: *Args) -> Result:
    """Retry a read up to three times. A send is not idempotent, and must never come here."""
    is_not_final = tenacity.retry_if_not_exception_type((JobLostError, WrongJobError))
    return tenacity.Retrying(
        retry=tenacity.retry_if_exception_type(Exception) & is_not_final,
        stop=tenacity.stop_after_attempt(3),
        wait=tenacity.wait_incrementing(start=1, increment=1),
        sleep=clock.sleep,
        reraise=True,
    )(read, *args)


def iterate_causes(error: BaseException) -> Iterator[BaseException]:
    """Yield the error and its chain of causes. Libraries wrap the one that has the details."""
    visited: set[int] = set()
    cause: BaseException | None = error
    while cause is not None and id(cause) not in visited:
        visited.add(id(cause))
        yield cause
        cause = cause.__cause__ or cause.__context__
