"""Makes the models that ship, by running `tapestry guard train` for each language."""

import argparse
import subprocess
import tempfile
from pathlib import Path

from conversations import FALSE_ALARMS, training_set, write

MODELS = Path(__file__).parents[2] / "analytics/guard/data/models"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tapestry", type=Path, required=True)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--output", type=Path, default=MODELS, help="a folder")
    args = parser.parse_args()
    for code, share in FALSE_ALARMS.items():
        with tempfile.TemporaryDirectory() as folder:
            file = write(Path(folder, "labelled.jsonl"), training_set(args.data, code))
            flags = ["--language", code, "--false-alarms", str(share)]
            model = args.output / f"{code}.model"
            subprocess.run([args.tapestry, "guard", "train", file, *flags, "-o", model], check=True)


if __name__ == "__main__":
    main()
