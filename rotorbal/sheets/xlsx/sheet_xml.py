"""A page as worksheet XML. Strings are inline, so the workbook's shared strings stay as they are."""

from collections import defaultdict
from collections.abc import Callable, Sequence

from rotorbal.sheets.grid import Area, column_letters
from rotorbal.sheets.writing.page import NAVY, Cell, Page, Role
from rotorbal.sheets.xlsx.markup import DECLARATION, RELATIONSHIPS, cell_text, escape

StyleOf = Callable[[Role, str], int]

_FOOTER = "&L&8&F&R&8&A, page &P of &N"


def sheet_xml(page: Page, style_of: StyleOf, drawing: str | None, selected: bool) -> bytes:
    """The worksheet's part. `drawing` is the id of the relationship to the page's charts."""
    spans = [Area(r, c, r, c + cell.span - 1) for (r, c), cell in page.cells.items() if cell.span > 1]
    orientation = "landscape" if page.landscape else "portrait"
    right = max([column for _, column in page.cells] + [area.right for area in spans])
    whole = Area(1, 1, max(page.cells)[0], right)
    parts = [
        DECLARATION,
        f'<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main" xmlns:r="{RELATIONSHIPS}">',
        f'<sheetPr><tabColor rgb="FF{NAVY}"/><pageSetUpPr fitToPage="1"/></sheetPr>',
        f'<dimension ref="{whole.address()}"/>',
        f'<sheetViews><sheetView showGridLines="0" tabSelected="{int(selected)}" workbookViewId="0"/></sheetViews>',
        f'<sheetFormatPr defaultRowHeight="15"/><cols>{_columns(page)}</cols>',
        f"<sheetData>{_rows(page, style_of)}</sheetData>",
        _merges(spans),
        '<printOptions horizontalCentered="1"/>',
        '<pageMargins left="0.5" right="0.5" top="0.5" bottom="0.7" header="0.3" footer="0.3"/>',
        f'<pageSetup paperSize="9" fitToHeight="0" orientation="{orientation}"/>',
        f"<headerFooter><oddFooter>{escape(_FOOTER)}</oddFooter></headerFooter>",
        _breaks(page.breaks),
        f'<ignoredErrors><ignoredError sqref="{whole.address()}" numberStoredAsText="1"/></ignoredErrors>',
        f'<drawing r:id="{drawing}"/>' if drawing else "",
        "</worksheet>",
    ]
    return "".join(parts).encode()


def _columns(page: Page) -> str:
    columns = [
        f'<col min="{n}" max="{n}" width="{width:g}" customWidth="1"/>' for n, width in enumerate(page.widths, 1)
    ]
    hidden = page.workings
    if hidden:
        columns.append(f'<col min="{hidden[0]}" max="{hidden[-1]}" width="9" hidden="1" customWidth="1"/>')
    return "".join(columns)


def _merges(spans: Sequence[Area]) -> str:
    if not spans:
        return ""
    merges = "".join(f'<mergeCell ref="{area.address()}"/>' for area in spans)
    return f'<mergeCells count="{len(spans)}">{merges}</mergeCells>'


def _breaks(rows: Sequence[int]) -> str:
    if not rows:
        return ""
    breaks = "".join(f'<brk id="{row - 1}" max="16383" man="1"/>' for row in rows)
    return f'<rowBreaks count="{len(rows)}" manualBreakCount="{len(rows)}">{breaks}</rowBreaks>'


def _rows(page: Page, style_of: StyleOf) -> str:
    rows: dict[int, list[str]] = defaultdict(list, {row: [] for row in page.heights})
    for row, column in sorted(page.cells):
        cell = page.cells[row, column]
        style = style_of(cell.role, cell.number_format)
        rows[row].append(_cell(f'<c r="{column_letters(column)}{row}" s="{style}"', cell))
        for n in range(1, cell.span):  # a merged block draws its borders from all its cells
            rows[row].append(f'<c r="{column_letters(column + n)}{row}" s="{style}"/>')
    heights = {row: f' ht="{height:g}" customHeight="1"' for row, height in page.heights.items()}
    return "".join(f'<row r="{row}"{heights.get(row, "")}>{"".join(rows[row])}</row>' for row in sorted(rows))


def _cell(start: str, cell: Cell) -> str:
    """A cell's element. `start` is its opening tag, not yet closed."""
    if cell.formula:
        formula = f"<f>{escape(cell.formula)}</f>"
        if cell.value is None or isinstance(cell.value, str):
            return f'{start} t="str">{formula}<v>{escape(cell_text(cell.value or ""))}</v></c>'
        # A bare 0 is what some libraries store for a formula that was never calculated.
        number = f"{cell.value:.15g}" if cell.value else "0.0"
        return f"{start}>{formula}<v>{number}</v></c>"
    if cell.value is None or cell.value == "":
        return f"{start}/>"
    if isinstance(cell.value, str):
        return f'{start} t="inlineStr"><is><t xml:space="preserve">{escape(cell_text(cell.value))}</t></is></c>'
    return f"{start}><v>{cell.value:.15g}</v></c>"
