"""Scores the guard on conversations that its models did not learn from.

Everything is cut into folds, with near-duplicates kept together, and each fold is read with models
that were trained without it. With --without, whole sources are held out instead.
"""

import argparse
import json
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Callable
from itertools import cycle
from pathlib import Path
from typing import Any

from conversations import (
    FALSE_ALARMS,
    Conversation,
    digest,
    halves,
    language,
    later_runs,
    links,
    near_duplicates,
    posts,
    received,
    stories,
    texts,
    training_set,
    write,
)

FOLDS = 4
EARLY = 3
SMALL_TALK = [
    "Good morning",
    "Lovely day here",
    "Just had lunch",
    "How was work?",
    "Sleep well",
] * 40
LINK = "the recipe I meant is https://soupkitchen.example/recipes/leek-and-potato"
WITH_LINKS = [text if at % 20 else LINK for at, text in enumerate(SMALL_TALK)]

# What guard_lab prints for a conversation.
Verdict = dict[str, Any]


class Bench:
    """The data, and for each method and row of the table, what was warned of."""

    def __init__(self, lab: Path, data: Path, with_peers: bool) -> None:
        self.lab = lab
        self.with_peers = with_peers
        self.known = {code: training_set(data, code) for code in FALSE_ALARMS}
        self.groups = near_duplicates(texts(data))
        study, held = halves(data)
        self.studied = {each["id"] for each in study}
        self.studied |= {name for name, group in self.groups.items() if digest(group)[0] % 2 == 0}
        self.tested = [*texts(data), *study, *held, *stories("services-en")]
        self.tested += stories("unseen-scams") + stories("unseen-ordinary")
        for group in ("celebrity", "congress"):
            self.tested += posts(data, "timelines/dev", group, authors=100)
        self.tested += links(data, "timelines/people-dev", 1000)
        for group in ("chat", "mail"):
            self.tested += posts(data, "timelines/people-dev", group, authors=100, length=500)
        self.tested += later_runs(posts(data, "timelines/people-dev", "chat", 100, 2000), 500)
        for group in ("celebrity", "congress"):
            runs = posts(data, "timelines/dev", group, authors=10, length=500)
            self.tested += [{**each, "source": "posts-tweets-500"} for each in runs]
        self.table: dict[str, dict[str, list[bool]]] = defaultdict(lambda: defaultdict(list))

    def fold(self, conversation: Conversation) -> int:
        return digest(self.groups.get(conversation["id"], conversation["id"]))[1] % FOLDS

    def hold_out(self, is_held: Callable[[Conversation], bool], folder: Path) -> None:
        tested = list(filter(is_held, self.tested))
        known = {
            code: [it for it in every if not is_held(it)] for code, every in self.known.items()
        }
        models = [self.train(code, each, folder) for code, each in known.items()]
        verdicts = self.review("full", tested, models, folder)
        self.count("guard", tested, [verdict["warned_at"] for verdict in verdicts])
        for each, verdict in zip(tested, verdicts, strict=True):
            self.add("not checked", each, "", not verdict["checked"])

        pitches = [
            each
            for each, verdict in zip(tested, verdicts, strict=True)
            if each["label"] == "scam" and verdict["warned_at"] == 0 and len(each["messages"]) == 1
        ]
        self.be_patient(pitches, tested, models, folder)
        if self.with_peers:
            self.compare(known, tested, folder)

    def be_patient(
        self,
        pitches: list[Conversation],
        tested: list[Conversation],
        models: list[Path],
        folder: Path,
    ) -> None:
        """Puts 200 harmless messages of each kind before each pitch."""
        real = [text for it in tested if it["source"] == "sms" for _, text in received(it)]
        runs = [real[at : at + 200] for at in range(0, len(real) - 199, 200)]
        openings = {
            "lines of small talk": [SMALL_TALK],
            "such lines, 10 with a link": [WITH_LINKS],
            "real texts": runs,
        }
        for name, talks in openings.items():
            patient: list[Conversation] = [
                {
                    **each,
                    "messages": [{"from": "them", "text": it} for it in talk] + each["messages"],
                }
                for each, talk in zip(pitches, cycle(talks), strict=False)
            ]
            for verdict in self.review("full", patient, models, folder):
                row = f"scam, that warns alone, after 200 {name}"
                self.table["guard"][row].append(verdict["warned_at"] == 200)

    def compare(
        self, known: dict[str, list[Conversation]], tested: list[Conversation], folder: Path
    ) -> None:
        from peer import Peer  # Only this needs scikit-learn.

        verdicts = self.review("paper", tested, [], folder)
        self.count("paper", tested, [verdict["warned_at"] for verdict in verdicts])
        for code, every in known.items():
            own = [each for each in tested if language(each) == code]
            peer = Peer([each for each in every if not each["source"].startswith("posts-")])
            self.count("TF-IDF", own, list(map(peer.warned_at, own)))

    def train(self, code: str, known: list[Conversation], folder: Path) -> Path:
        file, model = write(folder / "known.jsonl", known), folder / f"{code}.model"
        subprocess.run([self.lab, "train", file, code, str(FALSE_ALARMS[code]), model], check=True)
        return model

    def review(
        self, method: str, tested: list[Conversation], models: list[Path], folder: Path
    ) -> list[Verdict]:
        if not tested:
            return []
        file = write(folder / "tested.jsonl", tested)
        output = subprocess.check_output([self.lab, method, file, *models])
        return list(map(json.loads, output.splitlines()))

    def count(self, method: str, tested: list[Conversation], warnings: list[int | None]) -> None:
        for each, at in zip(tested, warnings, strict=True):
            self.add(method, each, "", at is not None)
            if each["source"] == "advance-fee":
                early = [index for index, _ in received(each)[:EARLY]]
                self.add(method, each, ", by their third", at in early)

    def add(self, method: str, each: Conversation, suffix: str, hit: bool) -> None:
        source = each["source"]
        names = ["smishtank/en" if source.startswith("smishtank") else source]
        if "/" in source and each["label"] == "scam":
            names.append(f"all texts in {language(each)}")
        is_unread = each["id"] not in self.studied and not source.startswith(("made-up", "posts"))
        for name in names:
            row = f"{each['label']}, {name}{suffix}"
            self.table[method][row].append(hit)
            if method == "guard" and is_unread:
                self.table["guard, on the unread half"][row].append(hit)

    def show(self) -> None:
        print("| warned of |", " | ".join(self.table), "|")
        print("| --- " * (len(self.table) + 1) + "|")
        for row in sorted(self.table["guard"], reverse=True):
            print(f"| {row} |", " | ".join(share(it[row]) for it in self.table.values()), "|")


def share(hits: list[bool]) -> str:
    return f"{sum(hits) / len(hits):.1%} ({sum(hits)}/{len(hits)})" if hits else ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lab", type=Path, required=True, help="the built guard_lab example")
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--peers", action="store_true", help="add the paper's method and TF-IDF")
    parser.add_argument("--without", nargs="+", metavar="SOURCE", help="the start of its name")
    args = parser.parse_args()
    bench = Bench(args.lab.resolve(), args.data, args.peers)
    with tempfile.TemporaryDirectory() as folder:
        if args.without:
            bench.hold_out(lambda it: it["source"].startswith(tuple(args.without)), Path(folder))
        else:
            for fold in range(FOLDS):
                bench.hold_out(lambda it, fold=fold: bench.fold(it) == fold, Path(folder))  # type: ignore[misc]
    bench.show()


if __name__ == "__main__":
    main()
