Option Explicit
Option Private Module

' Carries out a script from rotorbal/sheets/live/script.py, so that Python formats a page in a few calls, and with one
' code for Windows and Mac. Returns as SheetHelpers does.

' Any workbook can name this macro, so it takes only what shapes a sheet: nothing that runs, opens or saves.
Private Const MEMBERS As String = " Activate Add Axes AxisTitle Bold Border Borders BottomMargin CenterHorizontally" & _
    " Chart ChartArea ChartGroups ChartObjects ChartTitle ChartType ClearContents Color ColumnWidth Crosses" & _
    " DashStyle DataLabel Delete DisplayBlanksAs DisplayGridlines Fill FitToPagesTall FitToPagesWide Font" & _
    " ForeColor Format GapWidth HasDataLabel HasLegend HasMajorGridlines HasTitle Height HorizontalAlignment" & _
    " HPageBreaks InsideHeight InsideLeft InsideTop InsideWidth Interior Item Left LeftFooter LeftMargin Legend" & _
    " LegendEntries Line LineStyle MajorGridlines MajorTickMark MarkerBackgroundColor MarkerBackgroundColorIndex" & _
    " MarkerForegroundColor MarkerSize MarkerStyle MaximumScale Merge MinimumScale Name NewSeries NumberFormat" & _
    " Orientation PageSetup PlotArea PlotVisibleOnly Points Position PrintArea ProtectContents ProtectStructure" & _
    " Range ResetAllPageBreaks RGB RightFooter RightMargin RowHeight ScaleType SeriesCollection Size Solid Text" & _
    " TickLabelPosition TickLabels Top TopMargin Values VerticalAlignment Visible Weight Width Windows Worksheets" & _
    " WrapText XValues Zoom "
' These members only on these objects, and so never on cells or sheets.
Private Const GUARDED As String = " ChartArea.ClearContents ChartObjects.Add HPageBreaks.Add LegendEntry.Delete "

' What each step gave. The workbook is number 0.
Private Results() As Variant

Public Function RotorbalCarryOut(ByVal bookName As String, ByVal script As String) As String
    Dim steps() As String, parts() As String, refusal As String, firstRefusal As String, i As Long
    On Error GoTo failed
    steps = Split(script, vbLf)
    For i = 0 To UBound(steps)
        parts = Split(steps(i), vbTab)
        If InStr(MEMBERS, " " & parts(2) & " ") = 0 Then
            RotorbalCarryOut = "unknown:" & parts(2)
            Exit Function
        End If
    Next i
    ReDim Results(0 To UBound(steps) + 1)
    Keep 0, Workbooks(bookName)
    ' A refused step is passed over. Those that need its result then fail too, and the rest are taken.
    For i = 0 To UBound(steps)
        parts = Split(steps(i), vbTab)
        refusal = TryStep(i + 1, parts)
        If firstRefusal = "" Then firstRefusal = refusal
    Next i
    RotorbalCarryOut = "done:"
    If TypeName(Results(i)) = "Boolean" Then RotorbalCarryOut = IIf(Results(i), "done:yes", "done:no")
    If firstRefusal <> "" Then RotorbalCarryOut = firstRefusal
    Erase Results
    Exit Function
failed:
    RotorbalCarryOut = "script: " & Err.Description
    Erase Results
End Function

' Why the step was refused, or nothing.
Private Function TryStep(ByVal number As Long, parts() As String) As String
    On Error GoTo refused
    TakeStep number, Results(CLng(parts(0))), parts(2), CLng(parts(1)), parts
    Exit Function
refused:
    TryStep = parts(2) & ": " & Err.Description
End Function

Private Sub TakeStep(ByVal number As Long, ByVal thing As Object, ByVal member As String, ByVal verb As Long, _
        parts() As String)
    If InStr(GUARDED, "." & member & " ") > 0 Then
        If InStr(GUARDED, " " & TypeName(thing) & "." & member & " ") = 0 Then Err.Raise 70
    End If
    If verb = VbLet Then
        CallByName thing, member, verb, Given(parts(3))
    ElseIf UBound(parts) = 2 Then
        Keep number, CallByName(thing, member, verb)
    ElseIf UBound(parts) = 3 Then
        Keep number, CallByName(thing, member, verb, Given(parts(3)))
    ElseIf UBound(parts) = 6 Then
        Keep number, CallByName(thing, member, verb, Given(parts(3)), Given(parts(4)), Given(parts(5)), Given(parts(6)))
    Else
        Err.Raise 450
    End If
End Sub

Private Sub Keep(ByVal number As Long, ByVal result As Variant)
    If IsObject(result) Then
        Set Results(number) = result
    Else
        Results(number) = result
    End If
End Sub

' The first letter says what kind of argument it is. Val reads a decimal point in any locale.
Private Function Given(ByVal spelt As String) As Variant
    Dim rest As String
    rest = Mid$(spelt, 2)
    Select Case Left$(spelt, 1)
        Case "t"
            Given = rest
        Case "b"
            Given = (rest = "1")
        Case "i"
            Given = CLng(rest)
        Case "n"
            Given = Val(rest)
        Case "r"
            If IsObject(Results(CLng(rest))) Then
                Set Given = Results(CLng(rest))
            Else
                Given = Results(CLng(rest))
            End If
    End Select
End Function
