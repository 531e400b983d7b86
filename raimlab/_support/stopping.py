"""One line in place of a traceback, when the command is interrupted or runs out of memory.

Both ways of starting the command import all of raimlab before `main` runs, which takes a second.
So `raimlab/__init__.py` imports this file first. It changes nothing in any other program.
"""

import _thread
import os
import signal
import sys
from types import TracebackType
from typing import Any

INTERRUPTED = 130
_NO_MEMORY = "raimlab: out of memory. Close other programs, or give it less at a time."
# How the system, the loader of libraries and the starter of threads say so.
_SIGNS = ("allocate memory", "failed to map segment", "cannot map zero-fill", "start new thread")
_interrupts: list[int] = []


def memory_message(error: BaseException | None) -> str | None:
    """What to say if a lack of memory lies behind this error."""
    while error is not None:
        is_from_system = isinstance(error, OSError | ImportError | RuntimeError)
        has_sign = is_from_system and any(sign in str(error) for sign in _SIGNS)
        if has_sign or isinstance(error, MemoryError):
            return _NO_MEMORY
        error = error.__context__
    return None


def _is_the_command() -> bool:
    program = sys.argv[0] if sys.argv else ""
    if program == "-m":  # Python has yet to fill in the module's path
        program = sys.orig_argv[-len(sys.argv)].removeprefix("-m")
    return os.path.basename(program) in ("raimlab", "raimlab.exe")


def _interrupt(number: int, frame: object) -> None:
    # It is noted, because a compiled module that is loading turns it into an ImportError.
    _interrupts.append(number)
    raise KeyboardInterrupt


def _uncaught(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
    if _interrupts:
        print("raimlab: interrupted", file=sys.stderr, flush=True)
        os._exit(INTERRUPTED)
    if message := memory_message(error):
        print(message, file=sys.stderr)
    else:
        sys.__excepthook__(kind, error, trace)


def _ignored(event: Any) -> None:
    """Python drops an interrupt that lands in a clean-up callback, so send it again."""
    if event.exc_type is KeyboardInterrupt:
        _thread.start_new_thread(_thread.interrupt_main, ())
    else:
        sys.__unraisablehook__(event)


if _is_the_command():
    sys.excepthook, sys.unraisablehook = _uncaught, _ignored
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:  # a shell may have it ignored
        signal.signal(signal.SIGINT, _interrupt)
