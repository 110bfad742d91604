import pytest

from lasrepair.corrector.cache import Cache


def absent():
    raise KeyError


def test_the_least_recently_used_value_goes_first():
    cache = Cache(max_entries=9, max_bytes=10)
    cache.put("a", "A", 4)
    cache.put("b", "B", 4)
    cache.get("a", absent)
    cache.put("c", "C", 4)
    assert (cache.get("a", absent), cache.get("c", absent), cache.size) == ("A", "C", 8)
    with pytest.raises(KeyError):
        cache.get("b", absent)
    assert cache.get("b", lambda: ("B", 1)) == "B", "a failure is not remembered"


def test_an_oversized_value_is_kept_alone():
    cache = Cache(max_entries=9, max_bytes=10)
    cache.put("a", "A", 4)
    cache.put("b", "B", 40)
    assert (len(cache), cache.get("b", absent)) == (1, "B")


def test_a_value_discarded_while_it_loads_is_not_kept():
    cache = Cache(max_entries=9, max_bytes=10)
    assert cache.get("a", lambda: cache.discard("a") or ("A", 1)) == "A"
    assert len(cache) == 0


def test_only_idle_values_expire():
    cache = Cache(max_entries=9, max_bytes=10)
    cache.put("a", "A", 1)
    cache.discard_idle(3600)
    assert len(cache) == 1
    cache.discard_idle(0)
    assert (len(cache), cache.size) == (0, 0)
