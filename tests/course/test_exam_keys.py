"""Every number in the key of an examination problem, found again by another route.

The function for a problem receives only the numbers that its statement prints. It returns those
that the key adds, and asserts what the key claims in words.
"""

import itertools
import re

import numpy as np
import pytest
from numpy.linalg import det, eigvalsh, inv, solve
from pytest import approx
from scipy import integrate, linalg, optimize, stats
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import KDTree

import gmrfbook as gb
from gmrfbook_tools.exercises.files import find_exercise

PROBLEMS = [f"X{chapter}.{k}" for chapter in range(1, 15) for k in (1, 2)]
CHAIN = [(0, 1), (1, 2)]


def named(*texts):
    return set(re.findall(r"@(\w+)", " ".join(texts)))


@pytest.mark.parametrize("seed", [None, 1, 2, 3], ids="seed-{}".format)
@pytest.mark.parametrize("name", PROBLEMS)
def test_every_number_in_the_key(name, seed):
    problem = find_exercise(name)
    numbers = problem.draw(seed)
    given = named(problem.statement)
    found = globals()[name.lower().replace(".", "_")](**{key: numbers[key] for key in given})
    assert found.keys() == named(*(text for _, text in problem.solution + problem.rubric)) - given
    for key, value in found.items():
        exact = isinstance(value, int | float | np.number)
        assert numbers[key] == (approx(value, rel=1e-5) if exact else value), key


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_paper_prints_its_numbers_in_full_and_its_parts_add_up(name):
    problem = find_exercise(name)
    given = named(problem.statement)
    draws = [[problem.draw(seed)[key] for key in given] for seed in range(12)]
    assert len({str(values) for values in draws}) >= 10
    for value in np.hstack([np.hstack(values) for values in draws]):
        assert float(f"{value:.4g}") == approx(value, rel=1e-12)
    shares = re.findall(r"\((\d+) points?\)", problem.statement)
    assert sum(map(int, shares)) == problem.points == sum(share for share, _ in problem.rubric)


def values(names, numbers):
    return dict(zip(names.split(), numbers, strict=True))


def condition(covariance, target, seen, readings=None):
    """The mean and variance of one reading given others, from the covariance."""
    weights = solve(covariance[np.ix_(seen, seen)], covariance[seen, target])
    variance = covariance[target, target] - weights @ covariance[seen, target]
    return variance if readings is None else (weights @ readings, variance)


def correlations(edges, rho):
    """The correlation matrix of a tree, whose logarithms are distances along it."""
    lengths = np.zeros((len(edges) + 1,) * 2)
    lengths[tuple(np.transpose(edges))] = -np.log(rho)
    return np.exp(-shortest_path(lengths, directed=False))


def kl(covariance, null=None):
    null = None if null is None else np.atleast_2d(null)
    return gb.GaussianTest(np.atleast_2d(covariance), null).kl_divergence()


def logpdf(y, covariance):
    return stats.multivariate_normal(cov=covariance).logpdf(y)


def least(function, low, high):
    return optimize.minimize_scalar(function, bounds=(low, high), options={"xatol": 1e-10})


def pair(rho):
    return np.array([[1, rho], [rho, 1]])


def x1_1(k, y1, y2, y3):
    differences = np.eye(4) - np.roll(np.eye(4), 1, axis=1)
    precision = np.eye(4) + k * differences.T @ differences
    covariance = inv(precision)
    reduced = inv(covariance[np.ix_([0, 2, 3], [0, 2, 3])])
    assert reduced[2] == approx([-k, -k, precision[0, 0]])
    return {
        **values("diagonal reduced fill", [precision[0, 0], reduced[0, 0], -reduced[0, 1]]),
        **values("mean variance", condition(covariance, 0, [1, 2, 3], [y1, y2, y3])),
        **values("lost_mean lost_variance", condition(covariance, 0, [2, 3], [y2, y3])),
    }


def x1_2(kappa, zeta):
    full = inv(kappa * linalg.toeplitz([1, -zeta, 0]))
    assert condition(full, 1, [0, 2], [1, 1]) == approx((2 * zeta, 1 / kappa))
    return {
        **values("b3 b2 b1", eigvalsh(full)),
        **values("end middle covariance", [full[0, 0], full[1, 1], full[0, 2]]),
        "correlation": full[0, 2] / full[0, 0],
    }


