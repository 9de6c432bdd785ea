"""Register lists are read as sheets, like the time series of the plant's models."""

from plant_models.series.sheets import DecimalMark, Limits, Numeric, Row, Sheet, is_workbook, read_sheet

__all__ = ["DecimalMark", "Limits", "Numeric", "Row", "Sheet", "is_workbook", "read_sheet"]
