"""Fills the templates. Users' text is escaped, and figures are images, so neither can run."""

import base64
import importlib.metadata
from typing import Any

import jinja2
from matplotlib.figure import Figure

from .. import plot  # noqa: F401  The package goes before its modules, or two threads may deadlock.
from .._format.escape import printable
from ..plot._style import image


def render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    version = importlib.metadata.version("eoqf")
    return environment.get_template(template).render(version=version, **values)


def picture(figure: Figure) -> str:
    """The figure as SVG in base 64."""
    return base64.b64encode(image(figure, "svg")).decode()
