from datetime import UTC, datetime

import pytest

from support.publishing import tarifwerk, write_book


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "--cron --every"),
        (["--every", "0s"], "such as 30s"),
        (["--every", "10"], "such as 30s"),
        (["--cron", "daily at 6"], "minute, hour"),
        (["--cron", "0 25 * * *"], "minute, hour"),
        (["--cron", "0 6 30 2 *"], "minute, hour"),
        (["--cron", "0 0 6 * * *"], "minute, hour"),
        (["--every", "1h", "--timezone", "Europe/Berlim"], '"Europe/Berlin"'),
        (["--every", "1h", "--port", "70000"], "65535"),
        (["--every", "1h", "--name", "a/b"], "letters"),
    ],
)
def test_a_bad_schedule_is_refused(tmp_path, options, words):
    result = tarifwerk("schedule", write_book(tmp_path), *options, "--store", tmp_path / "store")
    assert result.status == 2
    assert words in result.err
    assert not (tmp_path / "store").exists()


@pytest.mark.parametrize(
    ("cron", "days"),
    [("0 6 * * MON-SUN", [26, 27, 28]), ("0 6 * * 1-5", [28, 29, 30]), ("0 6 1-7 * */7", [27, 1, 2])],
)
def test_cron_is_read_as_the_server_reads_it(cron, days):
    from tarifwerk.flows.scheduling import Times

    friday = datetime(2026, 12, 25, 5, tzinfo=UTC)  # the moment of a run, which is not the next
    found = Times(cron, "Europe/Berlin").after(friday, friday, 3)
    assert [(due.day, due.hour) for due in found] == [(day, 6) for day in days]
