"""The entries of a style sheet that make a role look as it should."""

from rotorbal.sheets.writing.page import FONT, PALE_GREY, Style

EMPTY_STYLES = (
    '<styleSheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main">'
    f'<fonts><font><sz val="11"/><name val="{FONT}"/></font></fonts>'
    '<fills><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills>'
    '<borders><border/></borders><cellStyleXfs count="1"><xf/></cellStyleXfs><cellXfs><xf/></cellXfs></styleSheet>'
)


def font_xml(style: Style) -> str:
    bold = "<b/>" if style.bold else ""
    return f'<font>{bold}<sz val="{style.size}"/><color rgb="FF{style.colour}"/><name val="{FONT}"/></font>'


def fill_xml(style: Style) -> str:
    if style.fill is None:
        return '<fill><patternFill patternType="none"/></fill>'
    return f'<fill><patternFill patternType="solid"><fgColor rgb="FF{style.fill}"/></patternFill></fill>'


def border_xml(style: Style) -> str:
    bottom = f'<bottom style="thin"><color rgb="FF{PALE_GREY}"/></bottom>' if style.rule else "<bottom/>"
    return f"<border><left/><right/><top/>{bottom}<diagonal/></border>"


def format_xml(style: Style, number_format: int, font: int, fill: int, border: int) -> str:
    return (
        f'<xf numFmtId="{number_format}" fontId="{font}" fillId="{fill}" borderId="{border}" xfId="0" '
        'applyNumberFormat="1" applyFont="1" applyFill="1" applyBorder="1" applyAlignment="1">'
        f'<alignment horizontal="{style.align}" vertical="center" wrapText="{int(style.wrap)}"/></xf>'
    )
