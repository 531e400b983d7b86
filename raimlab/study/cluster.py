"""An executor on a Dask cluster, with a one-line error for each way in which that can fail."""

import sys
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager
from typing import Any

from .. import __version__


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """Connect to the scheduler at `address`, and disconnect afterwards. The cluster stays up."""
    try:
        from distributed import Client, KilledWorker
        from distributed.comm import CommClosedError
    except ImportError:
        raise ValueError("a scheduler needs Dask: install the extra raimlab[dask]") from None
    if not address.strip():
        raise ValueError("scheduler must be an address, such as tcp://HOST:8786")
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        reason = str(error).partition("\n")[0]
        raise ConnectionError(f"cannot reach a Dask scheduler at {address}: {reason}") from None
    with client:
        try:
            if not client.nthreads():
                print(f"Waiting for a worker to join {address}", file=sys.stderr)
                client.wait_for_workers(1)
            _require_this_version(client)
            # Dask would otherwise share a chunk between two studies, and let either cancel it.
            yield client.get_executor(pure=False)
        except KilledWorker:
            raise ConnectionError(f"one chunk ended several workers of {address} in turn") from None
        except (CancelledError, CommClosedError):
            raise ConnectionError(f"lost the cluster at {address}") from None


def _require_this_version(client: Any) -> None:
    # Dask sends an inner function whole, so this runs on a machine with no raimlab too.
    def installed() -> str:
        try:
            import raimlab
        except ImportError:
            return "no raimlab"
        return f"raimlab {raimlab.__version__}"

    found = {f"worker {name}": version for name, version in client.run(installed).items()}
    found["the scheduler"] = client.run_on_scheduler(installed)
    for machine, version in found.items():
        if version != f"raimlab {__version__}":
            raise ValueError(f"{machine} has {version}, but the study needs {__version__}")
