"""A page's charts as DrawingML. Elements stand in the schema's order, on which Excel insists."""

from rotorbal.sheets.grid import Area
from rotorbal.sheets.writing.page import FONT, GREY, Axis, Page, PlacedChart, Series
from rotorbal.sheets.xlsx.markup import DECLARATION, RELATIONSHIPS, escape

_DRAWING = "http://schemas.openxmlformats.org/drawingml/2006"
_NAMESPACES = f'xmlns:a="{_DRAWING}/main" xmlns:c="{_DRAWING}/chart" xmlns:r="{RELATIONSHIPS}"'
_EMU_PER_POINT = 12700
_AXIS_IDS = '<c:axId val="1"/><c:axId val="2"/>'


def drawing_xml(page: Page, relation_ids: list[str]) -> bytes:
    """Where the charts stand. Each has its own size, or columns of another width would make its circles oval."""
    anchors = "".join(
        f'<xdr:oneCellAnchor>{_place(placed)}<xdr:graphicFrame macro=""><xdr:nvGraphicFramePr>'
        f'<xdr:cNvPr id="{n + 1}" name="Chart {n}" descr="{escape(placed.chart.title)}"/><xdr:cNvGraphicFramePr/>'
        '</xdr:nvGraphicFramePr><xdr:xfrm><a:off x="0" y="0"/><a:ext cx="0" cy="0"/></xdr:xfrm><a:graphic>'
        f'<a:graphicData uri="{_DRAWING}/chart"><c:chart r:id="{relation}"/></a:graphicData></a:graphic>'
        "</xdr:graphicFrame><xdr:clientData/></xdr:oneCellAnchor>"
        for n, (placed, relation) in enumerate(zip(page.charts, relation_ids, strict=True), 1)
    )
    return (
        f'{DECLARATION}<xdr:wsDr xmlns:xdr="{_DRAWING}/spreadsheetDrawing" {_NAMESPACES}>{anchors}</xdr:wsDr>'.encode()
    )


def _place(placed: PlacedChart) -> str:
    return (
        f"<xdr:from><xdr:col>{placed.area.left - 1}</xdr:col><xdr:colOff>0</xdr:colOff>"
        f"<xdr:row>{placed.area.top - 1}</xdr:row><xdr:rowOff>{_EMU_PER_POINT}</xdr:rowOff></xdr:from>"
        f'<xdr:ext cx="{round(placed.width * _EMU_PER_POINT)}" cy="{round((placed.height - 2) * _EMU_PER_POINT)}"/>'
    )


def chart_xml(placed: PlacedChart, page: Page, sheet: str) -> bytes:
    chart = placed.chart
    bars = chart.kind == "bar"
    series = "".join(_series(n, one, bars, page, sheet) for n, one in enumerate(chart.series))
    if bars:
        plot = (
            f'<c:barChart><c:barDir val="col"/><c:grouping val="clustered"/><c:varyColors val="0"/>{series}'
            f'<c:gapWidth val="60"/>{_AXIS_IDS}</c:barChart>'
        )
    else:
        plot = (
            f'<c:scatterChart><c:scatterStyle val="lineMarker"/><c:varyColors val="0"/>{series}'
            f"{_AXIS_IDS}</c:scatterChart>"
        )
    axes = _axis(chart.x_axis, 1, bars) + _axis(chart.y_axis, 2, bars)
    unlisted = "".join(
        f'<c:legendEntry><c:idx val="{n}"/><c:delete val="1"/></c:legendEntry>'
        for n, one in enumerate(chart.series)
        if not one.in_legend
    )
    legend = ""
    if chart.has_legend:
        legend = f'<c:legend><c:legendPos val="b"/>{unlisted}<c:overlay val="0"/></c:legend>'
    return (
        f'{DECLARATION}<c:chartSpace {_NAMESPACES}><c:roundedCorners val="0"/><c:chart>{_title(chart.title, 10, True)}'
        f'<c:autoTitleDeleted val="0"/><c:plotArea>{_layout(placed)}{plot}{axes}<c:spPr><a:noFill/></c:spPr>'
        f'</c:plotArea>{legend}<c:plotVisOnly val="0"/><c:dispBlanksAs val="gap"/></c:chart>'
        f"<c:spPr>{_fill('FFFFFF')}{_line(GREY, 0)}</c:spPr><c:txPr><a:bodyPr/><a:lstStyle/><a:p><a:pPr>"
        f'{_font("a:defRPr", 8, False)}</a:pPr><a:endParaRPr lang="en-US"/></a:p></c:txPr></c:chartSpace>'
    ).encode()


def _layout(placed: PlacedChart) -> str:
    if not placed.chart.square:
        return "<c:layout/>"
    left, top, side = placed.square_plot
    return (
        '<c:layout><c:manualLayout><c:layoutTarget val="inner"/><c:xMode val="edge"/><c:yMode val="edge"/>'
        f'<c:x val="{left / placed.width:.4f}"/><c:y val="{top / placed.height:.4f}"/>'
        f'<c:w val="{side / placed.width:.4f}"/><c:h val="{side / placed.height:.4f}"/></c:manualLayout></c:layout>'
    )


