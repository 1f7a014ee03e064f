"""Ask IBM for a job once. After a 5xx its SDK would ask again, and make a second job."""

from collections.abc import Iterator
from contextlib import contextmanager

from qiskit_ibm_runtime import QiskitRuntimeService
from requests import PreparedRequest, Response
from requests.adapters import BaseAdapter, HTTPAdapter

from .failures import RequestTracker, track_requests
from .foreign import ibm_session


@contextmanager
def posting_once(service: QiskitRuntimeService) -> Iterator[None]:
    """Within this block, the service's request for a job is watched and never repeated."""
    session = ibm_session(service)
    address = f"{session.base_url}/jobs"  # type: ignore[attr-defined]
    # With a 409, IBM says that the instance's usage is spent.
    with track_requests(rejection_statuses=[409]) as requests:
        adapter = _PostOnce(session.get_adapter(address), requests)
        session.mount(address, adapter)
        try:
            yield
        finally:
            del session.adapters[address]
            adapter.close()


class _PostOnce(BaseAdapter):
    def __init__(self, usual: BaseAdapter, requests: RequestTracker) -> None:
        super().__init__()
        self._usual, self._once, self._requests = usual, HTTPAdapter(max_retries=0), requests

    def send(self, request: PreparedRequest, *args: object, **options: object) -> Response:
        if request.method != "POST":
            return self._usual.send(request, *args, **options)  # type: ignore[arg-type]
        self._requests.note_sent()
        try:
            response = self._once.send(request, *args, **options)  # type: ignore[arg-type]
        except Exception as error:
            self._requests.note_error(error)
            raise
        self._requests.note_response(response.status_code)
        return response

    def close(self) -> None:
        self._once.close()
