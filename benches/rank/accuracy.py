"""How well `tapestry rank` finds bots: on new accounts, and of a new kind.

DATA holds accounts/{profiles,posts}.jsonl.gz.
"""

import argparse
import gzip
import json
import random
import subprocess
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.cluster import KMeans

Account = dict[str, Any]

KINDS = {"profiles": 4, "posts": 6}
TEST_SHARE = 0.3
COUNTS = ["followers", "followees", "statuses", "favourites"]


@dataclass
class Rank:
    program: str
    model: Path

    def run(self, accounts: Iterable[Account], *command: str | Path) -> str:
        lines = "".join(json.dumps(account) + "\n" for account in accounts)
        return subprocess.check_output(
            [self.program, "rank", *command, "-"], input=lines, text=True
        )

    def train(self, accounts: list[Account], classifier: str = "trees") -> None:
        self.run(accounts, "train", "--classifier", classifier, "-o", self.model)

    def scores(self, accounts: Iterable[Account], *flags: str) -> list[dict[str, Any]]:
        lines = self.run(accounts, "score", "--model", self.model, "--json", *flags)
        return [json.loads(line) for line in lines.splitlines()]

    def share_of_bots(self, accounts: Iterable[Account]) -> float:
        scores = self.scores(accounts, "--assume-alike")
        return float(np.mean([score["predicted"] == "bot" for score in scores]))


def read(path: Path) -> list[Account]:
    with gzip.open(path, "rt", encoding="utf-8") as lines:
        return [json.loads(line) for line in lines]


def split(accounts: list[Account]) -> tuple[list[Account], list[Account]]:
    shuffled = random.Random(1).sample(accounts, len(accounts))
    tested = round(TEST_SHARE * len(accounts))
    return shuffled[tested:], shuffled[:tested]


def unseen_kinds(rank: Rank, layout: str, accounts: list[Account]) -> None:
    """The data names no kinds, so k-means finds them, in the attributes that the model sees."""
    bots = [account for account in accounts if account["label"] == "bot"]
    training, test = split([account for account in accounts if account["label"] == "genuine"])
    rows = [json.loads(line)["attributes"] for line in rank.run(bots, "attributes").splitlines()]
    names = COUNTS if layout == "profiles" else sorted(set(rows[0]).intersection(*rows))
    values = np.array([[row[name] for name in names] for row in rows])
    points = np.log1p(values)
    points = (points - points.mean(axis=0)) / points.std(axis=0)
    means = KMeans(KINDS[layout], n_init=10, random_state=1).fit(points)
    for kind, centre in enumerate(means.cluster_centers_):
        inside = means.labels_ == kind
        unseen = [bot for bot, is_inside in zip(bots, inside) if is_inside]
        seen = [bot for bot, is_inside in zip(bots, inside) if not is_inside]
        telling = np.argsort(-abs(centre))[:4]
        marks = ", ".join(f"{names[i]} {np.median(values[inside, i]):.4g}" for i in telling)
        print(f"  {len(unseen)} bots with median {marks}")
        for classifier in "trees", "logistic":
            rank.train(training + seen, classifier)
            found, accused = rank.share_of_bots(unseen), rank.share_of_bots(test)
            print(f"    {classifier:9} finds {found:.1%}, and accuses {accused:.1%} of the genuine")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--tapestry", default="tapestry")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        rank = Rank(options.tapestry, Path(folder) / "model")
        for layout in KINDS:
            accounts = read(options.data / f"accounts/{layout}.jsonl.gz")
            print(f"{layout}, over ten splits\n{rank.run(accounts, 'evaluate')}")
            print(f"{layout}, with a kind of bot left out of training")
            unseen_kinds(rank, layout, accounts)


if __name__ == "__main__":
    main()
