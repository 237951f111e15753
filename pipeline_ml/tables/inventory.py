"""A released import path. The inventory's readers live in `pipeline_ml.inventory`."""

from pipeline_ml.columns.inventory import INVENTORY, SCENARIOS
from pipeline_ml.inventory.checking import Inventory
from pipeline_ml.inventory.reading import (
    InventoryStream,
    check_inventory,
    iter_inventory,
    read_inventory,
)

__all__ = [
    "INVENTORY",
    "SCENARIOS",
    "Inventory",
    "InventoryStream",
    "check_inventory",
    "iter_inventory",
    "read_inventory",
]
