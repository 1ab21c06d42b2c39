"""The mean-variance frontier of a long-only portfolio, on a synthetic market.

Run `python portfolio.py`, or `pyomo-mos solve portfolio.py`.
"""

import numpy as np
import pyomo.environ as pyo

import pyomo_mos as mos

FACTORS = 8


def market(assets: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Expected returns, factor loadings and each asset's own variance."""
    rng = np.random.default_rng(0)
    loadings = rng.normal(0.03, 0.05, (assets, FACTORS))
    own_variance = rng.uniform(0.1, 0.3, assets) ** 2
    returns = 0.02 + 0.2 * loadings.sum(axis=1) + rng.normal(0, 0.02, assets)
    return returns, loadings, own_variance


def create_model(assets: int = 500) -> pyo.ConcreteModel:
    returns, loadings, own_variance = market(assets)
    covariance = (loadings @ loadings.T + np.diag(own_variance)).tolist()

    m = pyo.ConcreteModel("portfolio")
    m.assets = pyo.RangeSet(0, assets - 1)
    m.share = pyo.Var(m.assets, bounds=(0, 1))
    m.fully_invested = pyo.Constraint(expr=sum(m.share.values()) == 1)
    m.variance = pyo.Objective(
        expr=sum(covariance[i][j] * m.share[i] * m.share[j] for i in m.assets for j in m.assets)
    )
    m.expected_return = pyo.Objective(
        expr=sum(float(returns[i]) * m.share[i] for i in m.assets), sense=pyo.maximize
    )
    return m


if __name__ == "__main__":
    print(mos.solve(create_model(), points=20))
