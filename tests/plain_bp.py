"""Belief propagation as the papers write it: float64, in the log domain, one edge at a time.

It shares no code with the kernels. Arrays carry a last axis of shots only to be quick enough.
"""

import numpy as np

LLR_MAX = 29


def sum_product(others, _gain):
    product = np.prod(np.tanh(np.array(others) / 2), axis=0)
    with np.errstate(divide="ignore"):
        return np.clip(2 * np.arctanh(product), -LLR_MAX, LLR_MAX)


class PlainBp:
    """Plain BP. Subclasses change `posterior`, `prepare` or `check_rule`."""

    check_rule = staticmethod(sum_product)

    def __init__(self, problem, shots, alpha=1.0, order=None):
        self.alpha, self.order = alpha, order
        self.matrix = problem.detector_matrix.toarray()
        self.syndrome = shots.detectors.T.astype(int)
        self.size = len(shots)
        self.bits = np.split(np.arange(problem.num_bits), problem.bit_starts[1:-1])
        self.weakest = 0 if shots.erasures is None else 0.01
        self.prior, self.odd, self.checks_of = [], {}, []
        self.faults_of = [[] for _ in self.matrix]
        for j, bits in enumerate(self.bits):
            chances = problem.priors[j, : 2 ** len(bits)]
            with np.errstate(divide="ignore"):
                llrs = np.minimum(np.log(chances[0] / chances[1:]), 1e6)
            prior = np.repeat(llrs[:, None], self.size, axis=1)
            if shots.erasures is not None:
                prior[:, shots.erasures[:, j] == 1] = 0
            self.prior.append(prior)
            outcomes = (np.arange(1, len(chances))[:, None] >> np.arange(len(bits))) & 1
            self.checks_of.append(np.flatnonzero(self.matrix[:, bits].any(axis=1)))
            for i in self.checks_of[j]:
                self.odd[i, j] = outcomes @ self.matrix[i, bits] % 2 == 1
                self.faults_of[i].append(j)
        self.original = [prior.copy() for prior in self.prior]
        self.belief = [prior.copy() for prior in self.prior]
        self.to_check = {(i, j): self.message(self.prior[j], i, j) for i, j in self.odd}
        self.gain = np.ones(self.syndrome.shape)
        self.residual = self.syndrome
        self.decision = np.zeros((problem.num_bits, self.size), int)
        self.age = 0

    def message(self, llrs, i, j):
        """Equation 5 of Chen et al., clipped as in equation 15 of Kuo and Ouyang."""
        odd = self.odd[i, j]
        even = np.vstack([np.zeros((1, self.size)), -llrs[~odd]])
        llr = np.logaddexp.reduce(even, axis=0) - np.logaddexp.reduce(-llrs[odd], axis=0)
        return np.where(llr < 0, -1, 1) * np.clip(np.abs(llr), self.weakest, LLR_MAX)

    def reply(self, i, j):
        others = [self.to_check[i, other] for other in self.faults_of[i] if other != j]
        others = others or [np.full(self.size, np.inf)]
        return (-1) ** self.syndrome[i] * self.check_rule(others, self.gain[i])

    def posterior(self, j, total):
        return self.prior[j] + total / self.alpha

    def prepare(self):
        pass

    def iterate(self):
        self.prepare()
        if self.order is None:
            replies = {(i, j): self.reply(i, j) for i, j in self.odd}
        for j in range(len(self.bits)) if self.order is None else self.order(self.age):
            if self.order is not None:
                replies = {(i, j): self.reply(i, j) for i in self.checks_of[j]}
            terms = {i: self.odd[i, j][:, None] * replies[i, j] for i in self.checks_of[j]}
            self.belief[j] = self.posterior(j, sum(terms.values()) + 0 * self.prior[j])
            for i, term in terms.items():
                self.to_check[i, j] = self.message(self.belief[j] - term, i, j)
            outcome = np.argmin(np.vstack([np.zeros(self.size), self.belief[j]]), axis=0)
            self.decision[self.bits[j]] = (outcome >> np.arange(len(self.bits[j]))[:, None]) & 1
        self.residual = (self.syndrome + self.matrix @ self.decision) % 2
        self.age += 1

    def run(self, cap):
        """Corrections, convergence flags and iteration counts."""
        correction = np.zeros_like(self.decision)
        done, iterations = np.zeros(self.size, bool), np.zeros(self.size, int)
        while self.age < cap and not done.all():
            self.iterate()
            correction[:, ~done] = self.decision[:, ~done]
            iterations += ~done
            done |= ~self.residual.any(axis=0)
        return correction.T, done, iterations


