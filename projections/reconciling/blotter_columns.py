"""Which column of a blotter holds which term. A name that may mean several things is judged by its cells."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from events.errors import InputError
from events.input.limits import MAX_COLUMNS, MAX_VALUE_CHARACTERS
from events.input.messages import show
from events.input.words import Keywords
from events.support.text import parsed
from projections.reconciling.blotter_cells import PUT_CALL, side_in
from projections.reconciling.contracts import contract_in

# By field, the place of its column.
Columns = dict[str, int]
# By field, the header that the user has named for it. An empty one says that no column holds the field.
Named = Mapping[str, str]

_FILLED = (
    "fillqty lastqty lastshares execqty executedqty filledqty fillquantity filledquantity executedquantity "
    "tradeqty fillsize filled qtyfilled quantityfilled execquantity executed filledavgprice cumqty"
)
# Where a blotter has two of a field's names, the earlier wins. No name of an order's limit is here.
_NAMES = {
    "qty": f"{_FILLED} qty quantity contracts size lots volume shares tradequantity noofcontracts",
    "price": "fillprice fillpx lastpx lastprice execprice execpx executionprice executedprice tradeprice tprice "
    "filledprice pricefilled tradedprice transactionprice avgprice avgpx averageprice avgfillprice "
    "averagefillprice avgfill filledavgprice filledavg avgexecprice price px unitprice "
    "pricepershare pricepercontract",
    "order": "orderref exchangeorderid orderid order orderno ordernumber",
    "cl_ord_id": "clordid clientorderid clientid cloid id",
    "series": "series osi osisymbol occsymbol optionsymbol instrument contract option symbol root underlying "
    "ticker symb sym security financialinstrument rootsymbol underlyingsymbol symbolcusip",
    "expiry": "expiry expiration expirydate expirationdate expdate maturity maturitydate exp expires "
    "maturitymonthyear",
    "strike": "strike strikeprice strikepx",
    "put_call": "putcall callput pc cp putorcall callorput right optiontype opttype",
    "side": "side buysell bs action direction transcode boughtsold buyorsell",
    "time": "exectime executiontime filltime filledtime timefilled timeexecuted executedat filledat tradetime "
    "transacttime tradedatetime at time timestamp datetime dateandtime",
    "date": "tradedate td day date tradingday execdate executiondate filldate transactiondate activitydate "
    "rundate",
    "participant": "participant firm member",
    "trade_id": "tradeid",
    "status": "status orderstatus ordstatus tradestatus fillstatus execstatus executionstatus orderstate state",
    "description": "description securitydescription symboldescription details name",
}
# These count only if their cells bear them out.
_VAGUE = {
    "side": "type transactiontype transtype transaction activity activitytype tradetype description details",
    "put_call": "type securitytype instrumenttype kind",
}
_ALL_NAMES = frozenset(" ".join([*_NAMES.values(), *_VAGUE.values(), "amount currency header"]).split())
_FIELDS = Keywords(
    _NAMES,
    {
        "qty": "quantity",
        "series": "symbol, root",
        "time": "at",
        "date": "day",
        "order": "order id",
        "put_call": "type",
    },
)
_REMARK = re.compile(r"[(\[](?![^)\]]*(?:limit|lmt|order|stop|fill|exec|av[ge]))[^)\]]*[)\]]|\busd\b")
_OF_A_FILL = re.compile("(?<!un)(?<!not)(?:fill|exec)|done|deal|^av(?:g|erage)(?!cost|daily)|av(?:g|erage)$")
_NAME = re.compile(r"[^\W\d]\D{0,29}")
_SAMPLE_ROWS = 1000


def parse_columns(given: Iterable[str] | Named) -> dict[str, str]:
    """From each FIELD=HEADER, or a mapping."""
    named: dict[str, str] = {}
    for each in map("=".join, given.items()) if isinstance(given, Mapping) else given:
        name, equals, header = each.partition("=")
        if not equals:
            raise InputError(f'--column takes FIELD=HEADER, as in "price=Done At", not {show(each)}')
        field = parsed("--column", _FIELDS.parse, name)
        if named.setdefault(field, header.strip()) != header.strip():
            raise InputError(f"--column gives {field} twice")
    return named


def plain_name(header: str) -> str:
    """In letters alone, without a remark such as ($) or (UTC). Any other name for a fill's own is a known one."""
    header = header[:MAX_VALUE_CHARACTERS].lower()
    name = re.sub("[^a-z]", "", _REMARK.sub("", header))
    if name not in _ALL_NAMES and _OF_A_FILL.search(name):
        return (
            "avgfill" if re.search("price|px", name) else "executed" if re.search("qty|quantity", name) else name
        )
    return name


