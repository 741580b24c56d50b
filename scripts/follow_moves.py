"""Prints a crate's rustdoc JSON as if it still defined the items that it now re-exports.

cargo-semver-checks reads one crate at a time, so it takes an item that moved to a sibling crate for
one that was removed. With the sibling's items grafted in, it checks the moved item in full.

usage: follow_moves.py RELEASED_CRATE.json FOLDER_OF_TODAYS_JSON
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

Json = dict[str, Any]
ItemPath = tuple[str, ...]

# The fields of rustdoc's format that hold an item's id, or a list of them.
ID_FIELDS = {"id", "items", "impls", "implementations", "fields", "variants", "tuple"}


def reexports(crate: Json) -> Iterator[tuple[Json, ItemPath]]:
    """Each `use` of an item in another of our crates, and where that item is defined."""
    for item in list(crate["index"].values()):
        use = item["inner"].get("use")
        target = crate["paths"].get(str(use["id"])) if use else None
        if target and target["crate_id"] != 0 and target["path"][0].startswith("tapestry_"):
            yield use, tuple(target["path"])


def shifted(value: Any, offset: int, is_id: bool = False) -> Any:
    if isinstance(value, dict):
        return {key: shifted(inner, offset, key in ID_FIELDS) for key, inner in value.items()}
    if isinstance(value, list):
        return [shifted(inner, offset, is_id) for inner in value]
    return value + offset if is_id and type(value) is int else value


def graft(crate: Json, sibling: Json) -> dict[ItemPath, int]:
    """Adds the sibling's items to the crate under new ids, and gives the id at each path."""
    offset = 1 + max(int(key) for key in [*crate["index"], *crate["paths"]])
    ids = {}
    for key, item in sibling["index"].items():
        crate["index"][str(int(key) + offset)] = shifted(item, offset) | {"links": {}}
    for key, summary in sibling["paths"].items():
        crate["paths"][str(int(key) + offset)] = summary
        if summary["crate_id"] == 0:
            ids[tuple(summary["path"])] = int(key) + offset
    return ids


def main(released: Path, today: Path) -> None:
    crate = json.loads((today / released.name).read_text())
    never_ours = {path for _, path in reexports(json.loads(released.read_text()))}
    grafted: dict[str, dict[ItemPath, int]] = {}
    for use, path in list(reexports(crate)):
        if path in never_ours:
            continue
        sibling = path[0]
        if sibling not in grafted:
            grafted[sibling] = graft(crate, json.loads((today / f"{sibling}.json").read_text()))
        use["id"] = grafted[sibling][path]
    json.dump(crate, sys.stdout)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
