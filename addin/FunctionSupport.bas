Option Explicit

' What the generated worksheet functions share, and RB_WHY, which must work even when Python does not.

Private Const MOST_CELLS As Double = 200000
Private Const REFUSED As Long = 60001
Public Const NO_PYTHON As Long = 60002
Public Const SEE_DOCTOR As String = "Choose rotorbal Doctor in the Start menu, or run ""rotorbal doctor"" in a terminal."

' Why the first function failed, since RB_WHY last cleared it.
Private FirstReason As String

Public Function RB_WHY(cell As Range) As String
    Dim formulaCell As Range
    Set formulaCell = cell.Cells(1, 1)
    If Not IsError(formulaCell.Value) Then Exit Function
    ' Working the formula again needs no record of failures, so it works after the workbook is reopened.
    FirstReason = ""
    On Error Resume Next
    formulaCell.Worksheet.Evaluate formulaCell.Formula
    On Error GoTo 0
    If FirstReason <> "" Then
        RB_WHY = FirstReason
    ElseIf Len(formulaCell.Formula) > 255 Then
        RB_WHY = "The formula is too long to examine. Split it over several cells."
    Else
        RB_WHY = "No RB_ function failed in this cell. For #SPILL!, clear the cells that the result needs."
    End If
End Function

Public Sub CheckArguments(ByVal given As Variant)
    Dim i As Long
    For i = LBound(given) To UBound(given)
        If IsObject(given(i)) Then CheckRange given(i)
    Next i
End Sub

Private Sub CheckRange(ByVal block As Range)
    ' Only the first of several areas would reach Python.
    If block.Areas.Count > 1 Then Err.Raise REFUSED, "rotorbal", "Give each argument as one block of cells."
    If CDbl(block.Rows.Count) * block.Columns.Count > MOST_CELLS Then
        Err.Raise REFUSED, "rotorbal", "Select just the cells that hold values, not whole columns."
    End If
End Sub

' Keeps the reason for RB_WHY.
Public Sub NoteFailure(ByVal number As Long, ByVal description As String)
    Dim reason As String
    reason = description
    If number = NO_PYTHON Then
        reason = "Excel could not start Python. " & SEE_DOCTOR & " " & description
    ElseIf number <> REFUSED Then
        ' COM wraps Python's message in a traceback, so ask for it plain.
        On Error Resume Next
        reason = XLPy.CallUDF("rotorbal.excel.registry", "last_failure", Array(description), ThisWorkbook, Nothing)
        On Error GoTo 0
    End If
    If FirstReason = "" Then FirstReason = reason
End Sub

Public Sub Describe(ByVal functionName As String, ByVal summary As String, ByVal argumentHelp As Variant)
' Not with Not: Mac is 1 there, and Not 1 is true.
#If Mac Then
#Else
    Application.MacroOptions Macro:="'" & ThisWorkbook.Name & "'!" & functionName, Description:=summary, _
        Category:="Balancing", ArgumentDescriptions:=argumentHelp
#End If
End Sub
