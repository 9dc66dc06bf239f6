"""The file back end: .xlsx and .xlsm on disk, with no Excel."""
