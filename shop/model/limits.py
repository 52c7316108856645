"""Sets the limits on input. What goes past one is refused; docs/reference/formats/shop-file.md lists them."""

MAX_FILE_BYTES = 128 * 2**20
MAX_PAYLOAD_BYTES = 2**20
MAX_ORDER_BOOK_BYTES = 16 * 2**20  # a payload with an `order_book` in it
MAX_EVENTS_PER_PAYLOAD = 10_000
MAX_NESTING = 32
MAX_ALIASED_VALUES = 5_000_000  # what the aliases of a YAML file may expand to
MAX_SHEET_CELLS = 10_000_000
MAX_SHEET_COLUMNS = 16_384
MAX_ID_LENGTH = 256

MAX_MACHINES = 5_000
MAX_OPEN_OPERATIONS = 100_000  # the steps of all routes of all open orders
MAX_SETUP_ENTRIES = 100_000_000  # over all setup tables: the square of a table's families, plus the families of all
MAX_TABLE_SETUP = 2**31 - 1  # seconds

MAX_YEARS = 200
MAX_DURATION = MAX_YEARS * 366 * 86400  # seconds; also how far an undated shop's instants may lie from its 0
FIRST_YEAR = 1900
LAST_YEAR = 2399

MAX_QUANTITY = 10**9
MAX_AMOUNT = 10**12  # of a material, and of room in a batch
MAX_WEIGHT = 10**9
MAX_CAPACITY = 10**6
MIN_SPEED = 0.001
MAX_SPEED = 1000
MAX_BUDGET = 3600  # seconds of search that a `replan` event may ask for
MAX_AHEAD = 366 * 86400  # seconds by which an event may move the event clock, unless set otherwise
MAX_SEQUENCE = 2**63 - 1

MAX_REPORTED_PROBLEMS = 50
