"""Putting measured tables into the docs."""

import re
from pathlib import Path

DOCS = Path(__file__).resolve().parent.parent / "docs"


def replace_block(page: Path, name: str, lines: list[str]) -> None:
    """Rewrites what stands between <!-- name --> and <!-- /name -->."""
    start, end = f"<!-- {name} -->", f"<!-- /{name} -->"
    block = "\n".join([start, *lines, end])
    text, count = re.subn(f"{start}.*?{end}", lambda _: block, page.read_text(), flags=re.DOTALL)
    if count != 1:
        raise SystemExit(f"{page} has no block for {name}.")
    page.write_text(text)
