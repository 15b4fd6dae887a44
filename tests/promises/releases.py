"""What `record.py` kept of each release, in a folder of `recorded/` with the release's name."""

import json
import lzma
from pathlib import Path

RECORDED = Path(__file__).with_name("recorded")
RELEASES = sorted(folder.name for folder in RECORDED.glob("*/"))
DATABASE = "thalweg.db"


def read(release, name):
    path = RECORDED / release / name
    return json.loads(lzma.decompress(path.read_bytes()) if path.suffix == ".xz" else path.read_bytes())


def write(release, name, entries):
    """One entry to a line, so that the file can be searched."""
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    content = f"{{\n{lines}\n}}\n".encode()
    (RECORDED / release / name).write_bytes(lzma.compress(content) if name.endswith(".xz") else content)


def unpack_data_folder(release, folder):
    folder.mkdir()
    (folder / DATABASE).write_bytes(lzma.decompress((RECORDED / release / f"{DATABASE}.xz").read_bytes()))
    return folder
