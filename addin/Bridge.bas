Option Explicit
Option Private Module

' Starts Python: once for each press of a button, and once for all the worksheet functions.
' Which Python is said by the add-in's own sheet alone, so that no workbook or folder can choose what runs.
' -P keeps Excel's current folder, which is often the workbook's, off Python's path.

Private Const XLWINGS_VERSION As String = "0.37.8"
Private Const ACCESS_DENIED As Long = -2147024891
Private Const NO_FILE As Long = -2147024894
Private Const NO_FOLDER As Long = -2147024893
Private Const PERMISSION_DENIED As Long = 70
Private Const GONE As String = "The Python of this add-in is gone. Install rotorbal again."
Private Const SEE_PAGE As String = "The page rotorbal.html solves a job in your browser, with no macros and nothing " & _
    "installed. If it came with rotorbal, it is rotorbal Page in the Start menu."

#If Mac Then
#Else
#If Win64 Then
Private Const SERVER_LIBRARY As String = "xlwings64-0.37.8.dll"
Private Declare PtrSafe Function XLPyDLLActivateAuto Lib "xlwings64-0.37.8.dll" (ByRef server As Variant, ByVal commandLine As String, ByVal mode As Long) As Long
#Else
Private Const SERVER_LIBRARY As String = "xlwings32-0.37.8.dll"
Private Declare PtrSafe Function XLPyDLLActivateAuto Lib "xlwings32-0.37.8.dll" (ByRef server As Variant, ByVal commandLine As String, ByVal mode As Long) As Long
#End If
' The W forms, since a user's name may have letters outside the system's code page.
Private Declare PtrSafe Function LoadLibraryW Lib "kernel32" (ByVal path As LongPtr) As LongPtr
Private Declare PtrSafe Function SetCurrentDirectoryW Lib "kernel32" (ByVal path As LongPtr) As Long
Private Declare PtrSafe Function GetCurrentDirectoryW Lib "kernel32" (ByVal size As Long, ByVal path As LongPtr) As Long

' Why the server last failed to start, and when, so that a sheet full of formulas does not try for each.
Private ServerFailure As String
Private FailedAt As Double
#End If

Public Sub RunPython(ByVal statements As String)
    If Not LaunchPermitted Then Exit Sub
    LaunchPermitted = False
    RunCommand statements
End Sub

Private Function Interpreter() As String
    Interpreter = ThisWorkbook.Worksheets("rotorbal.conf").Range("B1").Value
End Function

' The last line that Python wrote to its log.
Private Function LastError(ByVal logFile As String) As String
    Dim channel As Integer, entry As String, part As Variant
    On Error GoTo unreadable
    channel = FreeFile
    Open logFile For Input As #channel
    Do While Not EOF(channel)
        Line Input #channel, entry
        For Each part In Split(entry, vbLf)
            If Trim$(part) <> "" Then LastError = part
        Next part
    Loop
    Close #channel
unreadable:
End Function

Private Sub Discard(ByVal logFile As String)
    On Error Resume Next
    Kill logFile
End Sub

' Saves the active workbook as it stands, and gives the path of that copy. Blank if Excel refuses.
Public Function SavedForPython() As String
    On Error GoTo refused
    If Application.Calculation = xlCalculationManual Then Application.Calculate
    ActiveWorkbook.SaveCopyAs CopyPath()
    SavedForPython = CopyPath()
    Exit Function
