"""A study on disk: the counts that a run resumes from, and the summary.

Counts live in a folder named by a digest of the settings, so a run can never pick up another's.
"""

import csv
import hashlib
import io
import json
import os
import warnings
import zlib
from dataclasses import asdict, fields
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from .._support.files import write_text, written_whole
from .results import Study
from .settings import SetKey, Settings
from .tally import Tally

FORMAT_VERSION = 1


def _description(settings: Settings) -> dict[str, object]:
    return {"format_version": FORMAT_VERSION, "settings": asdict(settings)}


def counts_folder(out: Path, settings: Settings) -> Path:
    """Where the counts of these settings are kept."""
    text = json.dumps(_description(settings), sort_keys=True)
    return out / "counts" / hashlib.sha256(text.encode()).hexdigest()[:16]


def _counts_file(folder: Path, key: SetKey) -> Path:
    return folder / f"M{key[0]}_noise{key[1]!r}.npz"


def save_counts(folder: Path, key: SetKey, tallies: dict[str, Tally]) -> None:
    """Store how far one set has come."""
    arrays = {
        f"{method}.{name}": value
        for method, tally in tallies.items()
        for name, value in vars(tally).items()
    }
    with written_whole(_counts_file(folder, key)) as stream:
        np.savez_compressed(stream, **arrays)


def load_counts(folder: Path, key: SetKey, settings: Settings) -> dict[str, Tally]:
    """What `save_counts` stored, or empty tallies if it stored nothing that can be read."""
    path, names = _counts_file(folder, key), [field.name for field in fields(Tally)]
    try:
        with open(path, "rb") as stream, np.load(stream) as stored:
            found = {m: [stored[f"{m}.{name}"] for name in names] for m in settings.methods}
        return {m: Tally(*(v if v.ndim else v.item() for v in found[m])) for m in found}
    except FileNotFoundError:
        pass
    except (BadZipFile, EOFError, KeyError, ValueError, zlib.error):
        warnings.warn(f"{path} is damaged, so its counts are left out", stacklevel=2)
    return {method: Tally(key[1]) for method in settings.methods}


def save_study(study: Study, out: Path) -> None:
    """Write ``summary.csv``, and the ``study.json`` that says what it shows."""
    rows, table = study.summary(), io.StringIO()
    writer = csv.DictWriter(table, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    for row in rows:
        writer.writerow({k: f"{v:.6g}" if isinstance(v, float) else v for k, v in row.items()})
    write_text(out / "summary.csv", table.getvalue())
    counts = counts_folder(out, study.settings).relative_to(out).as_posix()
    description = {**_description(study.settings), "counts": counts}
    write_text(out / "study.json", json.dumps(description, indent=2) + "\n")


def load_study(out: str | os.PathLike[str]) -> Study:
    """Open the study that last finished in the folder `out`."""
    path = Path(out) / "study.json"
    try:
        stored = json.loads(path.read_text(encoding="utf-8"))
        if (version := stored["format_version"]) != FORMAT_VERSION:
            raise ValueError(f"its format version is {version}, and needs a newer raimlab")
        settings, folder = Settings(**stored["settings"]), Path(out) / stored["counts"]
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{path} cannot be read as a study: {error}") from None
    study = Study(settings, {key: load_counts(folder, key, settings) for key in settings.sets})
    if any(
        study[*key, settings.methods[0]].realisations < settings.realisations
        for key in settings.sets
    ):
        raise ValueError(f"{folder} lacks some of the study's counts: run the study again")
    return study
