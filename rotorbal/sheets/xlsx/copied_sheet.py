"""A sheet of another workbook, as XML that depends on none of that workbook's other parts."""

from copy import deepcopy
from functools import cache
from xml.etree.ElementTree import Element, SubElement, tostring

from rotorbal.sheets.xlsx.markup import DECLARATION
from rotorbal.sheets.xlsx.parts import Parts
from rotorbal.sheets.xlsx.styles import Styles

_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_KEPT = {
    *("sheetPr", "dimension", "sheetViews", "sheetFormatPr", "cols", "sheetData", "mergeCells", "dataValidations"),
    *("printOptions", "pageMargins", "pageSetup", "headerFooter"),
}
"""The rest, such as pictures and comments, needs other parts."""
_DROPPED = ("codeName", "tabSelected", "cm", "vm")
_SPACE = "{http://www.w3.org/XML/1998/namespace}space"


def copied_sheet(source: Parts, sheet: str, styles: Styles) -> bytes:
    """The sheet's XML, with its formats added to `styles`. Formulas lose their values, which were for other cells."""
    root = _plain(source.sheet_tree(sheet))
    strings = _plain(source.shared_tree("sharedStrings"))
    own_styles = _plain(source.shared_tree("styles"))
    style_of = cache(lambda index: str(_copied_style(own_styles, int(index), styles)))
    root[:] = [element for element in root if element.tag in _KEPT]
    root.attrib = {"xmlns": _MAIN}
    for tag, key in (("c", "s"), ("row", "s"), ("col", "style")):
        for element in root.iter(tag):
            if key in element.attrib:
                element.set(key, style_of(element.attrib[key]))
    for view in root.iter("sheetView"):
        view.set("workbookViewId", "0")
    for cell in root.iter("c"):
        formula = cell.find("f")
        if formula is not None:
            cell[:] = [formula]
            cell.attrib.pop("t", None)
        elif cell.get("t") == "s" and (index := cell.findtext("v")):
            cell[:] = []
            cell.set("t", "inlineStr")
            SubElement(cell, "is").extend(part for part in strings[int(index)] if part.tag in ("t", "r"))
    return (DECLARATION + tostring(root, "unicode")).encode()


def _plain(root: Element) -> Element:
    """Strip the tree of namespaces, and of the extensions that need them."""
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.tail = None
        element[:] = [each for each in element if not each.tag.endswith(("}extLst", "}AlternateContent"))]
        element.attrib = {k: v for k, v in element.attrib.items() if k == _SPACE or not ("}" in k or k in _DROPPED)}
    return root


def _copied_style(source: Element, index: int, styles: Styles) -> int:
    """Add a cell format of the source to `styles`, with its font, fill and border, and return its index there."""
    style = deepcopy(source.findall("cellXfs/xf")[index])
    for name, key in (("fonts", "fontId"), ("fills", "fillId"), ("borders", "borderId")):
        entry = source.findall(f"{name}/*")[int(style.get(key, 0))]
        style.set(key, str(styles.index(name, tostring(entry, "unicode"))))
    codes = {entry.get("numFmtId"): entry.get("formatCode") for entry in source.findall("numFmts/*")}
    if code := codes.get(style.get("numFmtId")):
        style.set("numFmtId", str(styles.number_format(code)))
    style.attrib |= {"xfId": "0"} | {f"apply{part}": "1" for part in ("NumberFormat", "Font", "Fill", "Border")}
    return styles.index("cellXfs", tostring(style, "unicode"))
