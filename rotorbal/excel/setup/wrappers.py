"""The VBA that makes the registry's functions into worksheet functions, with their help."""

from rotorbal.excel import functions
from rotorbal.excel.functions.registry import Declaration, Parameter

WHY = Declaration(
    "RB_WHY",
    "Why the RB_ function in a cell gave an error. Blank if the cell holds no error.",
    [Parameter("cell", "The cell that shows #VALUE!.")],
)
"""Written by hand in addin/FunctionSupport.bas."""

_WRAPPER = """\
Public Function {name}({parameters}) As Variant
    On Error GoTo failed
    CheckArguments Array({arguments})
    {name} = XLPy.CallUDF("{module}", "{name}", Array({arguments}), ThisWorkbook, Application.Caller)
    Exit Function
failed:
    NoteFailure Err.Number, Err.Description
    {name} = CVErr(xlErrValue)
End Function
"""


def declarations() -> list[Declaration]:
    """Every worksheet function, in the order of the reference page."""
    return [*(function.declaration for function in functions.FUNCTIONS), WHY]


def wrapper_module() -> str:
    """The source of the module WorksheetFunctions."""
    # ThisWorkbook, since xlwings looks for Python code in the sheets of the workbook that it is given.
    wrappers = (_wrapper(function.declaration) for function in functions.FUNCTIONS)
    helps = "".join(map(_description, declarations()))
    return "\n".join(["Option Explicit\n", *wrappers, f"Public Sub DescribeFunctions()\n{helps}End Sub\n"])


def _wrapper(declared: Declaration) -> str:
    return _WRAPPER.format(
        name=declared.name,
        module=functions.__name__,
        parameters=", ".join(map(_parameter, declared.parameters)),
        arguments=", ".join(each.name for each in declared.parameters),
    )


def _parameter(parameter: Parameter) -> str:
    if parameter.optional:
        return f"Optional {parameter.name} As Variant"
    return f"{parameter.name} As Variant"


def _description(declared: Declaration) -> str:
    helps = ", _\n        ".join(_quoted(each.help) for each in declared.parameters)
    return f'    Describe "{declared.name}", {_quoted(declared.summary)}, Array( _\n        {helps})\n'


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
