"""The usual spellings of a set's parts."""

import re
from collections.abc import Collection

SPLITS = ("train", "val", "test")

_SPELLINGS = {
    "train": ("train", "training", "teach", "teaching", "trainval"),
    "val": ("val", "valid", "validate", "validation", "tune", "tuning", "dev", "minival"),
    "test": ("test", "testing", "eval", "evaluation", "holdout"),
}
_SPLIT_OF = {word: split for split, words in _SPELLINGS.items() for word in words}
# Words that may stand beside that of a split in a folder's name, as in seg_train or "Test set".
_FILLERS = {"set", "sets", "data", "dataset", "images", "image", "img", "imgs", "pictures"}
_FILLERS |= {"photos", "split", "seg", "files", "labels", "obj"}


def split_called(name: str) -> str | None:
    """The split that a folder's name means. A folder `test tube` or `toy_train` names an object."""
    words = [word for word in _words(name) if word not in _FILLERS]
    if len(words) != 1:
        return None
    return _SPLIT_OF.get(re.sub(r"(set|data|images)$", "", words[0]))


def split_folders(folders: Collection[str]) -> dict[str, str]:
    """Those of some sibling folders of folders that are splits. A lone `train` among other names
    is a kind of vehicle, and `cars_train` is a split only beside `cars_test`."""
    splits = {folder: split for folder in folders if (split := split_called(folder))}
    if len(set(splits.values())) > 1 or (splits and len(splits) == len(folders)):
        return splits
    splits = {folder: split for folder in folders if (split := split_mentioned(folder))}
    rests = {tuple(word for word in _words(name) if word not in _SPLIT_OF) for name in splits}
    return splits if len(rests) == 1 < len(set(splits.values())) else {}


def split_around(path: str) -> str:
    """The split that the innermost such folder above a file means, or ""."""
    return next(filter(None, map(split_called, path.split("/")[-2::-1])), "")


def split_of_list(path: str) -> str:
    """The split of a file that lists pictures, by its name or else by its folder."""
    return split_mentioned(path.rpartition("/")[2]) or split_around(path)


def split_mentioned(name: str) -> str | None:
    """The first split among the words of a file's name, such as instances_val2017.json."""
    return next((_SPLIT_OF[word] for word in _words(name) if word in _SPLIT_OF), None)


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
