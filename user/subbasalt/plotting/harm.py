"""How much harm each kind of warning does to a result, which decides its place in a report and the judgement."""

# Words of a warning, from the most harmful on. One that has none of them comes after those that call for care.
FATAL = (
    "only a first guess",
    "the seismic data contradict",
    "picks are fitted within",
    "first arrivals from shots",
    "the data contradict the offsets",
)
SERIOUS = (
    "tomography did not converge",
    "has no visible base",
    "is poorly constrained",
    "the line is short",
    "is not used, since no basalt",
    "the data put the",
    "the data alone show no",
    "levels have no unit",
    "not numbered in order of offset",
    "lies outside the depths",
    "no ray constrains",
    "the base of the basalt is doubtful",
    "gathers are not flat",
    "looks like anisotropy",
    "feathering exceeds",
    "instant of firing",
    "too sparse",
)
MINOR = (
    "against the others, and were shifted",
    "of the others, and were flipped",
    "and were zeroed",
    "and were renumbered",
    "interpolated between their neighbours",
    "which is kept: check it",
    "stopped by cycle skipping",
    "modelled and recorded traces correlate only",
    "no converted wave",
    "agrees with the first image nowhere",
)
_MAIN_DATA = "reflections"  # a poor fit of any other kind of pick calls only for care


def rank(warning: str) -> tuple[int, int]:
    """The class of a warning, 0 for a result not to use, 1 for care and 2 for neither, and its place in that."""
    for grade, kinds in enumerate((FATAL, SERIOUS, MINOR)):
        for place, words in enumerate(kinds):
            if words in warning:
                lesser = words == FATAL[2] and not warning.startswith(_MAIN_DATA + ":")
                return (1, -1) if lesser else (grade, place)
    return 1, len(SERIOUS)
