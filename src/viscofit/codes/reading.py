"""The warning codes of reading a file."""

from viscofit.codes.weights import Harm, Reach, note, warning

CODES = {
    "chosen-column": note(Reach.CARD),
    "complex-viscosity": warning(Reach.PREDICTION, Harm.MODERATE, "an oscillation was taken for steady shear"),
    "drift": warning(Reach.PREDICTION, Harm.MODERATE, "the readings drift with time"),
    "excluded": note(Reach.CARD),
    "from-title": note(Reach.CARD),
    "guessed": warning(Reach.PREDICTION, Harm.LARGE, "a part of the file was read by a guess"),
    "ignored-column": note(Reach.RESULT),
    "implausible": warning(Reach.CARD, Harm.LARGE, "some values are unusual, and may be in another unit"),
    "inconsistent": warning(Reach.CARD, Harm.LARGE, "the file's columns contradict each other"),
    "joined": note(Reach.CARD),
    "missing-reading": warning(Reach.CARD, Harm.SMALL, "some rows are incomplete"),
    "option-ignored": warning(Reach.CARD, Harm.SMALL, "an option had no effect"),
    "oscillating-pressure": warning(Reach.CARD, Harm.MODERATE, "the pressure oscillates"),
    "passed-over": warning(Reach.CARD, Harm.SMALL, "a part of the file was passed over"),
    "plateaus": note(Reach.CARD),
    "pooled": warning(Reach.CARD, Harm.LARGE, "several specimens were fitted as one material"),
    "scatter": warning(Reach.PREDICTION, Harm.MODERATE, "the readings scatter widely"),
    "split": note(Reach.CARD),
    "temperature-chain": warning(Reach.PREDICTION, Harm.MODERATE, "a spread of temperatures was taken as one"),
    "thousands": warning(Reach.CARD, Harm.LARGE, "a mark in the numbers may divide thousands or decimals"),
    "tilt-mismatch": warning(Reach.CARD, Harm.MODERATE, "the track's tilt is not the one given"),
    "transposed": note(Reach.RESULT),
    "unit-overridden": warning(Reach.CARD, Harm.LARGE, "a unit in the file was overruled"),
    "unread": warning(Reach.PREDICTION, Harm.SMALL, "the file holds values that were not used"),
    "unreadable-column": warning(Reach.CARD, Harm.SMALL, "a column could not be read"),
    "unsettled": warning(Reach.CARD, Harm.MODERATE, "some pressures had not settled"),
}
