"""A workbook that earns many warnings: notes, a second table, a mean, dates, and a word among numbers."""

from datetime import date

from support.workbooks import xlsx

_HEIGHTS = [3.1, 4.9, 7.2, "lost", 11.1, 12.8, 15.2, 16.9]
_ROWS = [
    [None, date(2024, 3, 1 + 3 * index), "control", height, index != 2]
    for index, height in enumerate(_HEIGHTS)
]
TRIAL = xlsx(
    {
        "Notes": [["Measured by Ann"]],
        "Growth": [
            [None, "Trial 2024"],
            [],
            [None, "Date", "Treatment", "Height (cm)", "OK"],
            *_ROWS,
            [],
            [None, "Mean", None, 10.2],
        ],
        "Calibration": [["conc", "abs"], *([conc, conc / 8] for conc in range(6))],
    }
)
