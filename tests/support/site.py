"""Books for the site's tests, and a real server on a free port of this machine."""

import json
import threading
from contextlib import contextmanager

import uvicorn

from support.publishing import TINY_BOOK
from tarifwerk.flows.cli.serve import listen

HOSTILE = "<script>alert(1)</script> & \"so\" 'on'"
SITE_BOOK = f"""
title = {json.dumps(HOSTILE)}
{TINY_BOOK}
[output]
formats = ["parquet", "csv", "xlsx"]

[plans.widow]
title = {json.dumps("=1+1 " + HOSTILE)}
x = {{ mortality = "men" }}
y = {{ mortality = "men" }}
benefits = [{{ pay = "annuity", on = "y_after_x", amount = 1000 }}]

[plans.burial]
x = {{ mortality = "men" }}
benefits = [{{ pay = "on_death", on = "x", amount = 500 }}]
contributions = {{ on = "x" }}
rounding = {{ step = 0.01, direction = "up" }}
reserves = true

[tontines.club]
mortality = "men"
age = 60
members = [100, 1000]
stake = 100
interest = 0.04

[derived.notes]
key = ["note"]
sql = '''
select * from (values
  ('=SUM(A1)', 1.5, date '1779-01-31', true), ('</script><img src=x onerror=alert(1)>', -2.0, date '2026-01-31', false),
  ('Müller; "a, b"', null, null, null)
) t(note, "^<b>.*$", day, paid)
'''
"""
FUND_BOOK = """
name = "fund"
title = "The widows' fund"
[mortality.baumann]
builtin = "suessmilch_baumann"
[plans.widows_pension]
title = "Widow's pension"
x = { mortality = "baumann", ages = [0, 90] }
y = { mortality = "baumann", ages = [0, 90] }
interest = [0.03, 0.04, 0.05]
frequency = [2]
timing = ["advance", "pro_rata"]
fractional = "linear_status"
benefits = [{ pay = "annuity", on = "y_after_x", amount = 1000 }]
[plans.burial]
x = { mortality = "baumann", ages = [18, 80] }
interest = "2%"
frequency = 12
benefits = [{ pay = "on_death", on = "x", amount = 5000, from = { year = 3 } }]
contributions = { until = { age_x = 75 } }
costs = [{ rate = "4%", of = "contribution" }, { amount = 6 }]
rounding = { step = 0.01, direction = "up" }
"""
GERMAN = '[display]\nlocale = "de_DE"\ncurrency = "EUR"\nx = "Mitglied"\ny = "Ehegatte"\n'


@contextmanager
def serving(app):
    """Gives the address. The socket listens at once, so the first request simply waits for the server."""
    server = uvicorn.Server(uvicorn.Config(app, log_config=None, ws="none"))
    with listen("127.0.0.1", 0) as listener:
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()


AXES_BOOK = f"""{TINY_BOOK}
[output]
formats = ["xlsx"]
[guard]
max_change = "5%"
[curves.c]
spot = ["1%", "2%"]
[rates.r]
rate = "10%"
[plans.couple]
axes = {{ cover = {{ "=1+1" = 100, "<b>full" = 200 }}, term = [2, 3] }}
x = {{ mortality = "men", ages = [60, 62], months = true }}
y = {{ mortality = "men", ages = [60, 62] }}
curve = "c"
frequency = 12
timing = "advance"
states = {{ lapsed = {{ ends = true }}, ill = {{}} }}
moves = [{{ to = "lapsed", rate = "r" }}, {{ to = "ill", rate = "r" }}]
benefits = [{{ pay = "annuity", on = "y_after_x", amount = "$cover", until = {{ year = "$term" }} }}]
reserves = true
[plans.single]
x = {{ mortality = "men", months = true }}
benefits = [{{ pay = "annuity", on = "x", amount = 100 }}]
"""
