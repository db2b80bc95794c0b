"""A bad request gets an error for its answer, and its stream lives on."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from scalix_api import codes
from scalix_api.errors import ScalixError
from scalix_core.rpc import metrics

REFUSAL_PAUSE_SECONDS = 0.005  # refusals are cheap to ask for, and a flood of them would hog the interpreter


@contextmanager
def answering(service: str, request: str, response: Any) -> Iterator[None]:
    """Times the block, and puts an expected error into the response."""
    try:
        with metrics.SECONDS.labels(service, request).time():
            yield
    except ScalixError as error:
        response.error.CopyFrom(codes.to_message(error))
        metrics.REFUSED.labels(service, codes.code_of(error).name).inc()
        time.sleep(REFUSAL_PAUSE_SECONDS)
