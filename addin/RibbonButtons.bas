Option Explicit
Option Private Module

' The ribbon's callbacks. Each only starts a function of rotorbal/excel/buttons.py, or solved_copy.py.

' Any workbook can name an add-in's procedures in a formula or a shape, but none can set a variable.
' So the bridge starts Python only once this is set, and each callback sets it itself.
Public LaunchPermitted As Boolean

Public Sub RotorbalNewJob(control As IRibbonControl)
    EnsureWorkbook
    LaunchPermitted = True
    RunPython "import rotorbal.excel.buttons as b; b.new_job()"
End Sub

Public Sub RotorbalNewFromHistory(control As IRibbonControl)
    Dim folder As String, machine As String
    folder = AskArchiveFolder()
    If folder = "" Then Exit Sub
    machine = InputBox("Which machine? Write it as on the Job sheet of its archived jobs.", "New job from history")
    If machine = "" Then Exit Sub
    EnsureWorkbook
    LaunchPermitted = True
    RunPython "import rotorbal.excel.buttons as b; b.new_job_from_history(" & _
        PythonText(folder) & ", " & PythonText(machine) & ")"
End Sub

Public Sub RotorbalNewRotor(control As IRibbonControl)
    EnsureWorkbook
    LaunchPermitted = True
    RunPython "import rotorbal.excel.buttons as b; b.new_rotor()"
End Sub

Public Sub RotorbalNewFromModel(control As IRibbonControl)
    If Not HasWorkbook() Then Exit Sub
    LaunchPermitted = True
    RunPython "import rotorbal.excel.buttons as b; b.new_job_from_model()"
End Sub

Public Sub RotorbalAdopt(control As IRibbonControl)
    Dim planes As String, points As String
    If Not HasWorkbook() Then Exit Sub
    planes = InputBox("How many planes has this form? Or give their names, with ; between them.", "Adopt form", "2")
    If planes = "" Then Exit Sub
    points = InputBox("How many points has it? Or give their names, with ; between them.", "Adopt form", "2")
    If points = "" Then Exit Sub
    LaunchPermitted = True
    RunPython "import rotorbal.excel.buttons as b; b.adopt_form(" & PythonText(planes) & ", " & PythonText(points) & ")"
End Sub

Public Sub RotorbalImport(control As IRibbonControl)
    Dim picked As Variant, path As Variant, folder As String, files As String, runName As String, choices As String
    If Not HasWorkbook() Then Exit Sub
#If Mac Then
    picked = Application.GetOpenFilename()
#Else
    picked = Application.GetOpenFilename(Title:="Choose the exports of one run", MultiSelect:=True)
