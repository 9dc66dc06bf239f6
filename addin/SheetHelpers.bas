Option Explicit
Option Private Module

' What xlwings cannot do to a sheet, or only in a great many calls. Written once for Windows and Mac,
' and called by rotorbal/workbook/live_macros.py.
' Each returns DONE and its answer, or else why it failed: an untrapped error would open the debugger.

Private Const DONE As String = "done:"
Private Const BLOCK_CELLS As Double = 20000

Public Function RotorbalIsProtected(ByVal bookName As String, ByVal sheetName As String) As String
    Dim book As Workbook, sheet As Worksheet, locked As Boolean
    On Error GoTo failed
    Set book = Workbooks(bookName)
    If sheetName = "" Then
        locked = book.ProtectStructure
    Else
        Set sheet = book.Worksheets(sheetName)
        locked = sheet.ProtectContents
    End If
    RotorbalIsProtected = DONE & IIf(locked, "yes", "no")
    Exit Function
failed:
    RotorbalIsProtected = Err.Description
End Function

' The addresses of blocks that between them hold every filled cell. The used range also counts cells that are
' only formatted, and Find and End pass over filtered rows.
Public Function RotorbalFilledBlocks(ByVal bookName As String, ByVal sheetName As String) As String
    Dim sheet As Worksheet
    On Error GoTo failed
    Set sheet = Workbooks(bookName).Worksheets(sheetName)
    RotorbalFilledBlocks = DONE & FilledBlocks(sheet.UsedRange)
    Exit Function
failed:
    RotorbalFilledBlocks = Err.Description
End Function

Private Function FilledBlocks(ByVal block As Range) As String
    Dim tall As Long, wide As Long, half As Long, first As Range, second As Range
    If Application.WorksheetFunction.CountA(block) = 0 Then Exit Function
    tall = block.Rows.Count
    wide = block.Columns.Count
    If CDbl(tall) * wide <= BLOCK_CELLS Then
        FilledBlocks = block.Address & " "
        Exit Function
    End If
    If tall >= wide Then
        half = tall \ 2
        Set first = block.Resize(half, wide)
        Set second = first.Offset(half, 0).Resize(tall - half, wide)
    Else
        half = wide \ 2
        Set first = block.Resize(tall, half)
        Set second = first.Offset(0, half).Resize(tall, wide - half)
    End If
    FilledBlocks = FilledBlocks(first) & FilledBlocks(second)
End Function

' One look for the blocks at these addresses. A fill of -1 is none, and so is a rule of -1.
' Number formats are set here because VBA reads them alike in every locale, and COM does not.
Public Function RotorbalStyle(ByVal bookName As String, ByVal sheetName As String, ByVal addresses As String, _
        ByVal fontName As String, ByVal size As Integer, ByVal bold As Boolean, ByVal colour As Long, _
        ByVal fill As Long, ByVal alignment As Long, ByVal wrap As Boolean, ByVal rule As Long, _
        ByVal numberFormat As String) As String
    Dim sheet As Worksheet, place As Variant, block As Range
    On Error GoTo failed
    Set sheet = Workbooks(bookName).Worksheets(sheetName)
    For Each place In Split(addresses, " ")
        Set block = sheet.Range(CStr(place))
        block.NumberFormat = numberFormat
        block.Font.Name = fontName
        block.Font.Size = size
        block.Font.Bold = bold
        block.Font.Color = colour
        block.HorizontalAlignment = alignment
        block.VerticalAlignment = xlVAlignCenter
        block.WrapText = wrap
        If fill >= 0 Then block.Interior.Color = fill
        If rule >= 0 Then DrawRule block.Borders(xlEdgeBottom), rule
        If rule >= 0 And block.Rows.Count > 1 Then DrawRule block.Borders(xlInsideHorizontal), rule
    Next place
    RotorbalStyle = DONE
    Exit Function
failed:
    RotorbalStyle = Err.Description
End Function

Private Sub DrawRule(ByVal edge As Border, ByVal colour As Long)
    edge.LineStyle = xlContinuous
    edge.Weight = xlThin
    edge.Color = colour
End Sub

