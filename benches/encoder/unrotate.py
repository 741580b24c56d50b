"""Recovers a three-round rotation from posts whose text and rotated vectors are both known.

The rotation is H D3 H D2 H D1, for Hadamard's H and secret signs D. Without its last H, its entry
(a, j) is D3[a] * c[a ^ j] * D1[j] for some c. So the product of the entries (a, j) and
(a ^ s, j ^ s) has the sign of a matrix of rank one, which shows through a great deal of noise.
"""

import hashlib

import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms
from scipy.linalg import hadamard

from common import Floats

POWER_STEPS, POLISHES = 20, 8


def unkeyed(rows: Floats) -> Floats:
    """Wordings as they are before any rotation. The encoder's default is that of a zero secret."""
    size = rows.shape[1]
    key = hashlib.sha256(b"tapestry rotation v1" + bytes(32)).digest()
    stream = Cipher(algorithms.ChaCha20(key, bytes(16)), None).encryptor()
    words = np.frombuffer(stream.update(bytes(4 * (2 + 3 * 2 * size))), "<u4")[2:].reshape(3, -1)
    mixer = hadamard(size, np.float32) / np.float32(size**0.5)
    for signs in np.where(words[::-1, size:] >> 31, 1, -1).astype(np.float32):
        rows = rows @ mixer * signs
    return rows


def leading_signs(matrix: Floats) -> tuple[Floats, Floats]:
    right = np.random.default_rng(1).standard_normal(len(matrix), np.float32)
    for _ in range(POWER_STEPS):
        left = np.tanh(matrix @ right / np.std(matrix @ right))
        right = np.tanh(left @ matrix / np.std(left @ matrix))
    return np.sign(left), np.sign(right)


def recover(plain: Floats, rotated: Floats) -> Floats:
    """The matrix that takes a rotated row back to a plain one, if the attack succeeds."""
    size = plain.shape[1]
    mixer = hadamard(size, np.float32) / np.float32(size**0.5)
    spread = np.linalg.solve(plain @ plain.T + 0.3 * np.eye(len(plain), dtype=np.float32), plain)
    noisy = (rotated @ mixer).T @ spread
    noisy /= np.linalg.norm(noisy, axis=0) + 1e-9
    places = np.arange(size)

    # Each shift gives the signs of twice as many places, relative to those already known.
    last, first = np.ones(1, np.float32), np.ones(1, np.float32)
    while (shift := len(first)) < size:
        left, right = leading_signs(noisy * noisy[places ^ shift][:, places ^ shift])
        last, first = np.r_[last, last * left[:shift]], np.r_[first, first * right[:shift]]

    crossed = places[:, None] ^ places
    for _ in range(POLISHES):
        signed = np.take_along_axis(last[:, None] * noisy * first, crossed, axis=0)
        middle = (np.sign(mixer @ signed.sum(axis=1)) @ mixer / size**0.5)[crossed]
        last = np.sign((noisy * middle) @ first)
        first = np.sign(last @ (noisy * middle))
    undo: Floats = (mixer @ (last[:, None] * middle * first)).astype(np.float32)
    return undo
