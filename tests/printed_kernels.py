"""The paper's kernel integrals, transcribed as printed: slow, one delay and frequency at a time.

Misprints are mended (the power of Rs in φ₁, the constant of ψ₂). Frequencies are in units of Rs.
"""

import numpy as np
from judge import mu, pulse

PI = np.pi


class PrintedKernels:
    def __init__(self, link, lines, f):
        self.f, self.df = f, 1 / lines
        grid = (np.arange(lines) + 0.5) / lines - 0.5
        self.f1, self.f2 = f1, f2 = np.meshgrid(grid, grid, indexing="ij")

        def s(frequency):
            return pulse(frequency, link.roll_off)

        self.outer = s(grid) ** 2
        self.direct = s(f2) * s(f1 + f2 - f) * mu(link, (f1 - f) * (f2 - f))
        self.crossed = s(f2) * s(f1 - f2 + f) * mu(link, (f1 - f2) * (f2 - f))
        self.beating = s(f1) * self.direct

    def double(self, factor):
        """|∬ beating·factor|²"""
        return abs(np.sum(self.beating * factor) * self.df**2) ** 2

    def nested(self, inner, outer_factor=1):
        """∫ |S·outer_factor|² |∫ inner df₂|² df₁"""
        inner_integral = np.sum(inner, axis=1) * self.df
        return np.sum(self.outer * outer_factor**2 * np.abs(inner_integral) ** 2) * self.df

    def phi1(self):
        return 16 / 27 * np.sum(np.abs(self.beating) ** 2) * self.df**2

    def phi2(self):
        return 16 / 81 * self.nested(self.direct)

    def phi3(self):
        return 16 / 81 * self.nested(self.crossed)

    def phi4(self):
        return 16 / 81 * self.double(1)

    def chi1(self, tau):
        angle = PI * tau * (self.f - self.f2)
        return 32 / 81 * (self.double(np.cos(angle) ** 2) - self.double(np.sin(angle) ** 2))

    def chi2(self, tau):
        angle = 2 * PI * tau * self.f1
        return 32 / 81 * (self.double(np.cos(angle)) + self.double(np.sin(angle)))

    def chi3(self, tau):
        angle = 2 * PI * tau * (self.f1 + self.f2 - self.f)
        return 32 / 81 * (self.double(np.cos(angle)) + self.double(np.sin(angle)))

    def xi1(self, tau):
        angle = PI * tau * (self.f - self.f1[:, 0])
        cosine, sine = (self.nested(self.direct, wave(angle)) for wave in (np.cos, np.sin))
        return 32 / 81 * (cosine - sine)

    def psi1(self, tau):
        angle = 2 * PI * tau * self.f2
        return 32 / 81 * sum(self.nested(self.direct * wave(angle)) for wave in (np.cos, np.sin))

    def psi2(self, tau):
        angle = 2 * PI * tau * (self.f1 - self.f2 + self.f)
        return 32 / 81 * sum(self.nested(self.crossed * wave(angle)) for wave in (np.cos, np.sin))

    def xi2(self, tau, tau2):
        x, total = self.f1 - self.f, 0
        for p, q in ((tau, tau2), (tau2 - tau, -tau), (tau - tau2, -tau2)):
            first, second = np.exp(2j * PI * p * x), np.exp(2j * PI * q * x)
            total += self.double(first + second) - self.double(first) - self.double(second)
        return 16 / 81 * total

    def psi3(self, tau, tau2):
        pairs = [
            (-tau, -tau2),
            (-tau2, -tau),
            (tau, tau - tau2),
            (tau - tau2, tau),
            (tau2 - tau, tau2),
            (tau2, tau2 - tau),
        ]
        waves = (np.exp(2j * PI * (p * self.f1 + q * self.f2)) for p, q in pairs)
        return 16 / 81 * sum(map(self.double, waves))
