"""How many of a post's words can be read from its stored vector?

Each attacker names as many words as the post has among the 5,000 commonest, leaving out the first
100. Recall is the share that are right, over the last 100 posts of unseen authors.
"""

import re
from collections import Counter, defaultdict

import numpy as np

from common import Floats, arguments, drive, read_authors, unit, unpack
from unrotate import recover, unkeyed

WORDS, STOP_WORDS = 5000, 100
PROBE_POSTS_AN_AUTHOR, TESTED = 25, 100
KNOWN = (10, 100, 700)
PURSUIT_STEPS = 40


def words(text: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]{3,}", re.sub(r"https?://\S+|[@#]\w+", " ", text.lower())))


def presence(texts: list[str], columns: dict[str, int]) -> Floats:
    table = np.zeros((len(texts), len(columns)), np.float32)
    for row, text in enumerate(texts):
        table[row, [columns[word] for word in words(text) if word in columns]] = 1
    return table


def hits(guesses: Floats, truth: Floats) -> int:
    guesses, truth = np.broadcast_to(guesses, truth.shape)[:, STOP_WORDS:], truth[:, STOP_WORDS:]
    ranked = np.take_along_axis(truth, np.argsort(-guesses, axis=1), axis=1)
    return sum(int(row[: int(row.sum())].sum()) for row in ranked)


def ridge(square: Floats, targets: Floats, strength: float) -> Floats:
    damped = square + strength * np.eye(len(square), dtype=np.float32)
    return np.linalg.solve(damped, targets).astype(np.float32)


def pursue(signatures: Floats, vectors: Floats, prior: Floats) -> Floats:
    """Orthogonal matching pursuit: takes the word that best explains what is left of each vector.

    A word's score is the log odds with which it was taken, or else those that it has at the end.
    """
    signatures = unit(signatures)
    rows, log_prior = np.arange(len(vectors)), np.log(prior + 1e-6)
    left, basis = vectors.copy(), np.zeros((len(vectors), 0, vectors.shape[1]), np.float32)
    scores = np.full((len(vectors), len(signatures)), -np.inf, np.float32)
    for _ in range(min(PURSUIT_STEPS, vectors.shape[1] // 4)):
        noise = left.var(axis=1, keepdims=True)
        odds = np.maximum(left @ signatures.T, 0) ** 2 / (2 * noise) + log_prior
        odds[np.isfinite(scores)] = -np.inf
        best = odds.argmax(axis=1)
        scores[rows, best] = odds[rows, best]
        new = signatures[best]
        new = unit(new - np.einsum("pk,pkd->pd", np.einsum("pkd,pd->pk", basis, new), basis))
        basis = np.concatenate([basis, new[:, None]], axis=1)
        left -= new * (left * new).sum(axis=1, keepdims=True)
    return np.where(np.isfinite(scores), scores, odds)


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--authors", type=int, default=10)
    args = parser.parse_args()

    def encode(texts: list[str], *flags: str) -> Floats:
        """The wordings, which hold nearly all that can be read."""
        return unpack(drive([args.driver, "encode", *flags], [texts])[0]["vectors"])[2]

    corpus = [
        text
        for author in read_authors(args.timelines / "train.jsonl.gz")
        for text in author.texts[:: len(author.texts) // PROBE_POSTS_AN_AUTHOR]
    ]
    common = Counter(word for text in corpus for word in sorted(words(text)))
    columns = {word: at for at, (word, _) in enumerate(common.most_common(STOP_WORDS + WORDS))}
    vectors, truth = unkeyed(encode(corpus)), presence(corpus, columns)
    prior = truth.mean(axis=0)
    regression = ridge(vectors.T @ vectors, vectors.T @ (truth - prior), 3)
    # A rare word's regression is shrunk the most, so each is put on its own scale.
    scale = np.linalg.norm(regression, axis=0) ** -0.5
    # What each word adds to a vector, which anybody can work out with the public model.
    signatures = unkeyed(encode([f". {word} ." for word in columns]))
    signatures -= signatures.mean(axis=0)

    right: defaultdict[str, int] = defaultdict(int)
    total = 0
    tested = read_authors(args.timelines / "dev.jsonl.gz")[: args.authors]
    for secret, author in enumerate(tested, start=1):
        used = presence(author.texts, columns)
        plain = unkeyed(encode(author.texts))
        public = encode(author.texts, f"--secret={secret}")
        private = encode(author.texts, f"--secret={secret + 128}", "--private")
        last = slice(-TESTED, None)
        guesses = {
            "no vector: everyone's commonest words": prior,
            "plain: linear probe": (prior + plain[last] @ regression) * scale,
            "plain: pursuit": pursue(signatures, plain[last], prior),
            "public, none known: pursuit": pursue(signatures, public[last], prior),
        }
        for known in KNOWN:
            seen = slice(-TESTED - known, -TESTED)
            usual = (used[seen].sum(axis=0) + 20 * prior) / (known + 20)
            guesses[f"{known} known, no vector: their commonest words"] = usual
            # Known posts give the rotation within their span, however deep it is.
            values, axes = np.linalg.eigh(private[seen] @ private[seen].T)
            span = axes / np.sqrt(values + 0.1)
            guesses[f"{known} private known, private: pursuit in their span"] = pursue(
                (signatures @ plain[seen].T @ span).astype(np.float32),
                (private[last] @ private[seen].T @ span).astype(np.float32),
                usual,
            )
            weights = ridge(private[seen] @ private[seen].T, private[seen] @ private[last].T, 1)
            guesses[f"{known} private known, private: regression"] = usual + weights.T @ (
                used[seen] - usual
            )
            undo = recover(plain[seen], public[seen])
            for name, stored in ("public", public), ("private", private):
                guesses[f"{known} public known, {name}: unrotated, pursuit"] = pursue(
                    signatures, stored[last] @ undo, usual
                )
        guesses[f"{known} private known, private: unrotated, pursuit"] = pursue(
            signatures, private[last] @ recover(plain[seen], private[seen]), usual
        )
        for attacker, guess in guesses.items():
            right[attacker] += hits(guess, used[last])
        total += int(used[last, STOP_WORDS:].sum())
    for attacker, count in right.items():
        print(f"{count / total:6.1%}  {attacker}")


if __name__ == "__main__":
    main()
