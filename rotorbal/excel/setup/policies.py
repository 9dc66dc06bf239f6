"""The rules of Office and Windows that stop the add-in, as far as the registry shows them."""

import sys
from collections.abc import Iterator

from rotorbal.excel.setup.findings import Finding, way_round

CHILD_PROCESS_RULE = "d4f940ab-401b-4efc-aadc-ad5f3c50688a"
WIN32_CALL_RULE = "92e97fa1-2edf-4476-bdd6-9dd0b4dddc7b"

_OFFICE = (r"Software\Policies\Microsoft\Office\16.0", r"Software\Microsoft\Office\16.0")
_DEFENDER = (r"Software\Policies\Microsoft\Windows Defender", r"Software\Microsoft\Windows Defender")
_SIGNED_ONLY = "3"
_NO_MACROS = "4"


def blocking_rules(signed: bool) -> Iterator[Finding]:
    """A fault for each rule that applies. `signed` says whether the installed add-in has a signature."""
    security = r"Excel\Security"
    # The start-up folder is a trusted location, where the macro setting does not apply.
    untrusted = _value(_OFFICE, rf"{security}\Trusted Locations", "AllLocationsDisabled") == "1"
    macros = ""
    if untrusted:
        macros = _value(_OFFICE, security, "VBAWarnings")
    needs_signature = macros == _SIGNED_ONLY or _value(_OFFICE, security, "RequireAddinSig") == "1"
    blocks_children = _blocks(CHILD_PROCESS_RULE)
    rules = {
        "VBA is switched off for Office": _value(_OFFICE, "Common", "VBAOff") == "1",
        "Excel is set to disable all add-ins": _value(_OFFICE, security, "DisableAllAddins") == "1",
        "Excel is set to disable all macros, and to trust no location": macros == _NO_MACROS,
        "Excel runs only signed add-ins, and this one is not signed": needs_signature and not signed,
        'the Defender rule "Block all Office applications from creating child processes" is on': blocks_children,
        'the Defender rule "Block Win32 API calls from Office macros" is on': _blocks(WIN32_CALL_RULE),
    }
    faults = [
        Finding(False, rule, f"Ask your IT department. {way_round()}") for rule, applies in rules.items() if applies
    ]
    yield from faults
    if not faults:
        yield Finding(True, "the registry shows no rule against the add-in, though some are not kept there")


def _blocks(rule: str) -> bool:
    """Whether this rule of Defender's attack surface reduction is set to block."""
    by_group_policy = _value(_DEFENDER, r"Windows Defender Exploit Guard\ASR\Rules", rule)
    by_intune = _value(_DEFENDER, "Policy Manager", "ASRRules").lower().split("|")
    return by_group_policy == "1" or f"{rule}=1" in by_intune


def _value(roots: tuple[str, str], key: str, name: str) -> str:
    """A registry value, from the first root that has it: a policy overrules a setting."""
    for root in roots:
        value = _registry(rf"{root}\{key}", name)
        if value:
            return value
    return ""


def _registry(key: str, name: str) -> str:
    if sys.platform == "win32":
        import winreg

        for hive in (winreg.HKEY_LOCAL_MACHINE, winreg.HKEY_CURRENT_USER):
            try:
                with winreg.OpenKey(hive, key) as opened:
                    return str(winreg.QueryValueEx(opened, name)[0])
            except OSError:
                continue
    return ""
