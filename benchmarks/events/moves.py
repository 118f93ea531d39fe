"""How soon `routesel serve` previews the move of a step, and what the preview says of lateness.

    python -m benchmarks.events.moves [--orders 1000] [--moves 20] [--people]

Each move takes a random step a day or three hours earlier or later, in a shop that is a week behind. The
peer is a what-if, which replans the whole shop.
"""

import argparse
import random
import statistics
from datetime import UTC, datetime, timedelta

from benchmarks.events.promises import PEER_REPEATS, ask, served_shop
from benchmarks.shops import PERIOD

HOURS = (-24, -3, 3, 24)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--orders", type=int, default=1000)
    parser.add_argument("--moves", type=int, default=20)
    parser.add_argument("--people", action="store_true")
    options = parser.parse_args()
    rng, previews = random.Random(1), []
    with served_shop(options.orders, with_people=options.people) as (service, _, store):
        soon = datetime.now(UTC) + timedelta(days=1)
        steps = [step for step in store.plan(PERIOD).timetable.to_pylist() if step["start_at"] > soon]
        for step in rng.sample(steps, options.moves):
            at = step["start_at"].replace(second=0, microsecond=0) + timedelta(hours=rng.choice(HOURS))
            move = {name: step[name] for name in ("order_id", "step", "machine")}
            previews.append(ask(service, "move-preview", move | {"at": at.isoformat()}))
        outages = ({"machine": step["machine"], "minutes": 30} for step in steps[:PEER_REPEATS])
        peer = statistics.median(ask(service, "what-if", {"outages": [each]})[0] for each in outages)

    seconds = [each for each, _ in previews]
    median, slow = statistics.median(seconds), sum(each > 1 for each in seconds)
    print(f"Median {median:.2f} s, {median / peer:.2f} times a what-if. Slowest {max(seconds):.2f} s.")
    key = "weighted_late_minutes"
    added = [x["after"][key] / max(x["before"][key], 1) - 1 for _, x in previews if not x["refusal"]]
    print(f"Over a second: {slow} of {len(seconds)}. Refused: {len(seconds) - len(added)}.")
    print(f"Weighted lateness: median {statistics.median(added):+.1%}, at most {max(added):+.1%}.")


if __name__ == "__main__":
    main()