def x2_1(a, b, c):
    links = np.array([[0, -a, 0, 0], [-a, 0, b, -c], [0, b, 0, 0], [0, -c, 0, 0]])
    diagonal = abs(links).sum(axis=0) + 1
    for i in list(range(4)) * 400:  # give each gauge in turn the variance 1
        diagonal[i] += 1 - 1 / inv(links + np.diag(diagonal))[i, i]
    full = inv(links + np.diag(diagonal))
    return {
        **values("rho01 rho12 rho13 rho02", full[[0, 1, 1, 0], [1, 2, 3, 2]]),
        **values("diagonal determinant", [diagonal[1], det(full)]),
        "variance": condition(full, 1, [0, 2, 3]),
    }


def x2_2(a, b, c, d, y2, y3):
    full = correlations([(0, 1), (0, 2), (1, 3), (2, 4)], [a, b, c, d])
    assert set(np.argsort(full[0])[-3:]) == {0, 1, 3}
    left = [condition(full, 0, list(two)) for two in itertools.combinations(range(1, 5), 2)]
    assert min(left) == left[0] == approx(condition(full, 0, [1, 2, 3, 4]))
    return {
        **values("rho03 rho04", full[0, 3:]),
        **values("greedy best", [condition(full, 0, [1, 3]), min(left)]),
        **values("mean variance", condition(full, 0, [3, 2], [y3, y2])),
    }


def x3_1(places):
    def graph(x):
        return gb.nearest_neighbor_graph(np.array(x, dtype=float)[:, None])

    assert list(graph(places).nearest) == [1, 2, 1, 4, 3, 4]
    tried = np.arange(places[0] - 60, places[-1] + 70) + 0.25
    joined = [x - 0.25 for x in tried if len(graph([*places, x]).edges) == 6]
    low, high = joined[0], joined[-1] + 1
    assert len(joined) == high - low and low < (places[2] + places[3]) / 2 < high
    return values("low high left right", [low, high, high - places[2], places[3] - low])


def x3_2(sensors, relays, reach):
    """Twenty simulated tori, and five standard errors."""
    rng, side, trials = np.random.default_rng(0), np.sqrt(6000 / sensors), []
    for _ in range(20):
        here, there = (side * rng.random((rng.poisson(d * side**2), 2)) for d in (sensors, relays))
        distance, relay = KDTree(there, boxsize=side).query(here)
        nearest = KDTree(here, boxsize=side).query(there)[1]
        far, favoured = distance > reach, nearest[relay] == np.arange(len(here))
        trials.append([far.mean(), favoured.mean(), far.sum() / len(there)])
    means = zip(np.mean(trials, axis=0), stats.sem(trials), strict=True)
    return {
        **values("stranded favoured distant", [approx(m, abs=5 * error) for m, error in means]),
        "needed": optimize.brentq(
            lambda d: stats.poisson.pmf(0, d * np.pi * reach**2) - 0.01, 1, 99
        ),
    }


def x4_1(K, a, b, z0, z1, z2):
    z, full = np.array([z0, z1, z2]), K * correlations(CHAIN, [a, b])

    def llr(*some):
        return logpdf(z[[*some]], np.eye(len(some))) - logpdf(z[[*some]], full[np.ix_(some, some)])

    edges = [llr(i, j) - llr(i) - llr(j) for i, j in CHAIN]
    assert edges[0] < 0 < edges[1]
    total = llr(0, 1, 2)
    return {
        **values("node0 node1 node2 edge01 edge12", [llr(0), llr(1), llr(2), *edges]),
        **values("llr favoured factor", [total, int(total < 0), np.exp(abs(total))]),
        "hers": llr(0, 1) + llr(1, 2),
        "other": int(total > 0),
    }


