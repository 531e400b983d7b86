"""The Monte Carlo study of Ding et al., section V."""

from .results import Study
from .run import run_study
from .settings import Settings
from .storage import load_study
from .tally import Tally

__all__ = ["Settings", "Study", "Tally", "load_study", "run_study"]
