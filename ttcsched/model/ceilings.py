"""The largest inputs that are taken. Each is checked before the memory that it guards is spent."""

# Files.
MAX_FILE_BYTES = 1 << 30
MAX_SCENARIO_BYTES = 32 << 20
MAX_COLUMNS = 1000
MAX_CELLS = 250_000_000
"""The cells of one table. Empty ones count too."""
MAX_SHEET_ROWS = 1_048_576
MAX_NESTING = 50
"""Elements within elements in XML, and the parts of a dotted key in TOML."""

# One request.
MAX_TASKS = 10_000
"""The contacts that it may ask for."""
MAX_PARTS = 1000
"""The parts that it may be split into."""
MAX_LEGS = 10_000
"""The legs that its contacts could have in one period."""
MAX_STATIONS_AT_ONCE = 8
MAX_PERIODS = 10_000
MAX_CHAIN_CELLS = 100_000_000
"""Its candidates, times its (ascending + 1) * (descending + 1) states."""
LEAST_DATA_GB = 1e-9
"""One byte. No amount of data and no rate may lie between 0 and this, in the unit of its field."""

# A problem. Each match of a pattern counts as a request.
MAX_HORIZON_S = 400 * 86_400
MAX_BILLING_PERIODS = 400
MAX_REQUESTS = 500_000
MAX_PERIODS_IN_ALL = 2_000_000
MAX_TIERS = 20
MAX_PATTERN_TRIALS = 20_000_000
"""Different patterns, times the satellites that each is tried against."""
MAX_PREDICTED_DAYS = 10_000_000
"""Satellites times stations times days in one pass prediction."""
MAX_CANDIDATES = 30_000_000
BYTES_PER_CANDIDATE = 180
"""The least that a solve needs. A search takes about 60% more."""
MAX_LIMIT_USES = 100_000_000
"""Pairs of a row of the limits and a candidate of its request within its span."""
MAX_PROFIT = 10**12
"""All priorities times the highest worth, over all contacts that are asked."""

# Exports.
MAX_GRAPH_EDGES = 5_000_000
MAX_CONFLICT_ENTRIES = 50_000_000
"""The candidates of all conflicts in instance.json together."""
MAX_ENCODED_CANDIDATES = 1_000_000
MAX_ORDERED_PAIRS = 1_000_000
"""Pairs of holds, one at least elastic, that could meet in an exported MIP."""
