"""How many random untidy trips give a wrong link without a warning.

python -m benchmarks.untidy_trips [--trips N] [--seed N]
"""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.untidy.draw import draw_story
from tests.untidy.judge import judge
from tests.untidy.outcomes import FLAGGED, RIGHT, SILENTLY_WRONG, Judgement

LIMIT_OF_CLEAN_FLAGGED = 0.05


def judge_seed(seed: int) -> Judgement:
    with TemporaryDirectory() as folder:
        return judge(draw_story(seed), Path(folder))


def print_wrong_outcomes(judgements: list[Judgement]) -> None:
    print("Wrong by over 3 u although called calibrated. Check that each warning says so.\n")
    for judgement in judgements:
        if judgement.wrong_despite_warning:
            print(judgement.describe(judgement.wrong_despite_warning), end="\n\n")
    print("Silently wrong.\n")
    for judgement in judgements:
        silent = [outcome for outcome in judgement.outcomes if outcome.verdict == SILENTLY_WRONG]
        if silent:
            print(judgement.describe(silent), end="\n\n")


def print_row(title: str, judgements: list[Judgement]) -> None:
    verdicts = Counter(judgement.verdict for judgement in judgements)
    warned = sum(1 for judgement in judgements if judgement.wrong_despite_warning)
    counts = [len(judgements), verdicts[RIGHT], verdicts[FLAGGED], verdicts[SILENTLY_WRONG], warned]
    print(f"{title:30}", *(f"{count:15}" for count in counts))


def print_counts(judgements: list[Judgement]) -> None:
    """Print the trips by their worst step. A trip counts once under each of its events."""
    print(f"{'event':30}", *(f"{title:>15}" for title in ["trips", RIGHT, FLAGGED, SILENTLY_WRONG, "wrong, warned"]))
    for kind in sorted({kind for judgement in judgements for kind in judgement.events}):
        print_row(kind.replace("_", " "), [judgement for judgement in judgements if kind in judgement.events])
    print_row("none", [judgement for judgement in judgements if judgement.is_clean])
    print_row("all trips", judgements)


def run_trips(trips: int) -> int:
    """Judge the first seeds, print the results, and return the exit status."""
    with ProcessPoolExecutor() as pool:
        judgements = list(pool.map(judge_seed, range(trips)))
    clean = [judgement for judgement in judgements if judgement.is_clean]
    clean_flagged = [judgement for judgement in clean if judgement.has_flags]
    silent_seeds = [judgement.seed for judgement in judgements if judgement.verdict == SILENTLY_WRONG]

    print_wrong_outcomes(judgements)
    print("Clean but flagged.\n")
    for judgement in clean_flagged:
        print(judgement.describe([outcome for outcome in judgement.outcomes if outcome.flags]), end="\n\n")
    print_counts(judgements)
    print(f"\n{len(silent_seeds)} of {trips} trips are silently wrong. Their seeds: {silent_seeds}")
    print(f"{len(clean_flagged)} of {len(clean)} clean trips are flagged.")
    if silent_seeds or len(clean_flagged) >= LIMIT_OF_CLEAN_FLAGGED * len(clean):
        return 1
    return 0


def main() -> int:
    parser = argparse.ArgumentParser(description="Judge Linkcal on random untidy trips.")
    parser.add_argument("--trips", type=int, default=500, metavar="N", help="how many trips to draw (default 500)")
    parser.add_argument("--seed", type=int, metavar="N", help="print this one trip in detail")
    arguments = parser.parse_args()
    if arguments.seed is None:
        return run_trips(arguments.trips)
    judgement = judge_seed(arguments.seed)
    print(judgement.describe())
    return 1 if judgement.verdict == SILENTLY_WRONG else 0


if __name__ == "__main__":
    sys.exit(main())