def _series(index: int, series: Series, bars: bool, page: Page, sheet: str) -> str:
    head = f'<c:ser><c:idx val="{index}"/><c:order val="{index}"/><c:tx><c:v>{escape(series.name)}</c:v></c:tx>'
    x = _cells(series.x, page, sheet, text=bars)
    y = _cells(series.y, page, sheet, text=False)
    if bars:
        look = f'<c:spPr>{_fill(series.colour)}</c:spPr><c:invertIfNegative val="0"/>'
        return f"{head}{look}<c:cat>{x}</c:cat><c:val>{y}</c:val></c:ser>"
    marker = f'<c:symbol val="{series.marker}"/>'
    if series.marker != "none":
        inside = _fill(series.colour)
        if series.hollow or series.marker == "x":
            inside = "<a:noFill/>"
        marker += f'<c:size val="{series.marker_size}"/><c:spPr>{inside}{_line(series.colour, 1)}</c:spPr>'
    return (
        f"{head}<c:spPr>{_line(series.colour, series.line, series.dashed)}</c:spPr><c:marker>{marker}</c:marker>"
        f'{_labels(series)}<c:xVal>{x}</c:xVal><c:yVal>{y}</c:yVal><c:smooth val="0"/></c:ser>'
    )


def _cells(area: Area, page: Page, sheet: str, text: bool) -> str:
    """A reference with its cached values, which viewers that do not calculate draw from."""
    spots = [(r, c) for r in range(area.top, area.bottom + 1) for c in range(area.left, area.right + 1)]
    values = [page.cells[spot].value if spot in page.cells else None for spot in spots]
    cached: dict[int, str | float]
    if text:
        kind = "str"
        code = ""
        cached = {n: escape(str(value)) for n, value in enumerate(values) if value is not None}
    else:
        kind = "num"
        code = "<c:formatCode>General</c:formatCode>"
        cached = {n: value for n, value in enumerate(values) if isinstance(value, (float, int))}
    points = "".join([f'<c:pt idx="{n}"><c:v>{value}</c:v></c:pt>' for n, value in cached.items()])
    return (
        f"<c:{kind}Ref><c:f>{escape(area.reference(sheet))}</c:f>"
        f'<c:{kind}Cache>{code}<c:ptCount val="{len(values)}"/>{points}</c:{kind}Cache></c:{kind}Ref>'
    )


def _labels(series: Series) -> str:
    labels = "".join(
        f'<c:dLbl><c:idx val="{n}"/>{_rich(text, 8, False, series.label_colour)}<c:dLblPos val="{series.label_side}"/>'
        f"{_label_flags(show_value=True)}</c:dLbl>"
        for n, text in enumerate(series.labels)
        if text
    )
    if not labels:
        return ""
    return f"<c:dLbls>{labels}{_label_flags(show_value=False)}</c:dLbls>"


def _label_flags(show_value: bool) -> str:
    flags = ("LegendKey", "Val", "CatName", "SerName", "Percent", "BubbleSize")
    return "".join(f'<c:show{flag} val="{int(show_value and flag == "Val")}"/>' for flag in flags)


def _scaling(axis: Axis) -> str:
    scaling = ""
    if axis.log:
        scaling += '<c:logBase val="10"/>'
    scaling += '<c:orientation val="minMax"/>'
    for end, value in (("max", axis.maximum), ("min", axis.minimum)):
        if value is not None:
            scaling += f'<c:{end} val="{value:.12g}"/>'
    return f"<c:scaling>{scaling}</c:scaling>"


def _axis(axis: Axis, number: int, bars: bool) -> str:
    """`number` is 1 for the horizontal axis, and 2 for the vertical."""
    upright = number == 2
    position = "l" if upright else "b"
    grid = between = title = ""
    if bars and not upright:
        tag = "catAx"
    else:
        tag = "valAx"
        crossing = "between" if bars else "midCat"
        between = f'<c:crossBetween val="{crossing}"/>'
        if not axis.hidden:
            grid = f"<c:majorGridlines><c:spPr>{_line('E6E6E6', 0.5)}</c:spPr></c:majorGridlines>"
    if axis.title:
        title = _title(axis.title, 8, False, upright)
    return (
        f'<c:{tag}><c:axId val="{number}"/>{_scaling(axis)}<c:delete val="{int(axis.hidden)}"/>'
        f'<c:axPos val="{position}"/>{grid}{title}'
        f'<c:numFmt formatCode="{escape(axis.number_format)}" sourceLinked="0"/><c:majorTickMark val="out"/>'
        f'<c:minorTickMark val="none"/><c:tickLblPos val="low"/><c:spPr>{_line(GREY, 0.5)}</c:spPr>'
        f'<c:crossAx val="{3 - number}"/><c:crosses val="min"/>{between}</c:{tag}>'
    )


def _title(text: str, size: int, bold: bool, upright: bool = False) -> str:
    return f'<c:title>{_rich(text, size, bold, upright=upright)}<c:overlay val="0"/></c:title>'


def _rich(text: str, size: int, bold: bool, colour: str = "333333", upright: bool = False) -> str:
    body = '<a:bodyPr rot="-5400000" vert="horz"/>' if upright else '<a:bodyPr wrap="none"/>'
    run = f"<a:r>{_font('a:rPr', size, bold, colour)}<a:t>{escape(text)}</a:t></a:r>"
    return f"<c:tx><c:rich>{body}<a:lstStyle/><a:p>{run}</a:p></c:rich></c:tx>"


def _font(tag: str, size: int, bold: bool, colour: str = "333333") -> str:
    return f'<{tag} sz="{size * 100}" b="{int(bold)}">{_fill(colour)}<a:latin typeface="{FONT}"/></{tag}>'


def _fill(colour: str) -> str:
    return f'<a:solidFill><a:srgbClr val="{colour}"/></a:solidFill>'


def _line(colour: str, width: float, dashed: bool = False) -> str:
    if not width:
        return "<a:ln><a:noFill/></a:ln>"
    dash = '<a:prstDash val="dash"/>' if dashed else ""
    return f'<a:ln w="{round(width * _EMU_PER_POINT)}">{_fill(colour)}{dash}</a:ln>'
