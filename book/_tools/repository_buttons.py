"""A Sphinx extension that points the repository and Binder buttons at the repository being built.

The address comes from the environment, so a fork links to itself. With none there are no buttons.
"""

import os
import re

from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.errors import ConfigError

# No user name or token may come before the host: the address is published on every page.
ADDRESS = re.compile(r"https?://(?P<host>[\w.:-]+)(/[\w.~-]+){2,}")
KNOWN_TO_BINDER = re.compile(r"https://(github|gitlab)\.com/[^/]+/[^/]+")


def repository_url() -> str:
    """The repository's web address, or nothing."""
    server, name = os.environ.get("GITHUB_SERVER_URL"), os.environ.get("GITHUB_REPOSITORY")
    url = os.environ.get("RAIMLAB_REPOSITORY_URL") or (server and name and f"{server}/{name}") or ""
    return url.rstrip("/").removesuffix(".git")


def add_buttons(app: Sphinx, config: Config) -> None:
    """Set the theme's options."""
    options = config.html_theme_options
    options["repository_url"] = url = repository_url()  # the default is Jupyter Book's own
    if not url:
        return
    if not (address := ADDRESS.fullmatch(url)):
        raise ConfigError("RAIMLAB_REPOSITORY_URL must have the form https://HOST/OWNER/NAME")
    provider = next((name for name in ("gitlab", "bitbucket") if name in address["host"]), "github")
    options.update(
        repository_provider=provider, repository_branch="HEAD", use_repository_button=True
    )
    if KNOWN_TO_BINDER.fullmatch(url):
        options["launch_buttons"].update(
            binderhub_url="https://mybinder.org", notebook_interface="jupyterlab"
        )


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    app.connect("config-inited", add_buttons)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
