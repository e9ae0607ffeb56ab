"""The sizes past which input is refused at once. Each lies far above what a survey brings."""

MAX_SAMPLES = 1_000_000  # in a trace, with the padding for its delay
MAX_TRACES = 100_000_000  # in a line
MAX_DELAY = 1000.0  # s from the shot to the first sample, of either sign
MAX_ROWS = 5_000_000  # lines in a table
MAX_TITLE_LINES = 1000  # of a table, above its first row of numbers
MAX_DEPTH = 300.0  # km: a greater one is in another unit