def x4_2(pa, pb, pc, pd, size):
    p0, p1 = np.array([0.64, 0.32, 0.02, 0.02]), np.array([pa, pb, pc, pd])
    assert p1.sum() == approx(1) and list(np.argsort(p0 / p1)) == [2, 1, 0, 3]

    def best(limit, bounds=(0, 1)):
        alarm = optimize.linprog(-p1, [p0], [limit], bounds=bounds).x
        return alarm[1], p1 @ alarm

    return {
        **values("la lb lc ld", np.log(p0) - np.log(p1)),
        **values("coin power", best(size)),
        **values("his_coin his_power", best(size, [(0, 0), (0, 1), (1, 1), (1, 1)])),
        "gained": best(size + 0.01)[1] - best(size)[1],
    }


def x5_1(density, K, M, a):
    def edges(peak):
        exponent = gb.error_exponent(K, lambda r: peak * np.exp(-a * r**2), density=density)
        return exponent - kl(K)

    leading = edges(1e-3) * (M / 1e-3) ** 2
    assert leading == approx(edges(M), rel=0.15)  # the correlation is weak enough
    return {
        "squares": gb.edge_limit(lambda r: (M * np.exp(-a * r**2)) ** 2, density=density),
        **values("nodes edges D", [kl(K), leading, kl(K) + leading]),
        "more": approx(np.log(10) / (kl(K) + leading), abs=0.501),
    }


def x5_2(windy, calm, p, strict, lax):
    def exponent(limit, n=1e14):
        """The best of many ways to share out the false alarms, with exact χ² thresholds."""

        def of_day(K, size):  # so far out, a tail has the exponent of the density
            return np.inf if size >= 1 else -stats.chi2.logpdf(stats.chi2.isf(size, n) / K, n) / n

        shares = np.linspace(0.02, 0.98, 25) * limit
        return max(min(of_day(windy, s / p), of_day(calm, (limit - s) / (1 - p))) for s in shares)

    return {
        **values("D_windy D_calm", [exponent(strict), exponent(lax)]),
        "average": kl(np.diag([windy] * round(100 * p) + [calm] * round(100 - 100 * p))) / 100,
    }


def x6_1(K, strong, weak):
    def exponent(a, b, ratio=K):
        return kl(ratio * np.array([[1, a, a * b], [a, 1, b], [a * b, b, 1]])) / 3

    D, best, poor, none = (
        exponent(a, b) for b, a in [(weak, strong), (0, strong), (weak, 0), (0, 0)]
    )
    assert best > D > none > poor
    full = correlations(CHAIN, [strong, weak])
    difference = eigvalsh(K * pair(strong))[0]
    assert difference < 0.5
    return {
        **values("D best independent difference", [D, best, none, difference]),
        **values("of_strong of_weak", [3 * (best - none), 3 * (poor - none)]),
        **values("u v", [(np.trace(inv(full)) - 3) / 6, -np.log(det(full)) / 3]),
        "crossover": optimize.brentq(lambda k: exponent(strong, weak, k) - kl(k), 2, 20),
    }


def x6_2(density, M, a, u, v, other):
    """The statement rounds the edge moments to three places, which moves the answers a little."""

    def exponent(K, decay=a, density=density):
        return gb.error_exponent(K, gb.Exponential(M, decay), density=density)

    assert gb.edge_moments(gb.Exponential(M, a), density=density) == approx((u, v), abs=6e-4)
    hardest = least(exponent, 1, 10)
    found = [exponent(1), hardest.x, hardest.fun, exponent(1) / hardest.fun]
    return {
        **values("hers hardest least factor", [approx(each, rel=5e-3) for each in found]),
        "matching": optimize.brentq(lambda d: exponent(0.33, other, d) - exponent(0.33), 1, 200),
    }


def x7_1(zeta, snr):
    full = inv(linalg.circulant([1, -zeta, 0, 0, 0, -zeta]))
    field = full / full[0, 0]
    b = eigvalsh(field)
    D, independent = kl(np.eye(6) + snr * field) / 6, kl(1 + snr)
    assert snr * b.max() < 1 and independent < D
    assert kl(np.eye(6) + 1000 * field) / 6 < kl(1001)
    return {
        **values("kappa rho D independent", [inv(field)[0, 0], field[0, 1], D, independent]),
        **values("b3 b2 b1 b0", b[[0, 1, 3, 5]]),
    }


