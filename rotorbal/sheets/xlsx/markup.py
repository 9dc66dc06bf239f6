"""What the XML of sheets and charts has in common."""

import re

DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\r\n'
RELATIONSHIPS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"

_FORBIDDEN = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def escape(text: str) -> str:
    """Any text, made safe for an element or an attribute."""
    text = _FORBIDDEN.sub(" ", text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return text.replace('"', "&quot;")


def cell_text(text: str) -> str:
    """Text that a cell can hold, and in which Excel will not read _x0041_ as the letter A."""
    text = _FORBIDDEN.sub(" ", text)
    if "_x" not in text:
        return text
    return re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text)
