"""What a file may hold or expand to. Beyond these it is refused before the work is done."""

MAX_UNPACKED_BYTES = 512 * 2**20
MAX_ARCHIVE_MEMBERS = 2_000
MAX_XML_BYTES = 16 * 2**20
MAX_CELLS = 50_000_000
MAX_COLUMNS = 16_384
MAX_TABLES = 200_000
