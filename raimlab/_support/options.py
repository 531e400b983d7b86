"""Naming an option in a message: as a flag in the shell, and as an argument in Python.

Call these as the message is made, and not at import, when the spelling is not yet known.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_IN_SHELL = ContextVar("in_shell", default=False)


@contextmanager
def spelled_as_flags() -> Iterator[None]:
    """Within this, messages are for a user of the ``raimlab`` command."""
    token = _IN_SHELL.set(True)
    try:
        yield
    finally:
        _IN_SHELL.reset(token)


def named(name: str) -> str:
    """An option that a message is about: ``--time-unit``, or ``time_unit``."""
    return "--" + name.replace("_", "-") if _IN_SHELL.get() else name


def option(name: str, value: str | float | None = None, *, of: str | None = None) -> str:
    """An option as the user would type it: ``--unit mm``, or ``unit="mm"``.

    `of` is the function that takes it, if that is not the one that gives the message.

    >>> print(option("height"), option("clock", True), option("unit", "mm", of="read_log"))
    height= clock=True unit="mm" in read_log
    >>> with spelled_as_flags():
    ...     print(option("height"), option("clock", True), option("unit", "mm", of="read_log"))
    --height --clock --unit mm
    """
    if value is None:
        in_shell, in_python = "", ""
    elif value is True:
        in_shell, in_python = "", "True"
    elif isinstance(value, str):
        in_shell, in_python = f" {value}", json.dumps(value, ensure_ascii=False)
    else:
        in_shell, in_python = f" {value:.10g}", f"{value:.10g}"
    if _IN_SHELL.get():
        return named(name) + in_shell
    return f"{name}={in_python}" + (f" in {of}" if of else "")
