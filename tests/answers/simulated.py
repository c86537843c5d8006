"""Random tests with lots, three stresses or aged units, and a peer's fit of them."""

import warnings

import numpy as np

import stepstress

K = 8.617333262e-5


def random_test(seed):
    """Columns, the keywords that fit them, and the regressors for a peer."""
    random = np.random.default_rng(seed)
    size, life = int(random.integers(30, 90)), ("weibull", "lognormal")[seed % 2]
    lots, three, aged = ((seed // 2 % 7 + 1) >> bit & 1 for bit in range(3))
    columns = {"stress": random.choice([85.0, 105, 125], size)}
    regressors, slopes = [1 / (K * (columns["stress"] + 273.15))], [random.uniform(0.3, 0.9)]
    keywords = {"life": life, "relation": "arrhenius", "stress_unit": "degC"}
    if three:
        columns |= {
            "stress2": random.choice([5.0, 8], size),
            "stress3": random.choice([50.0, 85], size),
        }
        regressors += [np.log(columns["stress2"]), np.log(columns["stress3"])]
        slopes += list(random.uniform(-3, -1, 2))
        keywords["relation"] += ",power,power"
    if lots:
        columns["maker"], keywords["factor"] = np.resize(list("ABC"), size), "maker"
        regressors += [columns["maker"] == name for name in "BC"]
        slopes += list(random.normal(0, 0.6, 2))
    regressors = np.array(regressors, dtype=float).T
    regressors -= regressors.mean(axis=0)
    noise = random.normal(size=size) if seed % 2 else np.log(random.exponential(size=size))
    scale = np.exp(5 + regressors @ slopes)
    lives = scale * np.exp(random.uniform(0.3, 0.9) * noise)
    end = np.quantile(lives, random.uniform(0.7, 1))
    columns |= {"time": np.minimum(lives, end), "status": lives < end}
    if aged:
        columns["age"] = scale * random.uniform(0, 0.6, size)
    watched = columns["time"] > columns.get("age", 0)
    return (
        {name: column[watched] for name, column in columns.items()},
        keywords,
        regressors[watched],
    )


def lead_over_surpyval(seed):
    """How much higher our ln L is."""
    columns, keywords, regressors = random_test(seed)
    ours = stepstress.fit(columns, **keywords)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        from surpyval import LogNormalAFT, WeibullAFT

        time, ages = columns["time"], columns.get("age")
        window = None if ages is None else np.column_stack((ages, np.full(time.size, np.inf)))
        peer = (WeibullAFT, LogNormalAFT)[seed % 2].fit(
            x=time, Z=regressors, c=(~columns["status"]).astype(int), t=window
        )
        return ours.log_likelihood + peer.neg_ll()
