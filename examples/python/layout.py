"""The notation of docs/protocol.md: Borsh, the hash H, and the genesis that names a network."""

import hashlib
import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

DAY_SECONDS = 24 * 60 * 60
BASE58 = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz"
ED25519_MULTICODEC = b"\xed\x01"


class Rejected(Exception):
    """The evidence does not hold."""


class Outdated(Rejected):
    """The evidence cannot be judged, because it is of a later version. It may well be true."""


def require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise Rejected(otherwise)


def u32(number: int) -> bytes:
    return number.to_bytes(4, "little")


def u64(number: int) -> bytes:
    return number.to_bytes(8, "little")


def i32(number: int) -> bytes:
    return number.to_bytes(4, "little", signed=True)


def i64(number: int) -> bytes:
    return number.to_bytes(8, "little", signed=True)


def counted(data: bytes) -> bytes:
    return u32(len(data)) + data


def string(text: str) -> bytes:
    return counted(text.encode())


def listed(items: Iterable[bytes]) -> bytes:
    parts = list(items)
    return u32(len(parts)) + b"".join(parts)


class Reader:
    """Takes Borsh values from the front of untrusted bytes."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.at = 0

    def take(self, length: int) -> bytes:
        require(length <= len(self.data) - self.at, "the bytes end too soon")
        self.at += length
        return self.data[self.at - length : self.at]

    def hash(self) -> bytes:
        return self.take(32)

    def unsigned(self, length: int) -> int:
        return int.from_bytes(self.take(length), "little")

    def signed(self, length: int) -> int:
        return int.from_bytes(self.take(length), "little", signed=True)

    def counted(self) -> bytes:
        return self.take(self.unsigned(4))

    def string(self) -> str:
        try:
            return self.counted().decode()
        except UnicodeDecodeError:
            raise Rejected("a string is not UTF-8") from None

    def choice(self, among: int) -> int:
        chosen = self.unsigned(1)
        if chosen >= among:
            raise Outdated("the node sent something of an unknown kind; upgrade this client")
        return chosen

    def optional(self, read: Callable[["Reader"], T]) -> T | None:
        present = self.unsigned(1)
        require(present < 2, "an optional value is neither there nor absent")
        return read(self) if present else None

    def listed(self, read: Callable[["Reader"], T]) -> list[T]:
        return [read(self) for _ in range(self.unsigned(4))]

    def since(self, start: int) -> bytes:
        """What has been taken since `at` was `start`, to hash as it came."""
        return self.data[start : self.at]


def read_whole(data: bytes, read: Callable[[Reader], T]) -> T:
    reader = Reader(data)
    value = read(reader)
    require(reader.at == len(data), "bytes are left over")
    return value


def sha256(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()


def tag(domain: str) -> bytes:
    return f"tapestry/v1/{domain}\0".encode()


def did_from_key(key: bytes) -> str:
    number, digits = int.from_bytes(ED25519_MULTICODEC + key), ""
    while number:
        number, digit = divmod(number, 58)
        digits = BASE58[digit] + digits
    return f"did:key:z{digits}"


def key_from_did(did: str) -> bytes:
    number = 0
    for digit in did.removeprefix("did:key:z"):
        number = number * 58 + BASE58.index(digit)
    key = (number % 2**256).to_bytes(32)
    if did_from_key(key) != did:
        raise ValueError(f"{did!r} is not the did:key of an Ed25519 key")
    return key


@dataclass(frozen=True)
class Member:
    name: str
    key: bytes
    address: str

    @staticmethod
    def read(reader: Reader) -> "Member":
        return Member(reader.string(), reader.hash(), reader.string())

    def __bytes__(self) -> bytes:
        return string(self.name) + self.key + string(self.address)


class Network:
    """All that a client has to trust: a genesis, as the network file spells it."""

    def __init__(self, genesis: dict[str, Any]) -> None:
        self.founders = [
            Member(member["name"], key_from_did(member["key"]), member["address"])
            for member in genesis["members"]
        ]
        self.block_interval_ms: int = genesis["block_interval_ms"]
        rehearsal = genesis.get("rehearsal")
        self.genesis = (
            bytes([genesis["version"]])
            + string(genesis["name"])
            + u64(genesis["time"])
            + u32(self.block_interval_ms)
            + u64(genesis["min_difficulty"])
            + bytes([genesis["replicas"]])
            + listed(map(bytes, self.founders))
            + (b"\1" + u64(rehearsal["from"]) + u64(rehearsal["until"]) if rehearsal else b"\0")
        )
        self.id = sha256(tag("genesis") + bytes(32) + self.genesis)

    @staticmethod
    def load(path: Path) -> tuple["Network", list[str]]:
        """The network that a network file describes, and its nodes' URLs."""
        file = json.loads(path.read_bytes())
        return Network(file["genesis"]), file["nodes"]

    def hash(self, domain: str, data: bytes) -> bytes:
        """The protocol's H."""
        return sha256(tag(domain) + self.id + data)