refused:
    MsgBox "Excel could not save a copy of this workbook (" & Err.Description & "). Save and close it, and run " & _
        """rotorbal solve"" on its file. " & SEE_PAGE, vbExclamation, "rotorbal"
End Function

' Acts on the line that ends Solve to a copy, if this is one: a file to open or none, and a message.
Private Function Answered(ByVal lastLine As String) As Boolean
    Dim parts() As String
    If Left$(lastLine, 7) <> "answer:" Then Exit Function
    Answered = True
    parts = Split(lastLine, ":")
    If parts(1) = "" Then
        MsgBox FromHex(parts(2)), vbExclamation, "rotorbal"
        Exit Function
    End If
    On Error GoTo unopened
    Workbooks.Open FromHex(parts(1))
    MsgBox FromHex(parts(2)), vbInformation, "rotorbal"
    Exit Function
unopened:
    MsgBox FromHex(parts(2)) & vbLf & vbLf & "Open it yourself, since Excel did not: " & Err.Description, _
        vbExclamation, "rotorbal"
End Function

' The reverse of HexText.
Private Function FromHex(ByVal digits As String) As String
    Dim i As Long, text As String
    For i = 1 To Len(digits) - 3 Step 4
        text = text & ChrW$(CLng("&H" & Mid$(digits, i, 4)))
    Next i
    FromHex = text
End Function

' The buttons explain their own failures, so this is reached only when Python cannot get that far.
Private Sub ShowFailure(ByVal detail As String)
    Application.StatusBar = False
    Application.ScreenUpdating = True
    MsgBox "rotorbal could not run in Python. " & SEE_DOCTOR & " Meanwhile, try Solve to a copy. " & SEE_PAGE & _
        vbLf & vbLf & detail, vbExclamation, "rotorbal"
End Sub

#If Mac Then

' Python runs in the background, since Excel does not answer it while a macro is running.
Private Sub RunCommand(ByVal statements As String)
    Dim python As String, excelPath As String
    On Error GoTo failed
    Discard MacLog()
    python = "'" & Replace(Interpreter(), "'", "'\''") & "' -P"
    excelPath = Left$(Application.Path, Len(Application.Path) - Len(".app"))
    Application.StatusBar = "rotorbal: Starting"
    AppleScriptTask "xlwings-" & XLWINGS_VERSION & ".applescript", "VbaHandler", _
        Join(Array("false", python, statements, HexText(ActiveWorkbook.Name), excelPath, MacLog()), "|")
    If LastError(MacLog()) <> "" Then CleanUp
    Exit Sub
failed:
    ShowFailure Err.Description
End Sub

' Excel may write to its own home folder without asking.
Private Function MacLog() As String
    MacLog = Environ("HOME") & "/rotorbal.log"
End Function

Private Function CopyPath() As String
    CopyPath = Environ("HOME") & "/rotorbal-to-solve.tmp"
End Function

' xlwings calls this by name as Python ends.
Public Sub CleanUp()
    Dim detail As String
    detail = LastError(MacLog())
    Discard MacLog()
    Application.StatusBar = False
    Application.ScreenUpdating = True
    If Answered(detail) Then Exit Sub
    If detail <> "" Then ShowFailure detail
End Sub

Public Function XLPy() As Object
    Err.Raise NO_PYTHON, "rotorbal", "The worksheet functions need Excel for Windows."
End Function

#Else

' With no Command Prompt in between, which a company may have switched off.
Private Sub RunCommand(ByVal statements As String)
    Dim logName As String, logFile As String, commandLine As String, lastLine As String, status As Long
    On Error GoTo refused
    logName = "rotorbal-" & Application.Hwnd & ".log"
    logFile = Environ("TEMP") & "\" & logName
    commandLine = """" & Interpreter() & """ -P -B -c ""import os, sys; " & _
        "sys.stderr = open(os.path.join(os.environ['TEMP'], '" & logName & "'), 'w', errors='replace'); " & _
        statements & """ --wb=" & HexText(ActiveWorkbook.Name) & " --from_xl=1 --hwnd=" & Application.Hwnd
    status = CreateObject("WScript.Shell").Run(commandLine, 0, True)
    lastLine = LastError(logFile)
    Discard logFile
    Discard CopyPath()
    If Answered(lastLine) Then Exit Sub
    If status <> 0 Then ShowFailure lastLine
    Exit Sub
refused:
    MsgBox WhyRefused(Err.Number, Err.Description), vbExclamation, "rotorbal"
    Discard CopyPath()
End Sub

Private Function CopyPath() As String
    CopyPath = Environ("TEMP") & "\rotorbal-" & Application.Hwnd & ".tmp"
End Function

Private Function WhyRefused(ByVal number As Long, ByVal description As String) As String
    If number = NO_FILE Or number = NO_FOLDER Then
        WhyRefused = GONE
        Exit Function
    ElseIf number = PERMISSION_DENIED Or number = ACCESS_DENIED Then
        WhyRefused = "Windows did not let Excel start Python. The usual cause is Microsoft Defender's rule " & _
            """Block all Office applications from creating child processes""."
    Else
        WhyRefused = "Excel could not start Python (" & description & "). A company rule, such as AppLocker, " & _
            "may forbid it."
    End If
    WhyRefused = WhyRefused & vbLf & vbLf & "You can still solve. Leave the workbook open, and choose rotorbal " & _
        "Solve in the Start menu, or run ""rotorbal solve"" on it." & vbLf & vbLf & SEE_PAGE & vbLf & vbLf & _
        "Your IT department can allow this program: " & Interpreter()
End Function

' The COM server of the worksheet functions. xlwings' library starts it once, and ends it with Excel.
Public Function XLPy() As Object
    Dim python As String, folder As String, before As String, server As Variant, status As Long
    If ServerFailure <> "" And Abs(Timer - FailedAt) < 10 Then Err.Raise NO_PYTHON, "rotorbal", ServerFailure
    python = Interpreter()
    folder = FolderOf(python)
    ' In a virtual environment the library is one folder up.
    If Not Loaded(folder) Then
        If Not Loaded(FolderOf(folder)) Then Err.Raise NO_PYTHON, "rotorbal", SERVER_LIBRARY & " did not load."
    End If
    ' The library loses letters outside the code page, so Python is started from its own folder, with no path.
    before = Space$(1024)
    status = GetCurrentDirectoryW(Len(before), StrPtr(before))
    If SetCurrentDirectoryW(StrPtr(folder)) = 0 Then Err.Raise NO_PYTHON, "rotorbal", GONE
    status = XLPyDLLActivateAuto(server, """." & Mid$(python, Len(folder) + 1) & """ -P -B -c " & _
        """from rotorbal.excel.link import serve; serve('$(CLSID)')""", 1)
    SetCurrentDirectoryW StrPtr(before)
    If status <> 0 Then
        ServerFailure = server
        FailedAt = Timer
        Err.Raise NO_PYTHON, "rotorbal", ServerFailure
    End If
    Set XLPy = server
End Function

Private Function Loaded(ByVal folder As String) As Boolean
    Dim path As String
    path = folder & "\" & SERVER_LIBRARY
    Loaded = LoadLibraryW(StrPtr(path)) <> 0
End Function

Private Function FolderOf(ByVal path As String) As String
    If InStr(path, "\") > 0 Then FolderOf = Left$(path, InStrRev(path, "\") - 1)
End Function

#End If
