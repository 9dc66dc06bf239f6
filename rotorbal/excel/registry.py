"""Where every installed add-in asks why a worksheet function failed. The path is permanent."""

from rotorbal.excel.functions.registry import last_failure

__all__ = ["last_failure"]
