"""The task that turns the stage into the book's next version."""

from pathlib import Path

from tarifwerk.transforms.quality.checks import check_named

from ..export.workbooks import write_workbooks
from ..runtime.runner import TaskReport
from ..store.datapackage import seal
from ..store.staging import BookFolder
from .compare import CHANGES
from .stage import open_stage


def release(stage: Path) -> TaskReport:
    """Writes the workbook and the manifest, renames the staged release to its version, and moves LATEST."""
    opened = open_stage(stage)
    staged = opened.release
    # A second try may find the folder renamed already.
    if not (stage.parent / staged.version).exists():
        checks = {table: opened.checker.names_of_checks(table) for table in staged.tables}
        rules = {check: check_named(check).rule for passed in checks.values() for check in passed}
        output = opened.plan.book.output
        workbooks = write_workbooks(staged, output.sheets) if "xlsx" in output.formats else []
        seal(staged.with_manifest(changes=opened.read(CHANGES), checks=checks, rules=rules, other_files=workbooks))
    return TaskReport(f"LATEST names {BookFolder(stage.parent).commit(staged.path, staged.version)}")
