"""The columns of a result's tables, and figures drawn from them."""

import numpy as np
import pandas as pd

NETWORK_TABLES = {
    "dcs": "dc firm coalition capacity load_alone load use_alone use",
    "loads": "firm dc load_alone load lot_alone lot",
    "assignments": "firm zone dc demand base_demand distance dc_alone demand_alone distance_alone",
    "breakdown": "firm line alone together change",
    "service": "firm base_demand distance_alone distance near_alone near mid_alone mid",
}


def overall_service(service: pd.DataFrame) -> pd.Series:
    """The mean of each figure over all firms' demand."""
    figures, weight = service.drop(columns=["firm", "base_demand"]), service["base_demand"]
    return figures.mul(weight, axis=0).sum() / (weight.sum() or np.nan)
