"""A Sphinx extension that links a published book to its repository, and to Binder.

The address comes from the variable PA_SSM_REPOSITORY. Without it the book has no such
links.
"""

import os
import re

from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.errors import ConfigError

_ADDRESS = re.compile(r"https://git(hub|lab)\.com/[\w.-]+/[\w.-]+", re.ASCII)


def link(app: Sphinx, config: Config) -> None:
    """Put the repository's address into the theme's buttons and the footer."""
    if not (given := os.environ.get("PA_SSM_REPOSITORY")):
        return
    address = given.removesuffix("/").removesuffix(".git")
    if not _ADDRESS.fullmatch(address):
        raise ConfigError(
            f"PA_SSM_REPOSITORY is {given!r}; give the address of a repository on "
            "GitHub or GitLab, as in https://github.com/OWNER/NAME."
        )
    options = config.html_theme_options
    options["repository_url"] = address
    options["repository_branch"] = "HEAD"  # the default branch, whatever its name
    options["use_repository_button"] = True
    options["launch_buttons"] = {
        "binderhub_url": "https://mybinder.org",
        "notebook_interface": "jupyterlab",
    }
    options["extra_footer"] += (
        f'<br>Get the notebooks and the package from <a href="{address}">{address}</a>.'
    )


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension with Sphinx."""
    app.connect("config-inited", link)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
