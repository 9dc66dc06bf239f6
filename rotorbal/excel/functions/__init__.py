"""The worksheet functions, where xlwings looks them up. Their names and arguments are permanent."""

from rotorbal.excel.functions.balancing import RB_INFLUENCE, RB_RESIDUAL, RB_SOLVE, RB_SPLIT
from rotorbal.excel.functions.field_tools import (
    RB_API_UNBALANCE,
    RB_CHANGE_RADIUS,
    RB_COMBINE,
    RB_FOUR_RUN,
    RB_ISO_UNBALANCE,
    RB_PLANE_SHARES,
    RB_STATIC_COUPLE,
    RB_TRIAL_MASS,
)
from rotorbal.excel.functions.rotor import RB_STABILITY_LIMIT
from rotorbal.excel.functions.vectors import (
    RB_ADD,
    RB_AMP,
    RB_DIVIDE,
    RB_MULTIPLY,
    RB_PHASE,
    RB_ROUND,
    RB_SUBTRACT,
    RB_VECTOR,
)

# Excel's names ignore case, and these two are also defined names of our workbooks.
RB_COEFFICIENTS = RB_INFLUENCE.also_called("RB_COEFFICIENTS", "rb_Influence")
RB_ONSET_SPEED = RB_STABILITY_LIMIT.also_called("RB_ONSET_SPEED", "rb_Stability_Limit")

FUNCTIONS = (
    *(RB_VECTOR, RB_AMP, RB_PHASE, RB_ADD, RB_SUBTRACT, RB_MULTIPLY, RB_DIVIDE, RB_ROUND),
    *(RB_INFLUENCE, RB_COEFFICIENTS, RB_SOLVE, RB_RESIDUAL, RB_SPLIT),
    *(RB_ISO_UNBALANCE, RB_PLANE_SHARES, RB_API_UNBALANCE, RB_TRIAL_MASS),
    *(RB_COMBINE, RB_CHANGE_RADIUS, RB_STATIC_COUPLE, RB_FOUR_RUN),
    *(RB_STABILITY_LIMIT, RB_ONSET_SPEED),
)