def x7_2(p, high, snr):
    modes, eye = stats.ortho_group.rvs(20, random_state=0), np.eye(20)
    kept = modes[:, : round(20 * p)] @ modes[:, : round(20 * p)].T
    low = optimize.brentq(lambda b: np.trace(high * kept + b * (eye - kept)) - 20, 0, high)
    field = high * kept + low * (eye - kept)

    def error(weights):
        lost = eye - weights
        return np.trace(lost @ field @ lost.T + weights @ weights.T / snr) / 20

    wiener, constant = error(solve(field + eye / snr, field)), least(lambda w: error(w * eye), 0, 1)
    information = [np.log(det(eye + snr * each)) / 40 for each in (field, eye)]
    assert wiener < constant.fun and information[0] < information[1]
    return {
        **values("low wiener low_pass constant", [low, wiener, error(kept), constant.fun]),
        **values("information independent", information),
    }


def x8_1(E, link):
    network = gb.LatticeNetwork(E, 1000, half_width=5, link_energy=link)
    designs = [network.design(m) for m in (1, 2, 3)]
    per_joule = least(lambda x: -kl(1 + x) / x, 1, 5)
    bound = -per_joule.fun * (E - network.relay_energy(4))
    assert network.design(4).total_kl < bound < designs[1].total_kl
    assert designs[1].total_kl > max(designs[0].total_kl, designs[2].total_kl)
    assert 37 < E / per_joule.x < 65
    return {
        **values("rule bound", [approx(E / per_joule.x, rel=2e-3), approx(bound, rel=1e-3)]),
        **values("R1 R2 R3 R4", [network.relay_energy(m) for m in (1, 2, 3, 4)]),
        **values("x1 x2 x3", [design.snr for design in designs]),
        **values("KL1 KL2 KL3", [design.total_kl for design in designs]),
    }


