"""The library's own source, for a chapter to show."""

import inspect
import textwrap
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, repr=False)
class Source:
    """Code that shows highlighted in a notebook and on the site, and prints as it stands."""

    code: str

    def __repr__(self) -> str:
        return self.code

    def _repr_markdown_(self) -> str:
        return f"````python\n{self.code}\n````"


def source(*functions: Any) -> Source:
    """The source of some functions or classes of one module, as they are in the package now."""
    path = functions[0].__module__.replace(".", "/")
    parts = [textwrap.dedent(inspect.getsource(function)).rstrip() for function in functions]
    return Source(f"# {path}.py\n\n" + "\n\n\n".join(parts))