#End If
    If VarType(picked) = vbBoolean Then Exit Sub
    If Not IsArray(picked) Then picked = Array(picked)
    ' The folder goes once, since a command line is short.
    For Each path In picked
        folder = Left$(path, InStrRev(Replace(path, "\", "/"), "/"))
        files = files & Mid$(path, Len(folder) + 1) & vbLf
    Next path
    runName = InputBox("Which run do these files fill?", "Import readings", "Initial")
    If runName = "" Then Exit Sub
    ' A space stands in the box, because Cancel gives an empty text.
    choices = InputBox("Press OK to take the job's own speeds. Or type options, such as:" & vbLf & _
        "--speeds 1500 3000 --slow-roll 250 --run-up" & vbLf & _
        "--column 2=speed", "Import readings", " ")
    If choices = "" Then Exit Sub
    LaunchPermitted = True
    RunPython "import rotorbal.excel.buttons as b; b.import_readings(" & PythonText(folder) & ", " & _
        PythonText(files) & ", " & PythonText(runName) & ", " & PythonText(choices) & ")"
End Sub

Public Sub RotorbalExample(control As IRibbonControl)
    EnsureWorkbook
    LaunchPermitted = True
    RunPython "import rotorbal.excel.buttons as b; b.example(" & PythonText(control.Tag) & ")"
End Sub

Public Sub RotorbalAddRun(control As IRibbonControl)
    If Not HasWorkbook() Then Exit Sub
    LaunchPermitted = True
    RunPython "import rotorbal.excel.buttons as b; b.add_run()"
End Sub

Public Sub RotorbalAddFittedRun(control As IRibbonControl)
    If Not HasWorkbook() Then Exit Sub
    LaunchPermitted = True
    RunPython "import rotorbal.excel.buttons as b; b.add_fitted_run()"
End Sub

Public Sub RotorbalCheckInputs(control As IRibbonControl)
    If Not HasWorkbook() Then Exit Sub
    LaunchPermitted = True
    RunPython "import rotorbal.excel.buttons as b; b.check_inputs()"
End Sub

Public Sub RotorbalCoefficients(control As IRibbonControl)
    If Not HasWorkbook() Then Exit Sub
    LaunchPermitted = True
    RunPython "import rotorbal.excel.buttons as b; b.coefficients()"
End Sub

Public Sub RotorbalSolve(control As IRibbonControl)
    If Not HasWorkbook() Then Exit Sub
    LaunchPermitted = True
    RunPython "import rotorbal.excel.buttons as b; b.solve()"
End Sub

' Python does not call back into Excel for this one. The bridge opens the file that it answers with.
Public Sub RotorbalSolveToCopy(control As IRibbonControl)
    Dim saved As String
    If Not HasWorkbook() Then Exit Sub
    saved = SavedForPython()
    If saved = "" Then Exit Sub
    LaunchPermitted = True
    RunPython "import rotorbal.excel.solved_copy as c; c.press(" & PythonText(saved) & ", " & _
        PythonText(ActiveWorkbook.FullName) & ")"
End Sub

Public Sub RotorbalFitToHoles(control As IRibbonControl)
    If Not HasWorkbook() Then Exit Sub
    LaunchPermitted = True
    RunPython "import rotorbal.excel.buttons as b; b.fit_to_holes()"
End Sub

Public Sub RotorbalCalibrate(control As IRibbonControl)
    Dim picked As Variant, folder As String
    If Not HasWorkbook() Then Exit Sub
#If Mac Then
    picked = Application.GetOpenFilename()
#Else
    picked = Application.GetOpenFilename(Title:="Choose the saved rotor model of this machine")
#End If
    If VarType(picked) = vbBoolean Then Exit Sub
    folder = Left$(picked, InStrRev(Replace(picked, "\", "/"), "/"))
    LaunchPermitted = True
    RunPython "import rotorbal.excel.buttons as b; b.calibrate(" & PythonText(folder) & ", " & _
        PythonText(Mid$(picked, Len(folder) + 1)) & ")"
End Sub

Public Sub RotorbalDesignDisc(control As IRibbonControl)
    If Not HasWorkbook() Then Exit Sub
    LaunchPermitted = True
    RunPython "import rotorbal.excel.buttons as b; b.design_disc()"
End Sub

Public Sub RotorbalArchive(control As IRibbonControl)
    Dim folder As String
    If Not HasWorkbook() Then Exit Sub
    folder = AskArchiveFolder()
    If folder = "" Then Exit Sub
    LaunchPermitted = True
    RunPython "import rotorbal.excel.buttons as b; b.archive(" & PythonText(folder) & ")"
End Sub

Public Sub RotorbalHelp(control As IRibbonControl)
    EnsureWorkbook
    LaunchPermitted = True
    RunPython "import rotorbal.excel.buttons as b; b.show_help()"
End Sub

' Solve, for rotorbal doctor, which has no ribbon control to pass.
Public Sub RotorbalSelfTest()
    RotorbalSolve Nothing
End Sub

' Text as UTF-16 in hexadecimal, which no shell can mistake for anything else.
Public Function HexText(ByVal text As String) As String
    Dim i As Long, digits As String
    For i = 1 To Len(text)
        digits = digits & Right$("000" & Hex$(AscW(Mid$(text, i, 1))), 4)
    Next i
    HexText = digits
End Function

Private Function PythonText(ByVal text As String) As String
    PythonText = "bytes.fromhex('" & HexText(text) & "').decode('utf-16-be')"
End Function

Private Function HasWorkbook() As Boolean
    If ActiveWorkbook Is Nothing Then
        MsgBox "Open a job workbook first, or press New job. If it is in Protected View, press Enable Editing.", _
            vbInformation, "rotorbal"
    Else
        HasWorkbook = True
    End If
End Function

' Python finds Excel through the window of a workbook.
Private Sub EnsureWorkbook()
    If ActiveWorkbook Is Nothing Then Workbooks.Add
End Sub

' Blank if the user cancels.
Private Function AskArchiveFolder() As String
    Dim folder As String
#If Mac Then
    On Error Resume Next
    ' Cancel is caught in the script, since VBA cannot tell it from a failure.
    folder = MacScript("try" & vbLf & "return POSIX path of (choose folder with prompt ""Choose the archive folder"")" & _
        vbLf & "on error number -128" & vbLf & "return """"" & vbLf & "end try")
    If Err.Number <> 0 Then folder = InputBox("Excel could not show its folder dialog (" & Err.Description & _
        "). Type the path of the archive folder.", "rotorbal")
    On Error GoTo 0
#Else
    With Application.FileDialog(msoFileDialogFolderPicker)
        .Title = "Choose the archive folder"
        .InitialFileName = GetSetting("rotorbal", "archive", "folder", Application.DefaultFilePath) & "\"
        If .Show = -1 Then folder = .SelectedItems(1)
    End With
    If folder <> "" Then SaveSetting "rotorbal", "archive", "folder", folder
#End If
    AskArchiveFolder = folder
End Function
