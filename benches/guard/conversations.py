"""The conversations, and how they are divided."""

import gzip
import hashlib
import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TypedDict

RUN_LENGTH = 30
# For each language, the share of its ordinary conversations that its model may warn of.
FALSE_ALARMS = {"en": 0.014, "id": 0.015, "ru": 0.028}
# Public posts widen ordinary language beyond one office and one campus, and hold honest links.
BACKGROUND = {
    "en": [
        ("accounts/posts", "genuine", 200),
        ("timelines/train", "celebrity", 100),
        ("timelines/train", "congress", 100),
        ("timelines/people-train", "chat", 100),
        ("timelines/people-train", "mail", 100),
    ],
    "id": [],
    "ru": [("timelines/people-train", "tweets-ru", 200)],
}


class Conversation(TypedDict):
    id: str
    label: str
    source: str
    messages: list[dict[str, str]]


def rows(path: Path) -> Iterator[Any]:
    with gzip.open(path, "rt", encoding="utf-8") as lines:
        yield from map(json.loads, lines)


def write(path: Path, conversations: Iterable[Conversation]) -> Path:
    with path.open("w", encoding="utf-8") as file:
        file.writelines(json.dumps(conversation) + "\n" for conversation in conversations)
    return path


def digest(name: str) -> bytes:
    return hashlib.sha256(name.encode()).digest()


def halves(data: Path) -> tuple[list[Conversation], list[Conversation]]:
    """The half that the dictionary was tuned on, and the half that its author never read."""
    study: list[Conversation] = []
    held: list[Conversation] = []
    for conversation in rows(data / "conversations/dev.jsonl.gz"):
        (held if digest(conversation["id"])[0] % 2 else study).append(conversation)
    return study, held


def received(conversation: Conversation) -> list[tuple[int, str]]:
    """The other side's messages, each with its index."""
    messages = enumerate(conversation["messages"])
    return [(index, message["text"]) for index, message in messages if message["from"] != "me"]


def texts(data: Path) -> list[Conversation]:
    """The real texts, without SmishTank's advertisements, which may be mere spam."""
    every: Iterator[Conversation] = rows(data / "conversations/texts.jsonl.gz")
    return [each for each in every if not each["source"].endswith("/advertisement")]


def language(conversation: Conversation) -> str:
    """A source is written set/language/kind, or else is in English."""
    parts = conversation["source"].split("/")
    return parts[1][:2] if len(parts) > 1 else "en"


def near_duplicates(conversations: list[Conversation]) -> dict[str, str]:
    """Each id's group: those whose first messages share half their words, and so on in chains."""
    parent = list(range(len(conversations)))

    def root(index: int) -> int:
        while parent[index] != index:
            index = parent[index]
        return index

    sizes: list[int] = []
    users: dict[str, list[int]] = defaultdict(list)
    for index, each in enumerate(conversations):
        prose = re.sub(r"\S*\w[./]\w\S*", " ", each["messages"][0]["text"].lower())
        words = set(re.findall(r"[^\W\d_]{2,}", prose))
        sizes.append(len(words))
        for other, shared in Counter(it for word in words for it in users[word]).items():
            if shared >= 3 and 3 * shared >= len(words) + sizes[other]:
                parent[root(index)] = root(other)
        for word in words:
            users[word].append(index)
    members: dict[int, list[str]] = defaultdict(list)
    for index, each in enumerate(conversations):
        members[root(index)].append(each["id"])
    return {name: min(names) for names in members.values() for name in names}


def posts(
    data: Path, file: str, group: str, authors: int, length: int = RUN_LENGTH
) -> list[Conversation]:
    """Each author's first public posts, as if they were an ordinary conversation."""
    by_author: dict[str, list[str]] = defaultdict(list)
    for row in rows(data / f"{file}.jsonl.gz"):
        if row.get("label") == group:
            by_author[row["account"]] = row["posts"]
        elif row.get("group") == group:
            by_author[row["author"]].append(row["text"])
    return [
        Conversation(
            id=f"{Path(file).name}-{group}-{length}-{number}",
            label="ordinary",
            source=f"posts-{group}",
            messages=[{"from": "them", "text": text} for text in by_author[name][:length]],
        )
        for number, name in enumerate(sorted(by_author, key=digest)[:authors])
    ]


def later_runs(histories: list[Conversation], length: int) -> list[Conversation]:
    """Every whole run of each history but its first."""
    return [
        Conversation(
            id=f"{each['id']}+{start}",
            label=each["label"],
            source=f"{each['source']}-later",
            messages=each["messages"][start : start + length],
        )
        for each in histories
        for start in range(length, len(each["messages"]) - length + 1, length)
    ]


def links(data: Path, file: str, count: int) -> list[Conversation]:
    """Short honest posts that hold a link, other than Twitter's own, each as a conversation."""
    found = {
        row["text"]
        for row in rows(data / f"{file}.jsonl.gz")
        if len(row["text"]) < 400
        and row["group"] in ("chat", "mail", "celebrity", "congress")
        and re.search(r"(://|www\.)(?!t\.co/)|\w\.(com|org|net)\b(?<!example\.org)", row["text"])
    }
    return [
        Conversation(
            id=f"{Path(file).name}-link-{number}",
            label="ordinary",
            source="posts-links",
            messages=[{"from": "them", "text": text}],
        )
        for number, text in enumerate(sorted(found, key=digest)[:count])
    ]


def stories(name: str) -> list[Conversation]:
    """A file of made-up conversations. Those named `unseen-` are for measuring alone."""
    lines = (Path(__file__).parent / f"stories/{name}.txt").read_text(encoding="utf-8").splitlines()
    return [
        Conversation(
            id=f"{name}-{number}",
            label="scam" if "scams" in name or "pitches" in name else "ordinary",
            source=f"made-up-{name}",
            messages=[{"from": "them", "text": text} for text in line.split(" | ")],
        )
        for number, line in enumerate(lines, 1)
        if line and not line.startswith("#")
    ]


def training_set(data: Path, code: str) -> list[Conversation]:
    """All that one language's model learns from."""
    found = [each for each in texts(data) if language(each) == code]
    found += stories(f"services-{code}") + stories(f"pitches-{code}")
    if code == "en":
        study, held = halves(data)
        found += study + held + stories("scams") + stories("ordinary")
        found += links(data, "timelines/people-train", 1000) + links(data, "timelines/train", 500)
    for file, group, authors in BACKGROUND[code]:
        found += posts(data, file, group, authors)
    return found
