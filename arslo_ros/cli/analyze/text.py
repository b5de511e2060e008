"""What `arslo analyze` prints. Names come from the recording, so nothing is read as markup."""

import shutil
import sys
import textwrap

from arslo_ros.analysis.analyze import Findings
from arslo_ros.analysis.inventory import Inventory
from arslo_ros.analysis.outcome import Headline
from arslo_ros.analysis.wording.layout import Section, Table
from arslo_ros.analysis.wording.tables import sections, told_of
from arslo_ros.cli.invocation import program
from arslo_ros.settings.text import printable

_SHOWN_FIELDS = 24


def show_outcome(outcome: Headline) -> None:
    """Print what the report's first screen has."""
    _paragraph(outcome.headline)
    for remark in outcome.remarks:
        _paragraph(remark, "  - ")
    if errors := outcome.errors:
        for table in (errors.table, errors.by_joint):
            if table.rows:
                print()
                _table(table)
    if outcome.next_step:
        print()
        _paragraph(outcome.next_step)
    if outcome.command:
        print(printable(f"\n  {outcome.command}\n"))


def show_findings(findings: Findings, *, has_law: bool) -> None:
    """Print the verdict and the warnings, then the figures."""
    findings, headline = told_of(findings, has_law=has_law)
    samples = findings.samples
    _paragraph(headline)
    for warning in findings.warnings:
        _paragraph(warning, "  - ")
    print()
    _paragraph(f"{len(samples)} samples, {samples.period:g} s apart. {samples.method}")
    for section in sections(findings):
        print()
        _section(section)


def show_inventory(inventory: Inventory, *, is_bag: bool) -> None:
    """Print what the recording holds, and a command to copy."""
    count = len(inventory.topics)
    if is_bag:
        events = inventory.service_events
        beside = f", beside {events} service events" if events else ""
        print(f"{inventory.messages} topic messages{beside}.\n")
    else:
        print(f"{inventory.messages} rows in {count} columns.\n")
    for entry in inventory.topics:
        size = f", {entry.messages} message{'' if entry.messages == 1 else 's'}" if is_bag else ""
        print(printable(f"{entry.name}  ({entry.type}{size})"))
        fields = [name for name in entry.fields if "covariance" not in name]
        if fields:
            more = " …" if len(fields) > _SHOWN_FIELDS else ""
            _paragraph(" ".join(fields[:_SHOWN_FIELDS]) + more, "    ")
    print()
    for warning in inventory.warnings:
        _paragraph(warning, "  - ")
    print("To analyse it, check or fill in the signals here, and run:\n")
    print(printable(f"  {program()}{inventory.command.removeprefix('arslo')}"))


def _section(section: Section) -> None:
    print(section.title)
    _paragraph(section.text, "  ")
    for table in section.tables:
        print()
        _table(table)
    if section.code:
        print(f"\n{section.code}", end="")


def _paragraph(text: str, first: str = "") -> None:
    """Wrap for a terminal. In a pipe each paragraph stays one line, so that it can be searched."""
    if not sys.stdout.isatty():
        print(first + printable(text))
        return
    width = min(shutil.get_terminal_size().columns, 100)
    wrapper = textwrap.TextWrapper(width, first, " " * len(first), break_long_words=False)
    wrapper.break_on_hyphens = False
    print(wrapper.fill(printable(text)))


def _table(table: Table) -> None:
    rows = [[printable(cell) for cell in row] for row in (table.header, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *cells in rows:
        figures = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True))
        print("  " + "   ".join([name.ljust(widths[0]), *figures]))
