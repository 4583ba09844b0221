"""HTML and SVG as a tree, in which users' text can only ever be text."""

from xml.etree.ElementTree import Element

from events.cli.terminal import safe


def tag(name: str, /, *children: Element | str | None, **attributes: object) -> Element:
    """`css` is the class, and an underscore in an attribute's name is a hyphen."""
    named = {"class" if key == "css" else key.replace("_", "-"): str(value) for key, value in attributes.items()}
    element = Element(name, named)
    for child in children:
        if isinstance(child, Element):
            element.append(child)
        elif child is not None and len(element):
            element[-1].tail = (element[-1].tail or "") + safe(child)
        elif child is not None:
            element.text = (element.text or "") + safe(child)
    return element
