"""The clock of all code that waits for a provider. Tests replace both functions."""

import time


def get_time() -> float:
    return time.time()


def sleep(seconds: float) -> None:
    time.sleep(seconds)
