"""Seeded life data, and its likelihood by scipy.stats, which shares nothing with benchd's."""

import numpy as np
from scipy import stats

from benchd.reliability import LifeData


def lives(chance, dist, units, sigma):
    z = chance.normal(size=units) if dist == "lognormal" else -chance.gumbel(size=units)
    return 1000 * np.exp(sigma * z)


def suspended(life, end):
    return LifeData(np.minimum(life, end), np.where(life <= end, life, np.inf))


def checked(life, every, end):
    """Each unit is checked at multiples of `every` until it has passed `end`."""
    before = np.minimum(np.floor(life / every), np.ceil(end / every)) * every
    return LifeData(before, np.where(before < end, before + every, np.inf))


def mixed(chance, dist, units, sigma):
    """Every kind of record, with counts."""
    life, end = (lives(chance, dist, units, sigma) for _ in range(2))
    watched = suspended(life, 2 * end)
    visited = checked(life, chance.uniform(200, 900, units), 2 * end)
    seen = chance.random(units) < 0.5
    return LifeData(
        np.where(seen, watched.lower, visited.lower),
        np.where(seen, watched.upper, visited.upper),
        chance.integers(1, 4, units),
    )


def log_likelihood(data, dist, scale, sigma):
    law, shape = (stats.lognorm, sigma) if dist == "lognormal" else (stats.weibull_min, 1 / sigma)
    with np.errstate(all="ignore"):
        start, end = law.sf([data.lower, data.upper], shape, scale=scale)
        density = law.logpdf(data.lower, shape, scale=scale)
        value = data.count @ np.where(data.lower == data.upper, density, np.log(start - end))
    return value if value > -1e100 else -1e100
