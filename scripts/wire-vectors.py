"""Prints the test vectors of docs/wire.md, working from that page and sharing no code with the Go.

Run it with python3, and the Debian package python3-cryptography. With --write, puts them in the page.
"""

import base64
import hashlib
import pathlib
import re
import struct
import sys

from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.kdf.hkdf import HKDFExpand


def expand(secret, info, length):
    return HKDFExpand(hashes.SHA256(), length, info).derive(secret)


def expand_label(secret, label, length):
    label = b"tls13 " + label
    return expand(secret, struct.pack("!HB", length, len(label)) + label + b"\0", length)


def shared_key_vectors():
    key, prefix, salt = bytes(range(32)), b"dccpkey1_", b"00112233445566778899aabbccddeeff"
    checksum = hashlib.sha256(prefix + key).digest()[:3]
    yield "shared key", key.hex()
    yield "key text", (prefix + base64.b32encode(key + checksum).lower()).decode()
    yield "fingerprint", expand(key, b"dccp-go fingerprint", 4).hex()
    response = b"ba9876543210"
    yield "Response number", response.decode()
    yield "server name", f"{salt.decode()}.{expand(key, b'dccp-go label %s %s' % (salt, response), 16).hex()}.invalid"
    for role in ("client", "server"):
        public = Ed25519PrivateKey.from_private_bytes(expand(key, f"dccp-go {role}".encode(), 32)).public_key()
        yield f"{role} public key", public.public_bytes(serialization.Encoding.Raw, serialization.PublicFormat.Raw).hex()


def header(kind, seq, rest=b"", ports=(50000, 5001)):
    """RFC 4340 5.1, with long sequence numbers."""
    return struct.pack("!HHBBHBB", *ports, (16 + len(rest)) // 4, 0, 0, kind << 1 | 1, 0) + seq.to_bytes(6, "big") + rest


def seal(secret, generation, kind, seq, rest, data):
    for _ in range(generation):
        secret = expand_label(secret, b"dccp ku", 32)
    iv = int.from_bytes(expand_label(secret, b"dccp iv", 12), "big")
    phase = bytes([generation % 2])
    associated = header(kind, seq, rest, ports=(0, 0)) + phase
    sealed = AESGCM(expand_label(secret, b"dccp key", 16)).encrypt((iv ^ seq).to_bytes(12, "big"), data, associated)
    return header(kind, seq, rest) + phase + sealed


def sealing_vectors():
    secret = bytes(range(32, 64))
    yield "secret 0", secret.hex()
    yield "key 0", expand_label(secret, b"dccp key", 16).hex()
    yield "iv 0", expand_label(secret, b"dccp iv", 12).hex()
    yield "secret 1", expand_label(secret, b"dccp ku", 32).hex()
    data, ack = 2, 3
    yield "plain Data", (header(data, 0x0123456789AB) + b"hello").hex()
    yield "sealed by key 0", seal(secret, 0, data, 0x0123456789AB, b"", b"hello").hex()
    rest = struct.pack("!Q", 0xBA9876543210) + bytes([43, 4, 0, 9])  # with Elapsed Time
    yield "plain Ack", header(ack, 0x0123456789AC, rest).hex()
    yield "sealed by key 1", seal(secret, 1, ack, 0x0123456789AC, rest, b"").hex()


text = "".join(f"{name + ':':19}{value}\n" for name, value in [*shared_key_vectors(), *sealing_vectors()])
if sys.argv[1:] == ["--write"]:
    page = pathlib.Path(__file__).parent.parent / "docs/wire.md"
    page.write_text(re.sub(r"(?s)(```vectors\n).*?(```)", lambda m: m[1] + text + m[2], page.read_text()))
else:
    print(text, end="")