' Merges the blocks at these addresses. Each of the sizes is like A1:A9=15.5, which Val reads in any locale.
Public Function RotorbalLayOut(ByVal bookName As String, ByVal sheetName As String, ByVal merges As String, _
        ByVal widths As String, ByVal heights As String) As String
    Dim sheet As Worksheet, entry As Variant, parts() As String
    On Error GoTo failed
    Set sheet = Workbooks(bookName).Worksheets(sheetName)
    For Each entry In Split(merges, " ")
        sheet.Range(CStr(entry)).Merge
    Next entry
    For Each entry In Split(widths, " ")
        parts = Split(entry, "=")
        sheet.Range(parts(0)).EntireColumn.ColumnWidth = Val(parts(1))
    Next entry
    For Each entry In Split(heights, " ")
        parts = Split(entry, "=")
        sheet.Range(parts(0)).EntireRow.RowHeight = Val(parts(1))
    Next entry
    RotorbalLayOut = DONE
    Exit Function
failed:
    RotorbalLayOut = Err.Description
End Function

' Gives a new run the formats, drop-downs and width of the one before it.
Public Function RotorbalCopyLook(ByVal bookName As String, ByVal sheetName As String, _
        ByVal fromCells As String, ByVal toCells As String) As String
    Dim sheet As Worksheet, source As Range, target As Range, i As Long
    On Error GoTo failed
    Set sheet = Workbooks(bookName).Worksheets(sheetName)
    Set source = sheet.Range(fromCells)
    Set target = sheet.Range(toCells)
    For i = 1 To source.Columns.Count
        target.Columns(i).ColumnWidth = source.Columns(i).ColumnWidth
    Next i
    source.Copy
    target.PasteSpecial xlPasteFormats
    target.PasteSpecial xlPasteValidation
    Application.CutCopyMode = False
    RotorbalCopyLook = DONE
    Exit Function
failed:
    RotorbalCopyLook = Err.Description
    Application.CutCopyMode = False
End Function

' Wraps a long list of weights, and makes its row tall enough, but never shorter.
Public Function RotorbalShowWhole(ByVal bookName As String, ByVal sheetName As String, ByVal place As String) As String
    Dim sheet As Worksheet, cell As Range, before As Double
    On Error GoTo failed
    Set sheet = Workbooks(bookName).Worksheets(sheetName)
    Set cell = sheet.Range(place)
    before = cell.RowHeight
    cell.WrapText = True
    cell.EntireRow.AutoFit
    If cell.RowHeight < before Then cell.RowHeight = before
    RotorbalShowWhole = DONE
    Exit Function
failed:
    RotorbalShowWhole = Err.Description
End Function

' One page wide, with a new page at each of the rows in breakRows.
Public Function RotorbalSetUpPage(ByVal bookName As String, ByVal sheetName As String, _
        ByVal printArea As String, ByVal landscape As Boolean, ByVal breakRows As String) As String
    Dim sheet As Worksheet, setup As PageSetup, row As Variant
    On Error GoTo failed
    Set sheet = Workbooks(bookName).Worksheets(sheetName)
    sheet.ResetAllPageBreaks
    Set setup = sheet.PageSetup
    setup.PrintArea = printArea
    setup.Orientation = IIf(landscape, xlLandscape, xlPortrait)
    setup.Zoom = False
    setup.FitToPagesWide = 1
    setup.FitToPagesTall = False
    ' Only once, since Excel asks the printer about each.
    If setup.RightFooter = "" Then
        setup.LeftMargin = 36
        setup.RightMargin = 36
        setup.TopMargin = 36
        setup.BottomMargin = 50
        setup.CenterHorizontally = True
        setup.LeftFooter = "&8&F"
        setup.RightFooter = "&8&A, page &P of &N"
    End If
    For Each row In Split(breakRows, " ")
        sheet.HPageBreaks.Add sheet.Cells(CLng(row), 1)
    Next row
    RotorbalSetUpPage = DONE
    Exit Function
failed:
    RotorbalSetUpPage = Err.Description
End Function

' For the Mac, whose scripting has no Save Copy As. Excel may write to its own home folder without asking.
Public Function RotorbalTemporaryCopy(ByVal bookName As String) As String
    Dim book As Workbook, copyPath As String
    On Error GoTo failed
    Set book = Workbooks(bookName)
    copyPath = Environ("HOME") & "/rotorbal-copy.tmp"
    book.SaveCopyAs copyPath
    RotorbalTemporaryCopy = DONE & copyPath
    Exit Function
failed:
    RotorbalTemporaryCopy = Err.Description
End Function
