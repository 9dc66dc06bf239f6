"""A workbook's style sheet, which gains an entry only if it lacks it, so that the file does not grow."""

from functools import cache

from rotorbal.sheets.writing.page import Role
from rotorbal.sheets.xlsx import style_xml
from rotorbal.sheets.xlsx.elements import child, parsed, prefix
from rotorbal.sheets.xlsx.package_library import Element

_LISTS = ("numFmts", "fonts", "fills", "borders", "cellStyleXfs", "cellXfs")


class Styles:
    def __init__(self, root: Element) -> None:
        self._root = root
        self._entries = cache(self._read_entries)
        self.index = cache(self._index)
        self.of_role = cache(self._of_role)

    def _listing(self, name: str) -> Element:
        return child(self._root, name, _LISTS[: _LISTS.index(name)])

    def _index(self, name: str, xml: str) -> int:
        """The position of an entry in the named list, to which it is added if need be."""
        entries = self._entries(name)
        new = parsed(xml, self._root)
        new_xml = new.to_xml()
        if new_xml not in entries:
            entries.append(new_xml)
            parent = self._listing(name)
            parent.append(new)
            parent.set("count", str(len(entries)))
        return entries.index(new_xml)

    def _read_entries(self, name: str) -> list[str]:
        return [entry.to_xml() for entry in self._listing(name).elements()]

    def number_format(self, code: str) -> int:
        """The id of a number format, which is added if need be."""
        if code == "General":
            return 0
        parent = self._listing("numFmts")
        codes = {entry.get("formatCode"): int(entry.get("numFmtId") or 0) for entry in parent.elements()}
        if code not in codes:
            # Conditional formats share this numbering, and ids below 164 are Excel's own.
            taken = [int(entry.get("numFmtId") or 0) for entry in self._root.descendants("numFmt")]
            codes[code] = max([163, *taken]) + 1
            parent.append(Element.create(prefix(parent) + "numFmt", {"numFmtId": str(codes[code]), "formatCode": code}))
            parent.set("count", str(len(list(parent.elements()))))
        return codes[code]

    def _of_role(self, role: Role, code: str) -> int:
        """The index of the cell style for a role and a number format."""
        style = role.value
        font = self.index("fonts", style_xml.font_xml(style))
        fill = self.index("fills", style_xml.fill_xml(style))
        border = self.index("borders", style_xml.border_xml(style))
        return self.index("cellXfs", style_xml.format_xml(style, self.number_format(code), font, fill, border))
