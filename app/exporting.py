"""Exporting a whole reduction, for the window and the command line alike."""

from pathlib import Path

from reduction.arrays import Progress, no_progress
from reduction.export.folder import REPORT, write_results
from reduction.export.statements import require_final
from reduction.results import Reduction


def export_all(
    reduction: Reduction, folder: Path | str, *, report: bool, workbook: bool = False, progress: Progress = no_progress
) -> list[Path]:
    """Write every file, or none. `report` adds the PDF and the workbook. This is safe off the GUI thread."""
    require_final(reduction)
    more = {}
    if report:
        from widgets.report.pdf import report_bytes

        more[REPORT] = report_bytes(reduction, progress)
    progress("Writing the files", 0.9)
    return write_results(reduction, folder, workbook=workbook or report, more=more)