class EwaInit(PlainBp):
    def posterior(self, j, total):
        return self.alpha * self.prior[j] + (1 - self.alpha) * self.belief[j] + total


class Momentum(PlainBp):
    def __init__(self, *arguments, gamma=0.0, **options):
        super().__init__(*arguments, **options)
        self.gamma, self.step = gamma, [0] * len(self.bits)

    def posterior(self, j, total):
        gradient = self.belief[j] - self.prior[j] - total
        self.step[j] = self.gamma * self.step[j] + (1 - self.gamma) * gradient
        return self.belief[j] - self.alpha * self.step[j]


class AdaGrad(PlainBp):
    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.squares = [0] * len(self.bits)

    def posterior(self, j, total):
        gradient = self.belief[j] - self.prior[j] - total
        self.squares[j] = self.squares[j] + gradient**2
        if self.age == 0:
            return self.prior[j] + total
        return self.belief[j] - self.alpha * gradient / np.sqrt(self.squares[j] + 1e-8)


class Ots(EwaInit):
    def __init__(self, *arguments, period, bias=20, **options):
        super().__init__(*arguments, **options)
        self.period, self.bias = period, bias
        self.changes = np.zeros((len(self.bits), self.size), int)
        self.before = self.decision.copy()

    def prepare(self):
        self.changes += [(self.decision[b] != self.before[b]).any(axis=0) for b in self.bits]
        self.before = self.decision.copy()
        if self.age == 0 or self.age % self.period:
            return
        self.prior = [prior.copy() for prior in self.original]
        ranked = [np.sort(np.vstack([np.zeros(self.size), q]), axis=0) for q in self.belief]
        reliability = np.array([q[1] - q[0] for q in ranked])
        for shot in range(self.size):
            most = np.flatnonzero(self.changes[:, shot] == self.changes[:, shot].max())
            wavering = most[np.argmin(reliability[most, shot])]
            self.changes[wavering, shot] = 0
            for j in (wavering, np.argmin(reliability[:, shot])):
                self.prior[j][np.argmin(self.belief[j][:, shot]), shot] = -self.bias


def adaptive(attempts, cap):
    """The result of the first of these decoders to converge, with all their iterations."""
    correction, done, iterations = None, None, 0
    for decoder in attempts:
        found, converged, used = decoder.run(cap)
        if correction is None:
            correction, done = found, np.zeros_like(converged)
        correction[~done] = found[~done]
        iterations = iterations + used * ~done
        done |= converged
    return correction, done, iterations


class Sagms(PlainBp):
    """Equations 6 to 8 of Cordova et al."""

    def __init__(self, *arguments, least, most, eta=1.0, **options):
        super().__init__(*arguments, **options)
        self.least, self.most, self.eta = least, most, eta

    @staticmethod
    def check_rule(others, gain):
        signs = np.prod(np.where(np.array(others) < 0, -1, 1), axis=0)
        return signs * gain * np.minimum(np.abs(others).min(axis=0), LLR_MAX)

    def prepare(self):
        ramp = self.most - (self.most - self.least) * self.residual.mean(axis=0)
        self.gain = ramp * np.where(self.residual, self.eta, 1)
