"""MkDocs hooks that bring in what the manual links to outside docs/.

The README becomes the home page. Any other file or folder of the repository, such as a message's
definition, becomes a page under files/. A link to nothing is left for MkDocs to refuse.
"""

import os
import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[1]
DOCS, README = ROOT / "docs", ROOT / "README.md"
LINK = re.compile(r"(?<=\]\()(?![a-z]+:)[^)#\s]+")


def on_files(files, config):
    def add(source):
        name = address(source)
        if not files.get_file_from_path(name):
            files.append(file := File.generated(config, name, content=""))
            file.content_bytes = content(source, add)

    add(README)
    for page in DOCS.rglob("*.md"):
        relinked(page.read_text("utf-8"), page, add)
    return files


def on_page_markdown(markdown, page, **_):
    source = page.file.abs_src_path
    return relinked(markdown, Path(source), lambda target: None) if source else markdown


def address(source):
    """Where a file of the repository is in the site."""
    if source == README:
        return "index.md"
    if source.is_relative_to(DOCS):
        return str(source.relative_to(DOCS))
    return f"files/{source.relative_to(ROOT)}" + ("" if is_binary(source) else ".md")


def content(source, add):
    if is_binary(source):
        return source.read_bytes()
    title = f"# {source.relative_to(ROOT)}\n\n"
    if source.is_dir():
        entries = sorted(entry.name for entry in source.iterdir() if entry.is_file())
        listing = "".join(f"- [{name}]({source.name}/{name})\n" for name in entries)
        return relinked(title + listing, source, add).encode()
    text = source.read_text("utf-8")
    if source.suffix == ".md":
        return relinked(text, source, add).encode()
    return f"{title}````{source.suffix[1:]}\n{text}\n````\n".encode()


def relinked(markdown, source, add):
    def in_site(link):
        target = (source.parent / link[0]).resolve()
        if not target.exists() or not target.is_relative_to(ROOT):
            return link[0]
        add(target)
        return os.path.relpath(address(target), Path(address(source)).parent)

    return LINK.sub(in_site, markdown)


def is_binary(source):
    return source.is_file() and b"\0" in source.read_bytes()