def x8_2(zeta, rho, hop, sensing, m):
    def hops(side):
        return abs(np.indices((side, side)) - side // 2).sum()

    field, side = gb.SFCAR(zeta), 2 * m + 1
    assert field.edge_correlation == approx(rho, abs=5e-4) and side % 3 == 0
    return {
        "variance": approx(field.conditional_variance, abs=5e-4),
        "least": next(k for k in range(99) if hop * hops(2 * k + 1) > sensing * (2 * k + 1) ** 2),
        **values("ratio small", [sensing / hop, side // 3 // 2]),
        **values("whole ninth", [hops(side), hops(side // 3)]),
        "limit": hop * (hops(side) / 9 - hops(side // 3)),
    }


def x9_1(K, rho, size, z):
    full = np.kron(np.eye(2), K * pair(rho))
    test, form = gb.GaussianTest(full), inv(full) - np.eye(4)
    c, tau, deviation = test.llr(np.zeros(4)), test.threshold(size), np.linalg.norm(form) / 2**0.5
    normal = test.kl_divergence() + z * deviation
    assert z == approx(stats.norm.ppf(size), abs=5e-4) and normal < tau < c
    null, leak = (eigvalsh(each)[[0, 3]] * [-1, 1] for each in (form, form @ full))
    assert null[1] > null[0]
    return {
        **values("K2 K1", eigvalsh(K * pair(rho))),
        **values("alpha0 beta0 alpha1 beta1", [*null, *leak]),
        **values("c tau x miss", [c, tau, c - tau, np.exp(test.log_miss_probability(size))]),
        **values("mean deviation normal", [test.kl_divergence(), deviation, normal]),
    }


def x9_2(n, K):
    def normal_law(count):
        law = stats.chi2(count)
        return count * kl(K), law.std() * (1 - 1 / K) / 2

    def approximate(count, z):  # the threshold, less the logarithm of the density there
        mean, deviation = normal_law(count)
        return mean + z * deviation - stats.norm.logpdf(mean + z * deviation, mean, deviation)

    def exact(count, size):
        return -gb.GaussianTest(K * np.eye(count)).log_miss_probability(size)

    joint, room = approximate(n, -1.645), approximate(n / 2, -1.96)
    one, half = exact(n, 0.05), exact(n // 2, 0.025)
    assert (joint, room) == approx((one, half), rel=0.15)
    margin = 2 * 1.96 * normal_law(n / 2)[1] - 1.645 * normal_law(n)[1]
    factors = [approx(np.exp(gap), abs=0.501) for gap in (joint - 2 * room, one - 2 * half)]
    return {
        **values("D halved KL sigma", [kl(K), kl(K) / 2, *normal_law(n)]),
        **values("joint room either factor exact", [joint, room, 2 * room, *factors]),
        **values("margin returned", [margin, margin - joint + 2 * room]),
    }


def x10_1(rho, s, eta):
    def designs(noise):
        null = pair(rho) + noise * np.eye(2)
        leak = null + np.diag([s, 0])
        one, ratio = linalg.eigvalsh(leak, null)
        assert one == approx(1)
        return ratio, kl(leak, null), kl(leak[0, 0] * np.eye(2), null[0, 0] * np.eye(2))

    clean, noisy = designs(0), designs(eta)
    assert clean[1] > clean[2] and noisy[1] < noisy[2]
    return {
        **values("ratio sealed singles noisy_ratio noisy_sealed noisy_singles", clean + noisy),
        **values("weight left", condition(pair(rho) + eta * np.eye(2), 0, [1], [1])),
        "single_ratio": optimize.brentq(lambda K: 2 * kl(K) - noisy[2], 1, 9),
    }


def x10_2(K, eta, top, size):
    assert top == approx(1 + eta)
    noise, law = np.linspace(0, eta, 9), stats.chi2(2)
    h, robust = law.isf(size), stats.chi2.isf(size, 2, scale=1 + noise).max()
    worst = min(kl(K + leak, 1 + null) for leak in noise for null in noise)
    known = kl(K + eta, 1 + eta)
    assert worst < known
    ratios = [optimize.brentq(lambda k, D=D: kl(k) - D, 1, 99) for D in (worst, known)]
    return {
        **values(
            "h robust worst known worst_ratio known_ratio", [h, robust, worst, known, *ratios]
        ),
        **values(
            "missed actual miss",
            [law.cdf(h), law.sf(h / (1 + noise)).max(), law.cdf(robust / (K + noise)).max()],
        ),
    }


def x11_1(hub, leaves, sigma):
    y = np.array([hub, *leaves])
    shuffled = stats.zscore(list(itertools.permutations(y)), axis=1)
    moran = (shuffled[:, :1] * shuffled[:, 1:]).mean(axis=1)
    pvalue = np.mean(moran >= moran[0] - 1e-12)

    def likelihood(rho):
        return gb.TreeGMRF([(0, k) for k in range(1, 5)], [rho] * 4, [sigma**2] * 5).logpdf(y)

    assert y.min() > 0 and pvalue > 0.2
    return {
        **values(
            "average variance moran pvalue rank", [y.mean(), y.var(), moran[0], pvalue, 5 * pvalue]
        ),
        "score": (likelihood(1e-5) - likelihood(-1e-5)) / 2e-5,
    }


def x11_2(m, sums, differences, x):
    rest = differences - 2 * x**2
    S, T = np.sqrt(sums / (m - 1)), np.sqrt(rest / (m - 1))
    pairs = np.array([[(S - T) / 2**0.5, (S + T) / 2**0.5]] * (m - 1) + [[x, -x]])

    def fit(data, low=0.0, high=0.99):
        def variance(rho):
            return np.mean(data * solve(pair(rho), data.T).T)

        best = least(lambda rho: -logpdf(data, variance(rho) * pair(rho)).sum(), low, high)
        return variance(best.x), best.x, -best.fun

    (variance, rho, top), new = fit(pairs), fit(pairs[:-1])
    residual = solve(np.linalg.cholesky(new[0] * pair(new[1])), pairs[-1])[1]
    rise = top - fit(pairs, 0, 1e-12)[2]
    assert rise > 2 * 1.92 and residual < -4
    return {
        **values("variance rho rise new_variance new_rho", [variance, rho, rise, *new[:2]]),
        **values("rest residual", [np.sum(np.diff(pairs[:-1]) ** 2) / 2, residual]),
    }


def x12_1(k, places, budget):
    points = np.column_stack([[0, *places], np.zeros(k + 1)])
    routing, aggregation = (
        gb.fusion_plan(points, scheme, center=0).energy for scheme in ("shortest_path", "aggregate")
    )
    tree = np.sum(gb.minimum_spanning_tree(points).lengths ** 2)
    energies = [
        2 * np.sum(np.diff([*np.linspace(0, places[0], count + 2), *places[1:]]) ** 2)
        for count in range(9)
    ]
    rafts = next(count for count, energy in enumerate(energies) if energy <= budget)
    assert energies[rafts] < tree and energies[0] == approx(aggregation)
    return {
        **values("width routing aggregation tree", [places[0], routing, aggregation, tree]),
        "steps": len(np.diff(places)),
        **values("rafts energy one_fewer", [rafts, energies[rafts], energies[rafts - 1]]),
    }


def x12_2(K, rho, eta, y0, y1, y2):
    field, y = K * correlations(CHAIN, [rho, rho]), np.array([y0, y1, y2])
    joint = np.block([[field, field], [field, field + eta * np.eye(3)]])
    (x0, variance), (x1, _) = (condition(joint, i, [3, 4, 5], y) for i in (0, 1))
    pinned = condition(joint, 1, [0, 4, 5], [0, y1, y2])  # sensor 1, given that X_0 = 0
    d0, d1 = eta / variance, eta / pinned[1]
    J = np.eye(3) + eta * inv(field)
    return {
        **values("end middle link", [J[0, 0], J[1, 1], J[0, 1]]),
        **values("x0 x1 variance d0 m0 d1 m1", [x0, x1, variance, d0, d0 * x0, d1, d1 * pinned[0]]),
    }


def x13_1(a, c):
    full = linalg.toeplitz([1, a, c])
    one, other = correlations(CHAIN, [a, a]), correlations([(0, 1), (0, 2)], [a, c])
    assert kl(one, full) < kl(other, full)
    return {
        **values("near far both", [condition(full, 2, seen) for seen in ([1], [0], [0, 1])]),
        **values("determinant first second", [det(full), kl(one, full), kl(other, full)]),
        **values("ends adjacent", [one[0, 2], other[1, 2]]),
    }


def x13_2(mu, sigma, nu, M, reach, r1, r2, y1, y2):
    x = np.array([0, -r1, r2, -r1])  # the farm, the stations, and a place beside the first
    R = gb.Matern(M, 1 / reach)(abs(x - x[:, None]))
    np.fill_diagonal(R, 1)
    A = inv(R[:3, :3])
    weights, d = -A[0, 1:] / A[0, 0], 1 / A[0, 0]
    law = stats.norm(mu + weights @ [y1 - mu, y2 - mu], sigma * np.sqrt(d))
    beside, variance = condition(sigma**2 * R, 3, [1], [y1 - mu])
    assert stats.t.sf(3.291 * np.sqrt(nu / (nu - 2)), nu) > stats.norm.sf(3.291)
    return {
        **values("c1 c2 between b1 b2 d", [R[0, 1], R[0, 2], R[1, 2], *weights, d]),
        **values("estimate bar", [law.mean(), law.std()]),
        **values("low high", [approx(end, abs=1e-3) for end in law.interval(0.95)]),
        **values("beside beside_bar", [mu + beside, np.sqrt(variance)]),
    }


def x14_1(rho, mu1, mu2, wanted):
    mu = np.array([mu1, mu2])
    weights = solve(pair(rho), mu)
    d, n = np.linalg.norm(solve(np.linalg.cholesky(pair(rho)), mu)), 1e10
    assert weights[1] < 0

    def overlap(s):
        def tilted(y):
            return np.exp(-((1 - s) * y**2 + s * (y - d) ** 2) / 2) / np.sqrt(2 * np.pi)

        return np.log(integrate.quad(tilted, -20, 20)[0])

    level = optimize.brentq(lambda h: stats.norm.logsf(h) / n + wanted, 0, d * n**0.5)
    return {
        **values("w1 w2 deflection chernoff", [*weights, d**2, -least(overlap, 0, 1).fun]),
        "best": -stats.norm.logcdf(level - d * n**0.5) / n,
    }


def x14_2(n, energy):
    z = np.sqrt(energy / n)
    fit = least(lambda k: 2 * n * (stats.norm.logpdf(z) - stats.norm.logpdf(z, 0, k**0.5)), 1, 9)
    assert 2.71 < -fit.fun < 3.84 and stats.chi2.sf(energy, n) < 0.05
    return values("estimate statistic", [fit.x, -fit.fun])
