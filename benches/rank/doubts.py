"""Whom `tapestry rank` and `persona` accuse when accounts lack something, or are of another kind.

DATA holds accounts/{profiles,profiles-2019,posts}.jsonl.gz and timelines/{dev,people-dev}.jsonl.gz.
Both tools learn from 70% of the whole accounts, and run with default flags.
"""

import argparse
import json
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from accuracy import COUNTS, Account, read, split
from sklearn.metrics import roc_auc_score

Trials = Iterator[tuple[str, list[Account]]]


@dataclass
class Tool:
    """A tool's commands, and the fields of its scores."""

    learn: str
    score: str
    figure: str
    verdict: str
    accusation: str


TOOLS = {
    "rank": Tool("rank train -o", "rank score --model", "trust", "predicted", "bot"),
    "persona": Tool(
        "persona template --site x --label genuine -o",
        "persona score --site x --template",
        "naturalness",
        "standing",
        "unnatural",
    ),
}


def run(program: str, command: str, learnt: Path, accounts: list[Account]) -> list[str]:
    file = learnt.with_name("accounts.jsonl")
    file.write_text("".join(json.dumps(account) + "\n" for account in accounts), encoding="utf-8")
    arguments = [program, *command.split(), str(learnt), str(file), "--json"]
    return subprocess.run(arguments, check=True, capture_output=True, text=True).stdout.splitlines()


def of_profiles(test: list[Account], data: Path, others: list[Path]) -> Trials:
    yield "whole", test
    for name in COUNTS:
        poorer = [{key: own[key] for key in own if key != name} for own in test]
        yield f"without {name}", poorer
        yield "  the genuine alone", [own for own in poorer if own["label"] == "genuine"]
    yield "with screen_name", [{**own, "screen_name": "name"} for own in test]
    for path in [data / "accounts/profiles-2019.jsonl.gz", *others]:
        yield path.name, read(path)


def of_posts(test: list[Account], data: Path) -> Trials:
    for count in 100, 50, 20, 10, 5, 2:
        yield f"{count} posts", [{**own, "posts": own["posts"][:count]} for own in test]
    for name in "dev", "people-dev":
        texts = defaultdict(list)
        for post in read(data / f"timelines/{name}.jsonl.gz"):
            texts[post["author"]].append(post["text"])
        people = texts.items()
        yield (
            name,
            [{"account": who, "label": "genuine", "posts": own[:100]} for who, own in people],
        )


def report(tool: Tool, lines: list[str], accounts: list[Account]) -> str:
    scores = [json.loads(line) for line in lines]
    is_bot = np.array([account["label"] == "bot" for account in accounts])
    is_accused = np.array([score[tool.verdict] == tool.accusation for score in scores])
    unsure = np.mean([score.get("unsure", False) for score in scores])
    words = f"accused {is_accused[~is_bot].mean():6.1%}  unsure {unsure:6.1%}"
    if is_bot.any():
        auc = roc_auc_score(~is_bot, [score[tool.figure] for score in scores])
        words += f"  found {is_accused[is_bot].mean():6.1%}  AUC {auc:.3f}"
    return words


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("others", type=Path, nargs="*", help="more labelled profiles, gzipped")
    parser.add_argument("--tapestry", default="tapestry")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for layout in "profiles", "posts":
            training, test = split(read(options.data / f"accounts/{layout}.jsonl.gz"))
            for name, tool in TOOLS.items():
                run(options.tapestry, tool.learn, Path(folder, name), training)
            if layout == "profiles":
                trials = of_profiles(test, options.data, options.others)
            else:
                trials = of_posts(test, options.data)
            for trial, accounts in trials:
                for name, tool in TOOLS.items():
                    lines = run(options.tapestry, tool.score, Path(folder, name), accounts)
                    print(f"{trial:24}{name:9}{report(tool, lines, accounts)}", flush=True)


if __name__ == "__main__":
    main()
