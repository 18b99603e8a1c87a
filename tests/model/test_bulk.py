import gc
import weakref

import pytest

import cpfjsp
from cpfjsp.model.ticks import bulk


class Loop:
    def __init__(self):
        self.itself = self
        self.rows = [[] for _ in range(2_000)]


@pytest.mark.parametrize(("many_blocks", "is_freed"), [(0, True), (10**12, False)])
def test_garbage_that_aged_unseen_is_collected_once_memory_has_grown(monkeypatch, many_blocks, is_freed):
    monkeypatch.setattr(bulk, "_MANY_OBJECTS", 1_000)
    monkeypatch.setattr(bulk, "_MANY_BLOCKS", many_blocks)
    monkeypatch.setattr(bulk, "_blocks_after_collection", 0)
    with bulk.without_collections():
        loop = weakref.ref(Loop())
    gc.collect(1)
    assert (loop() is None) == is_freed


def test_a_text_file_that_other_formats_refused_is_freed_without_a_collection(tmp_path):
    path = tmp_path / "shop.fjs"
    path.write_text("2 2\n1 2 1 3 2 4\n2 1 1 5 1 2 2\n")
    gc.collect()
    with bulk.without_collections():
        assert len(cpfjsp.read(path).orders) == 2
        assert gc.collect(0) == 0
