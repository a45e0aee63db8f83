import errno
import gc
import io
import sys

import openpyxl
import pytest

from tarifwerk.flows.export.excel import SheetColumn, new_workbook


class SmallDisk(io.BytesIO):
    def __init__(self, room):
        super().__init__()
        self.room = room

    def write(self, content):
        if self.tell() + len(content) > self.room:
            raise OSError(errno.ENOSPC, "No space left on device")
        return super().write(content)


def write(file):
    with new_workbook(file) as workbook:
        workbook.add_rows("Squares", [SheetColumn("n"), SheetColumn("square")], ([n, n * n] for n in range(500)))


@pytest.mark.parametrize("share", [0, 0.1, 0.5, 0.9, 0.999])
def test_a_full_disk_is_one_error_and_leaves_no_open_zip(monkeypatch, share):
    write(whole := io.BytesIO())
    ignored = []
    monkeypatch.setattr(sys, "unraisablehook", ignored.append)
    with SmallDisk(share * len(whole.getvalue())) as file, pytest.raises(OSError, match="No space left"):
        write(file)
    gc.collect()
    assert [str(fault.exc_value) for fault in ignored] == []


def test_a_workbook_may_have_more_sheets_than_a_process_has_open_files():
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (200, before[1]))
    try:
        with new_workbook(file := io.BytesIO()) as workbook:
            for number in range(250):
                workbook.add_rows(f"Sheet {number}", [SheetColumn("n")], [[number]])
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, before)
    assert openpyxl.load_workbook(file)["Sheet 249"]["A2"].value == 249
