Option Explicit

' Gives the function wizard its help. Excel refuses that while no workbook is on show, as when it is starting,
' so the add-in is then shown for a moment.
Private Sub Workbook_Open()
    If Not Described() Then
        On Error Resume Next
        Application.ScreenUpdating = False
        ThisWorkbook.IsAddin = False
        Described
        ThisWorkbook.IsAddin = True
        Application.ScreenUpdating = True
    End If
    ' Or Excel would count the help as a change to the add-in.
    ThisWorkbook.Saved = True
End Sub

Private Function Described() As Boolean
    On Error GoTo refused
    DescribeFunctions
    Described = True
refused:
End Function