def counts_fills(header: str) -> bool:
    return plain_name(header) in _FILLED.split()


def names_columns(cells: Sequence[str]) -> bool:
    """Whether a row is the header of some table, of fills or not."""
    filled = [cell for cell in cells[:MAX_COLUMNS] if cell]
    return len(filled) > 2 and sum(plain_name(cell) in _ALL_NAMES for cell in filled) > 1


def is_header(cells: Sequence[str], named: Named, above: Sequence[str]) -> bool:
    """For a row below another header. One with no known name is told by having a word for each of its columns."""
    if named and not lacking(cells, named):
        return True
    if any(cell.lstrip("-+$(.")[:1].isdigit() for cell in cells):
        return False
    return names_columns(cells) or 2 < sum(map(bool, above)) == sum(bool(_NAME.fullmatch(cell)) for cell in cells)


def place_of(header: str, cells: Sequence[str]) -> int | None:
    written = [" ".join(cell.casefold().split()) for cell in (header, *cells)]
    return written.index(written[0], 1) - 1 if header and written[0] in written[1:] else None


def lacking(cells: Sequence[str], named: Named) -> list[str]:
    """The fields without which this row is no header of a blotter."""
    found = columns_of(cells, named)
    has_subject = found.keys() & {"order", "cl_ord_id", "series", "side", "description"}
    return [field for field in ("qty", "price") if field not in found] + ([] if has_subject else ["series"])


def columns_of(cells: Sequence[str], named: Named, rows: Sequence[Sequence[Any]] = ()) -> Columns:
    """`rows` are those under the header, where they are known."""
    written = [plain_name(cell) for cell in cells[:MAX_COLUMNS]]
    columns = {field: at for field, header in named.items() if (at := place_of(header, cells)) is not None}
    taken = set(columns.values())

    def places(names: str) -> list[int]:
        found = (written.index(name) for name in names.split() if name in written)
        return [place for place in found if place not in taken or written[place] == "description"]

    def sample(place: int) -> set[str]:
        spread = rows[:: len(rows) // _SAMPLE_ROWS + 1]
        return {str(row[place]) for row in spread if place < len(row) and row[place] not in (None, "")}

    def borne_out(field: str, read: Callable[[str], object]) -> list[int]:
        # A digit under Type is as likely the code of an account.
        vague = [
            at for at in places(_VAGUE[field]) if any(read(each) for each in sample(at) if not each.isdigit())
        ]
        return [at for at in places(_NAMES[field]) if any(map(read, sample(at)))] + vague

    for field, names in _NAMES.items():
        usual = places(names)
        if field == "side":
            usual = borne_out(field, side_in) + usual
        elif field == "put_call" and "strike" in columns:
            usual = borne_out(field, PUT_CALL.find) + usual
        elif field == "series" and usual[1:]:
            usual.sort(key=lambda at: min(map(_unknown, sample(at)), default=17))
        elif usual[1:]:
            usual.sort(key=lambda at: not sample(at))
        if usual and field not in columns and named.get(field) != "":
            columns[field] = usual[0]
    return columns


def is_vague(field: str, header: str) -> bool:
    """Whether the column may hold other things too, in rows that do not state the field."""
    return plain_name(header) in _VAGUE.get(field, "").split()


def _unknown(cell: str) -> int:
    contract = contract_in(cell, None)
    return 16 if contract is None else contract.count("?")
