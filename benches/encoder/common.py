"""What the encoder's benchmarks share: timelines, and the Rust driver that encodes them."""

import argparse
import gzip
import json
import os
import subprocess
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]

CHECKOUT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ["TAPESTRY_DATA"])
# The stored layout, from encoder/src/vector.rs.
HEADER, VOICE, HABIT_BYTES = 3, 128, 256
LEVELS = np.array([-1.510, -0.4528, 0.4528, 1.510], np.float32)


@dataclass
class Author:
    group: str
    times: list[str] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)


def arguments(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--driver", required=True, help="the built encoder/examples/driver.rs")
    parser.add_argument("--timelines", type=Path, default=DATA / "timelines")
    return parser


def read_authors(path: Path) -> list[Author]:
    authors: dict[str, Author] = {}
    with gzip.open(path, "rt", encoding="utf-8", newline="\n") as lines:
        for post in map(json.loads, lines):
            author = authors.setdefault(post["author"], Author(post["group"]))
            author.times.append(post["time"])
            author.texts.append(post["text"])
    return [authors[name] for name in sorted(authors)]


def drive(command: list[str], feeds: list[list[str]]) -> list[dict[str, Any]]:
    """The driver's answer for each feed of texts."""
    lines = "".join(json.dumps(feed) + "\n" for feed in feeds)
    done = subprocess.run(command, input=lines.encode(), stdout=subprocess.PIPE, check=True)
    return [json.loads(line) for line in done.stdout.splitlines()]


def unit(rows: Floats) -> Floats:
    scaled: Floats = rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-9)
    return scaled


def unpack(vectors: list[str]) -> list[Floats]:
    """Voice, habits and wording, from stored bytes in hex."""
    stored = np.frombuffer(bytes.fromhex("".join(vectors)), np.uint8).reshape(len(vectors), -1)
    voice = stored[:, HEADER : HEADER + VOICE].view(np.int8).astype(np.float32)
    codes = stored[:, HEADER + VOICE :, None] >> np.array([6, 4, 2, 0], np.uint8) & 3
    sketches = LEVELS[codes].reshape(len(vectors), -1)
    habits, wording = sketches[:, : 4 * HABIT_BYTES], sketches[:, 4 * HABIT_BYTES :]
    return [unit(voice), unit(habits), unit(wording)]
