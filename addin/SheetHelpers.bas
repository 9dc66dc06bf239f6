Option Explicit
Option Private Module

' What a script cannot do, since it must look before it acts. Written once for Windows and Mac, and called by
' rotorbal/sheets/live/macros.py.
' Each returns DONE and its answer, or else why it failed: an untrapped error would open the debugger.

Private Const DONE As String = "done:"
Private Const BLOCK_CELLS As Double = 20000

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
