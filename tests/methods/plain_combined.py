"""`two_sample.combined` as its docstring defines it, one labelling at a time, for continuous columns."""

from itertools import combinations

import numpy as np
from scipy import stats


def whiten(rows):
    n, p = rows.shape
    centred = rows - rows.mean(axis=0)
    s = centred.T @ centred / n
    noise = sum(np.sum((np.outer(row, row) - s) ** 2) for row in centred) / n**2
    weight = np.clip(noise / max(np.sum((s - np.eye(p)) ** 2), 1e-12), 1e-3, 1)
    values, vectors = np.linalg.eigh((1 - weight) * s + weight * np.eye(p))
    if p > n:  # only the directions in which the rows vary
        values, vectors = values[1 - n :], vectors[:, 1 - n :]
    return rows @ vectors / np.sqrt(values)


def scale(groups, p):
    logs, weights = [], []
    for rows in groups:
        n, lengths = len(rows), np.sum((rows - rows.mean(axis=0)) ** 2, axis=1)
        logs.append(np.log(lengths.sum() / (n - 1)))
        weights.append(n / (lengths.var() / lengths.mean() ** 2 + 1 / (n * p)))
    return np.dot(weights, (logs - np.average(logs, weights=weights)) ** 2)


def shape(groups):
    parts = []
    for rows in groups:
        n, centred = len(rows), rows - rows.mean(axis=0)
        centred /= np.sqrt(np.sum(centred**2) / (n - 1))
        s, q = np.cov(centred.T), np.sum(np.sum(centred**2, axis=1) ** 2) / (n - 1)
        square = (n - 1) / (n * (n - 2) * (n - 3)) * ((n - 1) * (n - 2) * np.sum(s**2) + 1 - n * q)
        parts.append((n, s, np.sum(s**2) - square))
    pairs = list(combinations(parts, 2))
    noise = sum(n1 * n2 * (b1 + b2) for (n1, _, b1), (n2, _, b2) in pairs)
    return sum(n1 * n2 * np.sum((s1 - s2) ** 2) for (n1, s1, _), (n2, s2, _) in pairs) / noise - 1


def entry_view(rows):
    rows, p = rows - rows.mean(axis=0), rows.shape[1]
    variances, pairs = (p, p * (p - 1) // 2) if p <= 64 else (min(p, 300), 600 - min(p, 300))
    own = np.argsort(-np.sum(rows**4, axis=0))[:variances]
    i, j = np.triu_indices(p, 1)
    strongest = np.argsort(-np.abs(rows.T @ rows)[i, j])[:pairs]
    i, j = np.r_[own, i[strongest]], np.r_[own, j[strongest]]
    shares = np.r_[[variances * np.log(p + 2)] * variances, np.arange(1, pairs + 1) * np.log(pairs + 2)]
    spread = np.var(rows[:, i] * rows[:, j], axis=0)

    def view(groups):
        sizes = [len(each) for each in groups]
        entries = np.array([p * s[i, j] / np.trace(s) for s in (np.cov(each.T) for each in groups)])
        return np.max(sizes @ (entries - np.average(entries, 0, sizes)) ** 2 / spread - 2 * np.log(shares))

    return view


def views(groups, orders):
    """Return the four views of each order of the pooled rows."""
    rows = np.concatenate([each - stats.trim_mean(each, 0.35) for each in groups])
    rows /= rows.std(axis=0)
    white = whiten(rows)
    lengths = np.linalg.norm(white, axis=1)
    typical = max(np.median(lengths), 0.6 * np.sqrt(np.mean(lengths**2))) * max(len(rows) / 400, 1) ** 0.5
    short = rows * np.minimum(1, 1.4 * typical / lengths)[:, None]
    white *= np.minimum(1, 3 * typical / lengths)[:, None]
    short /= short.std(axis=0)
    forms = [(lambda g: scale(g, white.shape[1]), white), (shape, short), (shape, whiten(short))]
    forms.append((entry_view(short), short))
    edges = np.cumsum([len(each) for each in groups])[:-1]
    return np.array([[view(np.split(form[order], edges)) for order in orders] for view, form in forms])


def p_value(groups, orders):
    """Return the p-value of the first of the orders."""
    score = 0
    for values in views(groups, orders):
        rarity, top = 1 / stats.rankdata(-values, "max"), np.sort(values)[::-1]
        rarity[values.argmax()] += (top[0] - top[1]) / np.mean(top[1:11] - top[10])
        score += rarity
    return np.mean(score >= score[0] - 1e-9)
