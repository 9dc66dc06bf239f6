' rotorbal's own versions of xlwings' procedures. The build appends them to the bridge.

' Settings come from the add-in's own sheet alone, so that no workbook or folder can choose what runs.
Private Function GetConfig(ByVal configKey As String, Optional ByVal fallback As Variant = "") As Variant
    Dim settings As Worksheet, row As Long
    Set settings = ThisWorkbook.Worksheets("rotorbal.conf")
    GetConfig = fallback
    For row = 1 To settings.UsedRange.Rows.Count
        If settings.Cells(row, 1).Value = configKey Then GetConfig = settings.Cells(row, 2).Value
    Next row
End Function

Private Function TakePermit() As Boolean
    TakePermit = LaunchPermitted
    LaunchPermitted = False
End Function

' Reads only the log that Python's errors go to.
Private Function ReadFile(ByVal FileName As String) As String
    Dim channel As Integer, entry As String, content As String
    If Not FileName Like "*xlwings*.log" Then Exit Function
    channel = FreeFile
    Open FileName For Input As #channel
    Do While Not EOF(channel)
        Line Input #channel, entry
        content = content & entry & vbLf
    Loop
    Close #channel
    ReadFile = content
End Function

' The buttons explain their own failures, so this is reached only when Python cannot get that far.
Private Sub ShowError(ByVal FileName As String, Optional ByVal Message As String = "")
    Dim entry As Variant
    On Error Resume Next
    For Each entry In Split(ReadFile(FileName), vbLf)
        If Trim$(entry) <> "" Then Message = entry
    Next entry
    Application.StatusBar = False
    Application.ScreenUpdating = True
    MsgBox "rotorbal could not run in Python. Run ""rotorbal doctor"" in a terminal to find the cure." & _
        vbLf & vbLf & Message, vbExclamation, "rotorbal"
End Sub
