"""Noticing labels in a format that is not read, lest their set be taken for plain folders."""

import re
from itertools import takewhile

from clp_snn_ros.sets.file_names import LABEL_SUFFIXES, fold, stem_of
from clp_snn_ros.sets.tree import Tree

_PACKED = (".tfrecord", ".tfrecords", ".record")
_OF_TRACKS = ("gt", "det", "groundtruth", "groundtruth_rect")  # They count frames, not files.
_GEOMETRY = re.compile(
    r"(?<![a-z])(b?box(es)?|bounding.?box|[xy]_?(min|max|cent[a-z]*)|points|polygon|coordinates"
    r"|rectanglelabels|regions|region_shape|exterior|[xy][12]|x\W{1,4}y)(?![a-z])"
)
_NUMBERS = re.compile(r"(?:[ \t,;\[]{1,40}-?\d[\d.]{0,30}){4}")
_MASKS = re.compile(
    r"(^|/)(masks?|labels?|\w*annot\w*|gt|instances?|semantic\w*|segmentation\w*)/|[_-]mask\.png$"
)
_PLAIN = re.compile(r"(^|/)((images?|imgs?|jpegimages|rgb)[_\d]*/|(train|val|test)/[^/]*$)")


def foreign_labels(tree: Tree, one_name: bool) -> str | None:
    """A file that seems to label the pictures. With `one_name`, the folders tell no objects apart,
    and then it is enough that a table or a document lists the pictures."""
    stems = {stem_of(picture) for picture in tree.pictures}
    names = {fold(picture).rpartition("/")[2] for picture in tree.pictures}
    for file in tree.with_suffix(*LABEL_SUFFIXES, *_PACKED):
        if file.lower().endswith(_PACKED):
            return file
        is_own, is_text = stem_of(file) in stems, file.lower().endswith(".txt")
        if is_own and file.lower().endswith((".xml", ".json")):
            return file
        text = fold(tree.opening(file).decode(errors="replace"))
        is_about = is_own or stem_of(file) in names or stem_of(file) in _OF_TRACKS
        is_about = is_about or _mentions(text, names, stems)
        is_list = one_name and not is_text and stem_of(file) not in names
        if is_about and (is_list or _has_shapes(file.lower(), text, names)):
            return file
    return _mask(tree)


def _has_shapes(file: str, text: str, names: set[str]) -> bool:
    """A caption may speak of a box, and a table of exposures has numbers too."""
    headings = text.partition("\n")[0]
    if file.endswith((".csv", ".tsv")) and not _mentions(headings, names, set()):
        rows = takewhile(lambda row: not _mentions(row, names, set()), text.split("\n")[:20])
        return bool(_GEOMETRY.search(" ".join(rows)))
    if file.endswith((".csv", ".tsv", ".txt")):
        return bool(_NUMBERS.search(text))
    return bool(_GEOMETRY.search(" ".join(re.findall(r'"[\w-]+"\s*:|<\w+', text))))


def _mentions(text: str, names: set[str], stems: set[str]) -> bool:
    for cell in map(str.strip, re.split(r"""[\n\t,;|"'<>/=]""", text)):
        first = cell.partition(" ")[0]
        # Label Studio puts a hash and a dash before the name of an uploaded file.
        if {cell, first, cell.partition("-")[2]} & names or (len(cell) > 7 and cell in stems):
            return True
    return False


def _mask(tree: Tree) -> str | None:
    """A picture that is the mask of another. A folder `masks` alone may well name an object."""
    masks = [picture for picture in tree.pictures if _MASKS.search(picture.lower())]
    plain = {stem_of(picture) for picture in tree.pictures if _PLAIN.search(picture.lower())}
    stems = set(map(stem_of, tree.pictures)) if masks else set()
    for mask in masks:
        stem = stem_of(mask)
        if stem[:-5] in stems if stem.endswith(("_mask", "-mask")) else stem in plain:
            return mask
    return None
