"""Which firms have one owner. The record does not say, so the examiner declares it in a table."""

import os
import re
import unicodedata
from collections.abc import Collection, Sequence
from typing import NamedTuple

from events.errors import InputError
from events.input.lines import MISSING_MARKS, BlankLines, Rows
from events.input.records import Layout, as_text, open_sheet, opened, source_name
from events.input.streams import open_chunks
from events.support.text import did_you_mean, listed, printable

_MOST_FIRMS = 100_000
_LONGEST_NAME = 200
_LONGEST_CHAIN = 20
_HEADER = "a header with the columns participant and owner"
_NAMES = (("participant", "participantid", "firm", "member"), ("owner", "beneficialowner", "parent", "group"))


class Owners(NamedTuple):
    """`of` gives each listed firm's ultimate owner."""

    of: dict[str, str]
    file: str | None = None

    def options(self) -> list[tuple[str, str]]:
        return [] if self.file is None else [("--owners", self.file)]

    def unmatched(self, participants: Collection[str]) -> list[str]:
        """A mistyped firm would silently stand alone."""
        unknown = sorted(self.of.keys() - set(participants))
        if not unknown:
            return []
        hint = did_you_mean(unknown[0], set(participants) - self.of.keys())
        return [f"{self.file} lists {listed(unknown, 5)}, which these days do not have{hint}"]


NO_OWNERS = Owners({})


def read_owners(path: str | os.PathLike[str]) -> Owners:
    file = source_name(path)
    try:
        with opened(path) as stream:
            head, chunks = open_chunks(stream, None, workbooks=True)
            with open_sheet(Layout(_HEADER, _header), file, head, chunks, None, BlankLines()) as sheet:
                if sheet.header is None:
                    raise InputError(f"expected {_HEADER}")
                direct = _read(sheet.rows, sheet.header)
        return Owners({firm: _ultimate(firm, direct) for firm in direct}, file)
    except InputError as error:
        error.file = file
        raise


def _header(cells: list[str], *_: object) -> list[int] | None:
    """The places of the two columns, and the header's width."""
    written = [re.sub(r"[^a-z]", "", cell.lower()) for cell in cells]
    places = [next((written.index(name) for name in names if name in written), -1) for names in _NAMES]
    return None if -1 in places else [*places, len(cells)]


def _read(rows: Rows, header: Sequence[int]) -> dict[str, str]:
    *places, width = header
    owners: dict[str, str] = {}
    for line, row in rows:
        cells = [unicodedata.normalize("NFC", cell) for cell in as_text(row)]
        firm, owner = (" ".join(cells[place].split()) if place < len(cells) else "" for place in places)
        if any(cells[width:]):
            raise InputError(
                "the row has more cells than the header; put a name with a comma in quotes", line=line
            )
        # A list of all the members may leave the independent ones without an owner.
        if not owner or owner in MISSING_MARKS or _header(cells):
            continue
        if not firm:
            raise InputError(f"{printable(owner)} is given no participant", line=line)
        if not (firm + owner).isprintable() or max(len(firm), len(owner)) > _LONGEST_NAME:
            raise InputError(f"a name is printable text of at most {_LONGEST_NAME} characters", line=line)
        if owners.setdefault(firm, owner).casefold() != owner.casefold():
            raise InputError(f"{firm} has two owners, {owners[firm]} and {owner}", line=line)
        if len(owners) > _MOST_FIRMS:
            raise InputError(f"more firms than the limit of {_MOST_FIRMS:,}", line=line)
    if not owners:
        raise InputError("it gives no firm an owner")
    # An owner that is typed in two cases is one owner.
    spelling = {name.casefold(): name for name in (*reversed(owners.values()), *owners)}
    return {firm: owner if owner in owners else spelling[owner.casefold()] for firm, owner in owners.items()}


def _ultimate(firm: str, direct: dict[str, str]) -> str:
    """An owner may itself be listed, with an owner of its own."""
    chain = [firm]
    while (owner := direct.get(chain[-1], chain[-1])) != chain[-1]:
        if owner in chain or len(chain) > _LONGEST_CHAIN:
            raise InputError(f"{listed(chain, 5)} own each other, in a circle or more than {_LONGEST_CHAIN} deep")
        chain.append(owner)
    return owner
