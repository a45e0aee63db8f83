"""What a publication came to, for programs and for people."""

from collections.abc import Iterable, Iterator, Mapping

from tarifwerk.config.dictionary import BESIDE_TARIFF
from tarifwerk.config.metadata import ROW_COUNTS, Changes, ListRecord, SourceRecord

from ..runtime.terminal import columns, size_in_words
from ..store.release import Delivery, PublishResult, Release, read_release
from .findings import findings

MOST_TOLD = 10


def table_sizes(release: Release) -> str:
    rows = [
        (
            name,
            f"{release.rows(name):,}",
            size_in_words(sum(f.bytes for p in partitions for f in p.files.values())),
        )
        for name, partitions in release.partitions.items()
    ]
    return columns(("table", "rows", "size"), rows, right=(1, 2))


def totals(release: Release) -> str:
    rows, size = sum(map(release.rows, release.tables)), sum(file.bytes for file in release.table_files)
    return f"{len(release.tables)} tables, {rows:,} rows, {size_in_words(size)}"


def headline(result: PublishResult) -> str:
    if not result.is_new:
        return f"{result.book} {result.version} is up to date: book, inputs and code are unchanged."
    return f"Published {result.book} {result.version}: {totals(read_release(result.path))}, in {result.path}"


def delivery_in_words(delivery: Delivery) -> str:
    if not delivery.is_change:
        return f"{delivery.to} is up to date."
    copied = f", and {delivery.files_copied:,} copied there" * bool(delivery.files_copied)
    return (
        f"Delivered to {delivery.to}: {delivery.files_sent:,} files sent, {size_in_words(delivery.bytes_sent)}{copied}."
    )


def headlines(result: PublishResult) -> list[str]:
    return [headline(result), *([delivery_in_words(result.delivery)] if result.delivery else [])]


def changes_in_brief(changes: Changes | None) -> str:
    """Empty for a first release."""
    if not changes:
        return ""
    if changes.get("failed"):
        return f"not compared with the damaged {changes['against']}"
    counts = {how: sum(table[how] for table in changes["tables"]) for how in ROW_COUNTS}
    told = ", ".join(f"{count:,} rows {how}" for how, count in counts.items() if count)
    return f"{told or ('other columns' if changes['tables'] else 'the same tables')} against {changes['against']}"


def list_in_words(record: ListRecord, verb: str = "valued") -> Iterator[str]:
    """How a register or a charged tariff was read, a line for each column."""

    def sheets(names: list[str]) -> str:
        return ", ".join(f'"{name}"' for name in names)

    def headed(column: Mapping[str, str]) -> str:
        return column["place"] + (f' "{" ".join(column["heading"].split())}"' if column["heading"] else "")

    place = f"{record['file']}, sheet {sheets(record['sheets'])}" if record["sheets"] else record["file"]
    yield (
        f"{place}: rows: {record['rows_read']:,} read, {record['rows_valued']:,} {verb}"
        + "".join(f", {count:,} left out ({reason})" for reason, count in record["rows_left_out"].items())
    )
    for column in record["columns"]:
        yield f"  {headed(column)}: {column['read_as']}, {column['meaning']}"
    for column in record["unread_columns"]:
        yield f"  {headed(column)}: not read ({column['holds']}, {column['status']})"
    if record["unread_sheets"]:
        yield f"  sheet {sheets(record['unread_sheets'])}: not read"
    yield from (f"  {note}" for note in record.get("notes", ()))


def reading_remarks(
    sections: Mapping[str, SourceRecord], lists: Iterable[ListRecord], warnings: Iterable[str]
) -> list[str]:
    """Of the curves and rates in `sections`, those that come from a file."""
    readings = [f"note: {name}: {one['source']}: {one['read_as']}" for name, one in sections.items() if one["sha256"]]
    readings += [f"note: {record['section']}: " + "\n".join(list_in_words(record)) for record in lists]
    return readings + [f"warning: {warning}" for warning in warnings]


def remarks(release: Release) -> list[str]:
    """How each curve, rate and list was read, the warnings, and the cells that were left out."""
    found = reading_remarks(release.manifest.curves_and_rates, release.manifest.lists, release.manifest.warnings)
    for name, table in release.tables.items():
        # A plan's other tables lack the same cells as its tariff.
        if table.kind not in BESIDE_TARIFF:
            counts = release.left_out(name)
            found += [f"note: {name}: {count:,} cells left out: {reason}" for reason, count in counts.items()]
    return found


def run_summary(result: PublishResult) -> str:
    """Markdown, for Prefect's artifact."""
    blocks = headlines(result)
    if result.is_new:
        from ..store.diff import in_words

        release = read_release(result.path)
        blocks += [*findings(release), table_sizes(release), *remarks(release)]
        if changes := release.manifest.changes:
            blocks.append(f"Against {changes['against']}:\n{in_words(changes)}")
    heading = f"# {result.book} {result.version}{'' if result.is_new else ' (unchanged)'}\n\n"
    # Indented, users' text stays text.
    return heading + "\n".join(f"    {line}" for line in "\n\n".join(blocks).splitlines())


def new_version_notice(public: Release, result: PublishResult) -> str:
    """It leaves the house, so it is made from what a site would give out."""
    from ..store.diff import largest_moves

    where = result.delivery.to if result.delivery else result.path.absolute()
    blocks = [f"{public.manifest.title}: {totals(public)}, in {where}"]
    if changes := public.manifest.changes:
        blocks += ["\n".join([*changes["inputs"][:MOST_TOLD], f"Changes: {changes_in_brief(changes)}."])]
        if moves := largest_moves(changes, public, MOST_TOLD):
            blocks.append(f"Largest changes:\n{moves}")
    return "\n\n".join(blocks)
