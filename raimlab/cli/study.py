"""``raimlab study``."""

import argparse
from contextlib import nullcontext
from dataclasses import fields
from pathlib import Path
from typing import Any

from ..core.fix import METHODS
from ..study import Settings, run_study
from ..study.cluster import dask_executor
from ._shared import on_terminal


def whole_number(text: str) -> int:
    """Read 5000000, 5_000_000 or 5e6."""
    if text.isdecimal():
        return int(text)
    if not float(text).is_integer():
        raise ValueError(text)
    return int(float(text))


def add_to(commands: Any) -> None:
    """Declare the subcommand."""
    command = commands.add_parser(
        "study",
        help="rerun the paper's Monte Carlo study",
        description="Rerun the Monte Carlo study of Ding et al., and write summary.csv and the "
        "figures. With no options it is the whole study. An interrupted run carries on when "
        "started again with the same settings.",
    )
    command.set_defaults(run=run, interrupted="interrupted; run the same command to carry on")
    command.add_argument(
        "--out", type=Path, default=Path("results"), metavar="DIR", help="folder (default: results)"
    )
    command.add_argument(
        "--workers",
        type=int,
        metavar="K",
        help="threads (default: one a core), or with --scheduler chunks at once (default: 512)",
    )
    command.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on this Dask cluster, such as tcp://HOST:8786"
    )
    command.add_argument(
        "--true-risk", action="store_true", help="also average each epoch's true risk"
    )

    def setting(name: str, meaning: str, **how: Any) -> None:
        default = getattr(Settings, name)
        shown = " ".join(map(str, default)) if isinstance(default, tuple) else default
        flag = "--" + name.replace("_", "-")
        command.add_argument(flag, default=default, help=f"{meaning} (default: {shown})", **how)

    setting(
        "realisations",
        "epochs to simulate for each number of stations and noise level",
        type=whole_number,
        metavar="N",
    )
    setting("seed", "the same seed gives the same results", type=int, metavar="S")
    setting("measurements", "numbers of stations", type=int, nargs="+", metavar="M")
    setting("noise_stds", "noise levels in metres", type=float, nargs="+", metavar="STD")
    setting("fault_prob", "prior probability of a fault", type=float, metavar="P")
    setting("bias_std", "spread of a fault's bias in metres", type=float, metavar="STD")
    setting("bias_mean_range", "range of the bias means", type=float, nargs=2, metavar="METRES")
    setting("tir", "target integrity risk", type=float, metavar="P")
    setting(
        "exclude_above",
        "bayes_fe drops a measurement whose fault probability is above this",
        type=float,
        metavar="P",
    )
    setting("false_alarm", "how often araim may reject a sound epoch", type=float, metavar="P")
    setting("min_kept", "fewest measurements that araim keeps", type=int, metavar="M")
    setting("methods", "methods to compare", choices=METHODS, nargs="+", metavar="METHOD")


def run(options: argparse.Namespace) -> None:
    """Run the study, and print its summary."""
    settings = {field.name: getattr(options, field.name) for field in fields(Settings)}
    Settings(**settings)  # a bad setting is named before any wait for a cluster
    with nullcontext() if options.scheduler is None else dask_executor(options.scheduler) as pool:
        study = run_study(
            workers=options.workers,
            executor=pool,
            out=options.out,
            progress=on_terminal(),
            **settings,
        )
    from ..plots.study import save_figures  # slow to load, and `--help` has no need of it

    save_figures(study, options.out)
    header = " M  noise  method         risk  95% interval          median PL    99% PL"
    line = (
        "{measurements:2}  {noise_std:5g}  {method:9} {integrity_risk:9.2e}  {risk_low:.2e} to "
        "{risk_high:.2e}  {pl_median:7.2f} m {pl_99:7.2f} m"
    )
    if options.true_risk:
        header += "  true risk  95% interval"
        line += "  {true_risk:9.3e}  {true_risk_low:.3e} to {true_risk_high:.3e}"
    print(header)
    for row in study.summary():
        print(line.format(**row))
    print(f"Wrote {options.out / 'summary.csv'}, with the figures beside it.")
