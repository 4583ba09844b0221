"""All the HTML that Python writes. Users' text stays text: it is escaped, and has no control characters."""

from functools import cache

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from events.support.text import counted, safe


def render(package: str, template: str, **values: object) -> str:
    """The template stands in that package's `templates` folder, and may extend `document.html`."""
    return _environment(package).get_template(template).render(**values)


@cache
def _environment(package: str) -> Environment:
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader("events.support")]),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_as_text,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"counted": counted, "number": "{:,}".format}
    return environment


def _as_text(value: object) -> object:
    return "" if value is None else value if isinstance(value, Markup) else safe(str(value))
