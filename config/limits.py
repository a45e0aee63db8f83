"""Limits well above real use. Beyond them a run is refused at once."""

MAX_AGE = 200
NEVER = 3 * MAX_AGE  # a year beyond every life, date and guarantee
MAX_FREQUENCY = 365
MAX_RATES = 10_000
MAX_AXIS_VALUES = 100_000  # combinations of a plan's axes
MAX_VARIANTS = 2_000  # those of the axes that give more than dates
MAX_PLAN_CELLS = 20_000_000  # combinations of its axes and entry ages
MAX_BOOK_BYTES = 2**20
MAX_FILE_BYTES = 256 * 2**20
MAX_BOOK_ROWS = 5_000_000_000
MAX_BOOK_FILES = 50_000
MAX_DERIVED_ROWS = 200_000_000
MAX_PROJECTED_YEARS = 200
VIEW_MEGABYTES = 100  # of viewer data for each release of a static site
EXCEL_ROWS = 1_048_576
EXCEL_COLUMNS = 16_384

# What a user's file may hold or expand to.
MAX_UNPACKED_BYTES = 512 * 2**20
MAX_ARCHIVE_MEMBERS = 2_000
MAX_XML_BYTES = 16 * 2**20
MAX_CELLS = 50_000_000
MAX_COLUMNS = EXCEL_COLUMNS
MAX_TABLES = 200_000

# Products of two lives' survivors and a discount factor must stay within a double's range.
SMALLEST_SURVIVAL = 1e-100
LARGEST_DISCOUNT_DIGITS = 90
