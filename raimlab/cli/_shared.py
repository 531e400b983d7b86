"""Speaking to the user."""

import sys

#: Whether this run has said a line that starts with ``Warning:``, for ``--strict``.
has_warned = False


def say(text: str) -> None:
    """Tell the user something, on standard error."""
    global has_warned
    has_warned |= text.startswith("Warning:")
    if sys.stderr is not None:  # `print` would turn to standard output, among the fixes
        print(text, file=sys.stderr)


def on_terminal() -> bool:
    """Whether standard error is a terminal. In a file or a pipe, a progress bar is only litter."""
    return sys.stderr is not None and sys.stderr.isatty()
