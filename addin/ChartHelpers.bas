Option Explicit
Option Private Module

' Fills the empty charts that rotorbal/workbook/live_charts.py adds. Returns as SheetHelpers does.

Private Const DONE As String = "done:"
Private Const PALE_GREY As Long = 15132390

Private Function FindChart(ByVal bookName As String, ByVal sheetName As String, ByVal chartName As String) As Chart
    Dim sheet As Worksheet, frame As ChartObject
    Set sheet = Workbooks(bookName).Worksheets(sheetName)
    Set frame = sheet.ChartObjects(chartName)
    Set FindChart = frame.Chart
End Function

' Makes the series number `position`, first dropping any that Excel made by itself from the selected cells.
Public Function RotorbalAddSeries(ByVal bookName As String, ByVal sheetName As String, ByVal chartName As String, _
        ByVal position As Long, ByVal seriesName As String, ByVal xCells As String, ByVal yCells As String, _
        ByVal isBar As Boolean, ByVal colour As Long, ByVal lineWidth As Double, ByVal dashed As Boolean, _
        ByVal marker As Long, ByVal markerSize As Long, ByVal hollow As Boolean, _
        ByVal labels As String, ByVal labelSide As Long, ByVal labelColour As Long) As String
    Dim sheet As Worksheet, plot As Chart, everySeries As SeriesCollection, added As Series
    On Error GoTo failed
    Set sheet = Workbooks(bookName).Worksheets(sheetName)
    Set plot = FindChart(bookName, sheetName, chartName)
    Do While plot.SeriesCollection.Count >= position
        plot.SeriesCollection(position).Delete
    Loop
    Set everySeries = plot.SeriesCollection
    Set added = everySeries.NewSeries
    added.Values = sheet.Range(yCells)
    added.XValues = sheet.Range(xCells)
    ' As a quoted constant, or a name that starts with = would be a formula.
    added.Name = "=""" & Replace(seriesName, """", """""") & """"
    If isBar Then
        plot.ChartGroups(1).GapWidth = 60
        added.Format.Fill.Solid
        added.Format.Fill.ForeColor.RGB = colour
    Else
        SetLine added, colour, lineWidth, dashed
        SetMarker added, colour, marker, markerSize, hollow
        SetLabels added, labels, labelSide, labelColour
    End If
    RotorbalAddSeries = DONE
    Exit Function
failed:
    RotorbalAddSeries = Err.Description
End Function

Private Sub SetLine(ByVal added As Series, ByVal colour As Long, ByVal lineWidth As Double, ByVal dashed As Boolean)
    If lineWidth = 0 Then
        ' Hiding Format.Line would hide the markers' outline too.
        added.Border.LineStyle = xlLineStyleNone
    Else
        added.Format.Line.Visible = msoTrue
        added.Format.Line.ForeColor.RGB = colour
        added.Format.Line.Weight = lineWidth
        If dashed Then added.Format.Line.DashStyle = msoLineDash
    End If
End Sub

Private Sub SetMarker(ByVal added As Series, ByVal colour As Long, ByVal marker As Long, _
        ByVal markerSize As Long, ByVal hollow As Boolean)
    added.MarkerStyle = marker
    If marker = xlMarkerStyleNone Then Exit Sub
    added.MarkerSize = markerSize
    added.MarkerForegroundColor = colour
    If hollow Then
        added.MarkerBackgroundColorIndex = xlColorIndexNone
    Else
        added.MarkerBackgroundColor = colour
    End If
End Sub

' One line of labels for each point, and an empty line for none.
Private Sub SetLabels(ByVal added As Series, ByVal labels As String, ByVal labelSide As Long, ByVal colour As Long)
    Dim texts() As String, i As Long, spot As Point
    texts = Split(labels, vbLf)
    For i = 0 To UBound(texts)
        If texts(i) <> "" Then
            Set spot = added.Points(i + 1)
            spot.HasDataLabel = True
            spot.DataLabel.Text = texts(i)
            spot.DataLabel.Font.Size = 8
            spot.DataLabel.Font.Color = colour
            spot.DataLabel.Position = labelSide
        End If
    Next i
End Sub

' The limits are text with a decimal point, which Val reads in any locale, or blank for automatic.
Public Function RotorbalSetAxis(ByVal bookName As String, ByVal sheetName As String, ByVal chartName As String, _
        ByVal axisType As Long, ByVal title As String, ByVal minimum As String, ByVal maximum As String, _
        ByVal logarithmic As Boolean, ByVal hidden As Boolean, ByVal lined As Boolean, _
        ByVal numberFormat As String) As String
    Dim ruler As Axis
    On Error GoTo failed
    Set ruler = FindChart(bookName, sheetName, chartName).Axes(axisType)
    If logarithmic Then ruler.ScaleType = xlScaleLogarithmic
    If minimum <> "" Then ruler.MinimumScale = Val(minimum)
    If maximum <> "" Then ruler.MaximumScale = Val(maximum)
    ruler.HasMajorGridlines = lined
    If hidden Then
        ' Not removed, since the scale would go with it.
        ruler.TickLabelPosition = xlTickLabelPositionNone
        ruler.MajorTickMark = xlTickMarkNone
        ruler.Format.Line.Visible = msoFalse
    Else
        If lined Then ruler.MajorGridlines.Format.Line.ForeColor.RGB = PALE_GREY
        ruler.Crosses = xlAxisCrossesMinimum
        ruler.TickLabelPosition = xlTickLabelPositionLow
        ruler.TickLabels.Font.Size = 8
        If numberFormat <> "General" Then ruler.TickLabels.NumberFormat = numberFormat
        SetAxisTitle ruler, title
    End If
    RotorbalSetAxis = DONE
    Exit Function
failed:
    RotorbalSetAxis = Err.Description
End Function

Private Sub SetAxisTitle(ByVal ruler As Axis, ByVal title As String)
    If title = "" Then Exit Sub
    ruler.HasTitle = True
    ruler.AxisTitle.Text = title
    ruler.AxisTitle.Font.Size = 8
    ruler.AxisTitle.Font.Bold = False
End Sub

' unlisted holds the numbers of the series to leave out of the legend, highest first. A side of 0 leaves the plot free.
Public Function RotorbalFinishChart(ByVal bookName As String, ByVal sheetName As String, ByVal chartName As String, _
        ByVal title As String, ByVal withLegend As Boolean, ByVal unlisted As String, _
        ByVal plotLeft As Double, ByVal plotTop As Double, ByVal side As Double) As String
    Dim plot As Chart, entry As LegendEntry, position As Variant
    On Error GoTo failed
    Set plot = FindChart(bookName, sheetName, chartName)
    plot.DisplayBlanksAs = xlNotPlotted
    plot.PlotVisibleOnly = False
    plot.HasTitle = True
    plot.ChartTitle.Text = title
    plot.ChartTitle.Font.Size = 10
    plot.HasLegend = withLegend
    If withLegend Then
        plot.Legend.Position = xlLegendPositionBottom
        plot.Legend.Font.Size = 8
        For Each position In Split(unlisted, " ")
            Set entry = plot.Legend.LegendEntries(CLng(position))
            entry.Delete
        Next position
    End If
    If side > 0 Then
        plot.PlotArea.InsideWidth = side
        plot.PlotArea.InsideHeight = side
        plot.PlotArea.InsideLeft = plotLeft
        plot.PlotArea.InsideTop = plotTop
    End If
    RotorbalFinishChart = DONE
    Exit Function
failed:
    RotorbalFinishChart = Err.Description
End Function
