"""Before format 3, AO kept the round of an own power function that had the highest least rate."""

from cfsweep.store.format.catalog import Catalog
from cfsweep.sweep.code_key import CodeKey, CodeKind

RUN_DIFFERENTLY = "An earlier release kept its best round, and this one calls it until it settles."


def kept_its_best_round(catalog: Catalog, key: CodeKey) -> bool:
    if key.kind is not CodeKind.SCHEME or not (version := catalog.code.get(key)):
        return False
    return catalog.schemes[key.name].is_own_method and not version.python
