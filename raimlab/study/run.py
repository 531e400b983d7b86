"""Running a study: chunks go out to workers, and their counts are added up in order."""

import os
import time
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import closing, nullcontext
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from .. import __version__
from .._support.options import named
from ..core import checks
from ..core.checks import Floats
from ..core.fix import Fix
from ..core.model import Model
from ..linear.audit import true_risk
from ..linear.baseline import araim
from ..linear.bayes import bayes_raim, without_and_with_exclusion
from .packing import Packed, add_to, pack
from .results import Study
from .settings import CHUNK, SetKey, Settings
from .storage import counts_folder, load_counts, save_counts, save_study
from .tally import Tally

_SAVE_EVERY = 2.0  # seconds: the most work that a crash can lose, beyond the chunks under way
_EXECUTOR_WORKERS = 512  # an executor does not tell its size, so assume a large one
_MOST_CHUNKS = 8  # under way in this process. Each holds its epochs: about 45 MB at M = 8


def simulate_chunk(
    settings: Settings, key: SetKey, chunk: int, threads: int = 1
) -> dict[str, Tally]:
    """Draw one chunk of epochs at x = 0, and count each method's results on those same draws."""
    model, tallies = settings.model(key), {}
    y = model.sample(settings.chunk_size(chunk), rng=settings.rng(key, chunk)).y
    fixes = _fixes(settings, y, model, threads)
    for method in settings.methods:
        fix, risks = fixes[method], None
        if settings.true_risk:
            risks = true_risk(y, model, fix.estimate, fix.protection_level, workers=threads)
        tallies[method] = Tally.of(np.abs(fix.estimate), fix.protection_level, key[1], risks)
    return tallies


def _fixes(settings: Settings, y: Floats, model: Model, threads: int) -> dict[str, Fix]:
    """The fixes of the study's methods. Exclusion starts from the fix without it."""
    fixes, tir = {}, settings.tir
    if "bayes_fe" in settings.methods:
        both = without_and_with_exclusion(y, model, tir, settings.exclude_above, threads)
        fixes["bayes"], fixes["bayes_fe"] = both
    elif "bayes" in settings.methods:
        fixes["bayes"] = bayes_raim(y, model, tir, workers=threads)
    if "araim" in settings.methods:
        false_alarm, min_kept = settings.false_alarm, settings.min_kept
        fixes["araim"] = araim(
            y, model, tir, false_alarm=false_alarm, min_kept=min_kept, workers=threads
        )
    return fixes


def _work(
    version: str, settings: Settings, key: SetKey, chunk: int, threads: int
) -> dict[str, Packed]:
    """What a worker runs. It may have joined the cluster at any time, with any raimlab."""
    if version != __version__:
        raise ValueError(f"a worker has raimlab {__version__}, but the study needs {version}")
    tallies = simulate_chunk(settings, key, chunk, threads)
    return {method: pack(tally) for method, tally in tallies.items()}


def run_study(
    *,
    workers: int | None = None,
    executor: Executor | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = True,
    **settings: Any,
) -> Study:
    """Run the paper's Monte Carlo study, or a variation of it.

    Parameters
    ----------
    workers : int, optional
        How many threads to use. The default is one a core. The counts do not depend on it.
        More than eight share eight chunks between them, which bounds the memory.
    executor : concurrent.futures.Executor, optional
        Where the chunks run: a pool of threads or processes, or Dask's ``client.get_executor()``.
        It is left open. It is handed ``2 * workers`` chunks at a time, or by default 1,024.
    out : path, optional
        A folder for ``summary.csv``. Counts are saved there as the run goes, and a later run with
        the same settings carries on from them. `raimlab.plots.study.save_figures` adds the figures.
    progress : bool
        Whether to show a progress bar on standard error.
    **settings
        Any fields of `Settings`. With none, this is the whole study at the paper's size.

    Examples
    --------
    >>> study = run_study(realisations=10_000, measurements=[5], noise_stds=[1], progress=False)
    >>> round(study[5, 1, "araim"].quantile(0.5), 2)
    2.25
    """
    from .._kernels.machine.runtime import cores  # loads Numba

    plan = Settings(**settings)
    if executor is not None and not isinstance(executor, Executor):
        raise ValueError(
            "executor must be a concurrent.futures.Executor, such as Dask's "
            f"client.get_executor(), got {type(executor).__name__}"
        )
    if workers is None:
        workers = cores() if executor is None else _EXECUTOR_WORKERS
    workers = checks.count(named("workers"), workers)
    at_once = min(workers, _MOST_CHUNKS) if executor is None else workers
    threads = -(-workers // at_once)  # in each chunk
    tallies = {key: {method: Tally(key[1]) for method in plan.methods} for key in plan.sets}
    folder = None if out is None else counts_folder(Path(out), plan)
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
        tallies = {key: load_counts(folder, key, plan) for key in plan.sets}

    done = {key: row[plan.methods[0]].realisations for key, row in tallies.items()}
    jobs = ((key, c) for key in plan.sets for c in range(-(-done[key] // CHUNK), plan.chunks))
    total, saved, unsaved = plan.realisations * len(plan.sets), time.monotonic(), None
    bar = tqdm(
        total=total,
        initial=sum(done.values()),
        unit=" epochs",
        unit_scale=True,
        disable=not progress,
    )
    with bar, ThreadPoolExecutor(at_once) if executor is None else nullcontext(executor) as pool:
        try:
            with closing(_in_order(pool, plan, jobs, 2 * at_once, threads)) as results:
                for key, chunk, counts in results:
                    unsaved = None  # so that an interrupt cannot save a chunk half counted
                    for method, packed in counts.items():
                        add_to(tallies[key][method], packed)
                    unsaved = key
                    bar.update(plan.chunk_size(chunk))
                    if folder and (
                        chunk == plan.chunks - 1 or time.monotonic() > saved + _SAVE_EVERY
                    ):
                        save_counts(folder, key, tallies[key])
                        saved, unsaved = time.monotonic(), None
        finally:
            if folder and unsaved:
                save_counts(folder, unsaved, tallies[unsaved])

    study = Study(plan, tallies)
    if out is not None:
        save_study(study, Path(out))
    return study


def _in_order(
    executor: Executor,
    settings: Settings,
    jobs: Iterable[tuple[SetKey, int]],
    window: int,
    threads: int,
) -> Generator[tuple[SetKey, int, dict[str, Packed]], None, None]:
    """Each job's counts in turn. Only `window` jobs are out at once, which bounds the memory.

    The order matters: a sum of true risks is rounded, so its last digits depend on the order.
    """
    pending: deque[tuple[SetKey, int, Future[dict[str, Packed]]]] = deque()
    jobs = iter(jobs)
    try:
        while True:
            for key, chunk in islice(jobs, window - len(pending)):
                future = executor.submit(_work, __version__, settings, key, chunk, threads)
                pending.append((key, chunk, future))
            if not pending:
                return
            key, chunk, future = pending.popleft()
            yield key, chunk, future.result()
    finally:
        for *_, future in pending:
            future.cancel()
