"""How much input may ask of the reader. Anything past a limit is refused before more is read."""

MAX_LINE_CHARACTERS = 65_536
MAX_VALUE_CHARACTERS = 128
MAX_NESTING = 8
MAX_TITLE_LINES = 20

# A spreadsheet may save every one of its 1,048,576 rows, however few are filled.
MAX_BLANK_LINES = 1_100_000

# After a bad row the reader goes on, to name the others too.
MAX_BAD_ROWS = 100
MAX_ROWS_AFTER_BAD = 200_000

MAX_WORKBOOK_BYTES = 64 * 2**20
# Unpacked. Sheets are streamed, but a workbook's other parts are held in memory.
MAX_SHEETS_BYTES = 512 * 2**20
MAX_OTHER_PARTS_BYTES = 64 * 2**20
MAX_PACKING_RATIO = 100
MAX_WORKBOOK_PARTS = 2000
MAX_COLUMNS = 702
MAX_ROWS = 1_048_576

MAX_PRICE_CENTS = 999_999_999
MAX_QUANTITY = 10**12
MAX_MILLISECONDS = 86_400_000
MAX_ORDER_ID_CHARACTERS = 64
MAX_LEGS = 16

LINE_TOO_LONG = f"the line is longer than the limit of {MAX_LINE_CHARACTERS:,} characters"
