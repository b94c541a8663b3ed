"""Synthetic feature vectors: objects are far apart, and the views of one are close together."""

import itertools

import numpy as np

from clp_snn_ros.memory.samples import Sample

DIM = 64

_ids = itertools.count(1)


def view(thing, number=0, spread=0.15):
    centre = np.random.default_rng(thing).normal(size=DIM)
    x = centre + spread * np.random.default_rng([thing, number, 1]).normal(size=DIM)
    return (x / np.linalg.norm(x)).astype(np.float32)


def samples(thing, count=6, start=0, **fields):
    fields = {"camera": "/head", "thumbnail": f"picture of {thing}".encode()} | fields
    return [Sample(next(_ids), view(thing, start + n), **fields) for n in range(count)]
