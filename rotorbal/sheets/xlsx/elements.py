"""Adding to XML that may spell its elements with a prefix."""

from collections.abc import Sequence

from rotorbal.sheets.xlsx.package_library import Element, XmlDocument


def prefix(element: Element) -> str:
    return element.name[: element.name.rfind(":") + 1]


def parsed(xml: str, like: Element) -> Element:
    """Unprefixed XML as an element that is spelled like another."""
    prefixed = xml.replace("<", f"<{prefix(like)}").replace(f"<{prefix(like)}/", f"</{prefix(like)}")
    return XmlDocument.parse(prefixed.encode()).root


def child(parent: Element, name: str, after: Sequence[str]) -> Element:
    """The named child, made if need be in its place in the schema's order."""
    found = parent.child(name)
    if found is not None:
        return found
    made = Element.create(prefix(parent) + name)
    earlier = [element for other in after for element in parent.children_named(other)]
    if earlier:
        parent.insert_after(earlier[-1], made)
    else:
        parent.insert(0, made)
    return made
