"""A network as the first release pickled it, with an array for each column and NaN for what was not given."""

from typing import Any

import numpy as np
import pandas as pd

from dpsc.support.arrays import Floats


def tables_of_pickle(state: dict[str, Any]) -> dict[str, Any]:
    """The arguments from which `Network` makes that network again."""
    data = vars(state["_data"])
    firms, dcs, zones = data["firms"], data["dcs"], data["zones"]
    axes = ("lon", "lat") if data["geographic"] else ("x", "y")

    def table(keys: dict[str, Any], site: str, *columns: str) -> pd.DataFrame:
        prefix = "supplier_" if site == "supplier_site" else ""
        figures = {name: data[name] for name in columns} | dict(zip([prefix + axis for axis in axes], data[site].T))
        return pd.DataFrame(keys | {name: values for name, values in figures.items() if not np.isnan(values).all()})

    owners = [firms[firm] for firm in data["owner"]]
    return {
        "firms": table({"firm": firms}, "supplier_site", "price", "order_cost", "orders_per_year"),
        "dcs": table({"dc": dcs, "firm": owners}, "dc_site", "capacity", "holding_cost", "warehousing_cost"),
        "zones": table({"zone": zones}, "zone_site"),
        "demand": _pairs("demand", data["demand"], firm=firms, zone=zones),
        "outbound": _pairs("distance", data["given_outbound"], dc=dcs, zone=zones),
        "inbound": _pairs("distance", data["given_inbound"], firm=firms, dc=dcs),
        "parameters": {name: value for name, value in vars(data["parameters"]).items() if name in state["_given"]},
    }


def _pairs(column: str, matrix: Floats, **axes: tuple[str, ...]) -> pd.DataFrame | None:
    pairs = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    rows = pd.DataFrame({column: matrix.ravel()}, index=pairs).dropna().reset_index()
    return rows if len(rows) else None
