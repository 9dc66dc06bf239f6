; Installs for one user, with no administrator rights. installer/__main__.py gives the upper-case names.
; Exit status: 0 done, 2 Excel or rotorbal is still running, 3 the add-in could not be installed.

Target amd64-unicode
RequestExecutionLevel user
SetCompressor ${COMPRESSOR}
ManifestDPIAware true
Name "rotorbal ${VERSION}"
OutFile "${OUTPUT}"

!include FileFunc.nsh
!include LogicLib.nsh

!define LISTED "Software\Microsoft\Windows\CurrentVersion\Uninstall\rotorbal"
!define MENU "$SMPROGRAMS\rotorbal"
!define STARTUP "$APPDATA\Microsoft\Excel\XLSTART"
!define PYTHONW "$INSTDIR\python\pythonw.exe"
!define SCRIPT "$INSTDIR\menu.py"
!define TYPES "Software\Classes\SystemFileAssociations"

InstallDir "$LOCALAPPDATA\Programs\rotorbal"
InstallDirRegKey HKCU "${LISTED}" InstallLocation

Page directory
Page instfiles
UninstPage uninstConfirm
UninstPage instfiles

!macro WaitUntilFree FILE
  ${DoWhile} ${FileExists} "${FILE}"
    ClearErrors
    FileOpen $0 "${FILE}" a
    ${IfNot} ${Errors}
      FileClose $0
      ${Break}
    ${EndIf}
    ${IfNot} ${Cmd} `MessageBox MB_RETRYCANCEL|MB_ICONEXCLAMATION "Close Excel and any window of rotorbal. Then press Retry." /SD IDCANCEL IDRETRY`
      SetErrorLevel 2
      Abort "Nothing was changed."
    ${EndIf}
  ${Loop}
!macroend

!macro WaitUntilClosed FOLDER
  !insertmacro WaitUntilFree "${STARTUP}\rotorbal.xlam"
  !insertmacro WaitUntilFree "${FOLDER}\python\python.exe"
  !insertmacro WaitUntilFree "${FOLDER}\python\pythonw.exe"
!macroend

!macro AddRightClick ENDING
  WriteRegStr HKCU "${TYPES}\${ENDING}\shell\rotorbal" "" "Solve with rotorbal"
  WriteRegStr HKCU "${TYPES}\${ENDING}\shell\rotorbal\command" "" '"${PYTHONW}" "${SCRIPT}" "%1"'
!macroend

Section
  ReadRegStr $1 HKCU "${LISTED}" InstallLocation
  !insertmacro WaitUntilClosed $INSTDIR
  ; The older version knows its own files. With _? its uninstaller is waited for.
  ${If} $1 != ""
  ${AndIf} ${FileExists} "$1\uninstall.exe"
    !insertmacro WaitUntilClosed $1
    DetailPrint "Removing the version in $1"
    ExecWait '"$1\uninstall.exe" /S /UPGRADE _?=$1'
    Delete "$1\uninstall.exe"
    RMDir $1
  ${EndIf}

  ; First, so that an installation that breaks off can be removed.
  SetOutPath $INSTDIR
  WriteUninstaller "$INSTDIR\uninstall.exe"
  WriteRegStr HKCU "${LISTED}" DisplayName rotorbal
  WriteRegStr HKCU "${LISTED}" DisplayVersion "${VERSION}"
  WriteRegStr HKCU "${LISTED}" InstallLocation $INSTDIR
  WriteRegStr HKCU "${LISTED}" UninstallString '"$INSTDIR\uninstall.exe"'
  WriteRegStr HKCU "${LISTED}" QuietUninstallString '"$INSTDIR\uninstall.exe" /S'
  WriteRegDWORD HKCU "${LISTED}" NoModify 1
  WriteRegDWORD HKCU "${LISTED}" NoRepair 1
  File /r "${FILES}/*"

  !insertmacro AddRightClick .xlsx
  !insertmacro AddRightClick .xlsm
  CreateDirectory "${MENU}"
  SetOutPath $DOCUMENTS ; where the shortcuts start
  CreateShortcut "${MENU}\rotorbal Solve.lnk" "${PYTHONW}" '"${SCRIPT}"'
  CreateShortcut "${MENU}\rotorbal Doctor.lnk" "${PYTHONW}" '"${SCRIPT}" --doctor'
  CreateShortcut "${MENU}\rotorbal Command Prompt.lnk" "$SYSDIR\cmd.exe" '/K set "PATH=$INSTDIR;%PATH%"'
  ${If} ${FileExists} "$INSTDIR\rotorbal.html"
    CreateShortcut "${MENU}\rotorbal Page.lnk" "$INSTDIR\rotorbal.html"
  ${EndIf}

  ${GetParameters} $1
  ${GetOptions} $1 "/SIGNED=" $2
  ${If} $2 != ""
    StrCpy $2 '--signed "$2"'
  ${EndIf}
  nsExec::ExecToStack '"$INSTDIR\python\python.exe" -m rotorbal addin install $2'
  Pop $0
  Pop $1
  ${If} $0 != 0
    MessageBox MB_ICONEXCLAMATION "The add-in could not be installed. A company rule may forbid programs in $INSTDIR: ask whoever manages this computer.$\n$\n$1" /SD IDOK
    SetErrorLevel 3
    Abort "The add-in is not installed."
  ${EndIf}
  DetailPrint "Start Excel, and look for the Balancing tab."
SectionEnd

Section Uninstall
  !insertmacro WaitUntilClosed $INSTDIR
  Delete "${STARTUP}\rotorbal.xlam"
  Delete "${STARTUP}\~$$rotorbal.xlam"
  Delete "${MENU}\rotorbal *.lnk"
  RMDir "${MENU}"
  DeleteRegKey HKCU "${TYPES}\.xlsx\shell\rotorbal"
  DeleteRegKey HKCU "${TYPES}\.xlsm\shell\rotorbal"
  ${GetParameters} $1
  ClearErrors
  ${GetOptions} $1 "/UPGRADE" $2
  ${If} ${Errors}
    DeleteRegKey HKCU "Software\VB and VBA Program Settings\rotorbal" ; the last archive folder
  ${EndIf}
  !include "${REMOVALS}"
  Delete "$INSTDIR\uninstall.exe"
  RMDir $INSTDIR
  DeleteRegKey HKCU "${LISTED}"
SectionEnd
