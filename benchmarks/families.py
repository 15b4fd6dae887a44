"""Model families from the sciences, with random true values, units and noise, for benchmarks/starts.py."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Draw:
    """Call it for a uniform number. `x` and `y` are the units of the columns, from 1e-15 to 1e15."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng
        self.x, self.y = 10 ** rng.uniform(-15, 15, 2)
        self.rows = int(rng.integers(30, 150))

    def __call__(self, low: float, high: float) -> float:
        return self.rng.uniform(low, high)

    def even(self, low: float, high: float, rows: int = 0) -> Any:
        return np.linspace(low, high, rows or self.rows)

    def decades(self, low: float, high: float) -> Any:
        return np.geomspace(low, high, self.rows)

    def scattered(self, low: float, high: float, rows: int = 0) -> Any:
        return self.rng.uniform(low, high, rows or self.rows)


class Family(NamedTuple):
    """`truth` gives the columns, which are arrays, and the parameters, from a Draw and its two units."""

    formula: str
    truth: Callable[[Draw, float, float], dict[str, Any]]
    noise: float = 0.02  # at most, as a share of the curve's standard deviation


def _terms(term: str, count: int) -> str:
    return " + ".join(term.replace("#", str(i)) for i in range(count))


def _peaks(count: int) -> Callable[[Draw, float, float], dict[str, Any]]:
    def truth(u: Draw, x: float, y: float) -> dict[str, Any]:
        values = {"x": u.even(100, 100 + count, 60 * count) * x, "c": u(0, 1) * y}
        for i in range(count):
            values |= {f"a{i}": u(1, 5) * y, f"m{i}": (100 + i + u(0.2, 0.8)) * x, f"s{i}": u(0.04, 0.15) * x}
        return values

    return truth


# fmt: off
FAMILIES = {
    "Gompertz": Family("a*exp(-exp(mu*exp(1)/a*(lag - x) + 1))", lambda u, x, y: {
        "x": u.even(0, 24)*x, "a": u(1, 3)*y, "mu": u(0.2, 0.6)*y/x, "lag": u(2, 8)*x,
    }),
    "Bateman with a lag": Family(
        "a*ka/(ka - ke)*(exp(-ke*maximum(x - lag, 0)) - exp(-ka*maximum(x - lag, 0)))",
        lambda u, x, y: {
        "x": u.even(0, 24)*x, "a": u(1, 5)*y, "ka": u(0.6, 1.5)/x, "ke": u(0.08, 0.25)/x,
        "lag": u(0.5, 3)*x,
    }),
    "Sellmeier": Family("sqrt(1 + b1*x^2/(x^2 - c1) + b2*x^2/(x^2 - c2))", lambda u, x, y: {
        "x": u.even(0.3, 2.5)*x, "b1": u(0.8, 1.4), "c1": u(0.005, 0.02)*x*x, "b2": u(0.7, 1.2),
        "c2": u(20, 100)*x*x,
    }, 0.0005),
    "Carreau-Yasuda": Family("low + (high - low)*(1 + (lam*x)^a)^((p - 1)/a)", lambda u, x, y: {
        "x": u.decades(0.01, 1e4)*x, "low": u(0.02, 0.1)*y, "high": u(1, 3)*y, "lam": u(0.2, 3)/x,
        "a": u(1, 2.5), "p": u(0.2, 0.6),
    }, 0.005),
    "Fano": Family("a*(q + (x - x0)/w)^2/(1 + ((x - x0)/w)^2) + c", lambda u, x, y: {
        "x": u.even(500, 540)*x, "a": u(1, 3)*y, "q": u(-3, 3), "x0": u(510, 530)*x, "w": u(0.8, 3)*x,
        "c": u(0, 2)*y,
    }),
    "exponentially modified Gaussian": Family(
        "a*exp(s^2/(2*tau^2) - (x - m)/tau)*(1 + erf(((x - m)/s - s/tau)/sqrt(2)))",
        lambda u, x, y: {
        "x": u.even(0, 20)*x, "a": u(1, 3)*y, "s": u(0.3, 0.8)*x, "tau": u(1, 3)*x, "m": u(4, 9)*x,
    }),
    "damped chirp": Family("a*exp(-x/tau)*sin(w*x + b*x^2 + p)", lambda u, x, y: {
        "x": u.even(0, 10, 300)*x, "a": u(1, 3)*y, "tau": u(5, 20)*x, "w": u(3, 10)/x, "b": u(0.2, 1)/x**2,
        "p": u(-3, 3),
    }),
    "biphasic dose response": Family(
        "low + span*(f/(1 + (c1/x)^h1) + (1 - f)/(1 + (c2/x)^h2))",
        lambda u, x, y: {
        "x": u.decades(1e-3, 1e4)*x, "low": u(0, 1)*y, "span": u(2, 5)*y, "f": u(0.3, 0.7),
        "c1": u(0.02, 0.2)*x, "h1": u(0.8, 2), "c2": u(30, 300)*x, "h2": u(0.8, 2),
    }),
    "competitive inhibition": Family("v*x/(km*(1 + z/ki) + x)", lambda u, x, y: {
        "x": u.scattered(0, 20)*x, "z": u.scattered(0, 10)/y, "v": u(1, 5)*y, "km": u(1, 4)*x,
        "ki": u(1, 4)/y,
    }),
    "double slit": Family("a*(sin(b*(x - x0))/(b*(x - x0)))^2*cos(d*(x - x0))^2 + c", lambda u, x, y: {
        "x": u.even(-10, 10, 300)*x, "a": u(1, 3)*y, "b": u(0.4, 0.9)/x, "d": u(2, 6)/x, "x0": u(-1, 1)*x,
        "c": u(0, 0.3)*y,
    }),
    "Arrhenius": Family("a*exp(-b/x)", lambda u, x, y: {
        "x": u.even(290, 350)*x, "a": u(1, 9)*1e10*y, "b": u(4000, 12000)*x,
    }),
    "modified Arrhenius with a floor": Family("a*(x/300)^p*exp(-b/x) + c", lambda u, x, y: {
        "x": u.even(300, 2000), "a": u(1, 9)*y, "p": u(0.5, 2.5), "b": u(1000, 4000), "c": u(0, 1)*y,
    }, 0.002),
    "Richards": Family("k/(1 + v*exp(-r*(x - x0)))^(1/v)", lambda u, x, y: {
        "x": u.even(1950, 2020)*x, "k": u(1, 5)*y, "v": u(0.4, 3), "r": u(0.12, 0.3)/x,
        "x0": u(1975, 1995)*x,
    }),
    "Cole-Cole": Family(
        "low + step*(1 + (x*tau)^b*cos(b*pi/2))/(1 + 2*(x*tau)^b*cos(b*pi/2) + (x*tau)^(2*b))",
        lambda u, x, y: {
        "x": u.decades(1e-3, 1e3)*x, "low": u(2, 5)*y, "step": u(10, 70)*y, "tau": u(0.1, 10)/x,
        "b": u(0.5, 0.95),
    }),
    "two-site Langmuir": Family("q1*k1*x/(1 + k1*x) + q2*k2*x/(1 + k2*x)", lambda u, x, y: {
        "x": u.decades(0.01, 1000)*x, "q1": u(1, 3)*y, "k1": u(2, 10)/x, "q2": u(1, 3)*y,
        "k2": u(0.01, 0.1)/x,
    }),
    "Toth": Family("q*k*x/(1 + (k*x)^p)^(1/p)", lambda u, x, y: {
        "x": u.decades(0.01, 100)*x, "q": u(1, 3)*y, "k": u(0.5, 5)/x, "p": u(0.4, 1.2),
    }),
    "BET": Family("v*c*x/((p - x)*(1 + (c - 1)*x/p))", lambda u, x, y: {
        "x": u.even(0.02, 0.8)*x, "v": u(1, 3)*y, "c": u(20, 200), "p": u(0.9, 1.1)*x,
    }),
    "Planck": Family("a/x^5/(exp(b/x) - 1)", lambda u, x, y: {
        "x": u.even(0.2, 3)*x, "a": u(1, 3)*y*x**5, "b": u(2, 5)*x,
    }),
    "Antoine": Family("10^(a - b/(c + x))", lambda u, x, y: {
        "x": u.even(0, 120)*x, "a": u(7, 8)+np.log10(y), "b": u(1200, 1800)*x, "c": u(200, 240)*x,
    }, 0.001),
    "Steinhart-Hart": Family("1/(a + b*log(x) + c*log(x)^3)", lambda u, x, y: {
        "x": u.decades(300, 3e5), "a": u(1, 1.4)*1e-3/y, "b": u(2, 2.6)*1e-4/y, "c": u(0.7, 1.5)*1e-7/y,
    }, 0.001),
    "Ramberg-Osgood": Family("x/young + 0.002*(x/proof)^p", lambda u, x, y: {
        "x": u.even(0, 400)*x, "young": u(7e4, 2e5)*x, "proof": u(280, 360)*x, "p": u(5, 20),
    }),
    "broken line": Family("a + b*x + d*maximum(x - x0, 0)", lambda u, x, y: {
        "x": u.even(0, 10)*x, "a": u(-1, 1)*y, "b": u(-1, 1)*y/x, "d": u(1, 3)*y/x, "x0": u(2, 8)*x,
    }),
    "line with two breaks": Family("a + b*x + d*abs(x - x0) + g*abs(x - x1)", lambda u, x, y: {
        "x": u.even(0, 10)*x, "a": u(-1, 1)*y, "b": u(-1, 1)*y/x, "d": u(1, 3)*y/x, "x0": u(2, 4)*x,
        "g": u(-3, -1)*y/x, "x1": u(5, 8)*x,
    }),
    "plateau, then decay": Family("where(x < x0, top, low + (top - low)*exp(-k*(x - x0)))", lambda u, x, y: {
        "x": u.even(0, 10)*x, "x0": u(2, 5)*x, "top": u(3, 5)*y, "low": u(0, 1)*y, "k": u(0.5, 2)/x,
    }),
    "jump": Family("where(x < x0, a, b) + d*x", lambda u, x, y: {
        "x": u.even(0, 10)*x, "x0": u(1, 9)*x, "a": u(3, 5)*y, "b": u(0, 2)*y, "d": u(-0.2, 0.2)*y/x,
    }),
    "boxcar": Family("c + a*(x > x0)*(x < x1)", lambda u, x, y: {
        "x": u.even(0, 10)*x, "x0": u(1, 4)*x, "x1": u(5, 9)*x, "a": u(3, 5)*y, "c": u(0, 2)*y,
    }),
    "substrate inhibition": Family("v*x/(km + x + x^2/ki)", lambda u, x, y: {
        "x": u.decades(0.05, 200)*x, "v": u(1, 5)*y, "km": u(0.5, 3)*x, "ki": u(10, 60)*x,
    }),
    "tight binding": Family("a*((p + x + kd) - sqrt((p + x + kd)^2 - 4*p*x))/(2*p) + c", lambda u, x, y: {
        "x": u.even(0, 10)*x, "a": u(1, 3)*y, "p": u(2, 4)*x, "kd": u(0.1, 1)*x, "c": u(0, 1)*y,
    }),
    "FCS with a triplet": Family(
        "g*(1 + f/(1 - f)*exp(-x/tt))/((1 + x/td)*sqrt(1 + x/(25*td))) + c",
        lambda u, x, y: {
        "x": u.decades(1e-4, 1e3)*x, "g": u(0.1, 1)*y, "f": u(0.1, 0.3), "tt": u(0.002, 0.01)*x,
        "td": u(0.3, 3)*x, "c": y,
    }, 0.01),
    "critical exponent": Family("a*(tc - x)^b", lambda u, x, y: {
        "x": u.even(200, 299)*x, "a": u(1, 3)*y, "tc": u(299.5, 305)*x, "b": u(0.25, 0.5),
    }),
    "order parameter": Family("a*maximum(1 - x/tc, 0)^b + c", lambda u, x, y: {
        "x": u.even(10, 100)*x, "a": u(1, 3)*y, "tc": u(50, 90)*x, "b": u(0.3, 0.7), "c": u(0, 1)*y,
    }),
    "Morse": Family("d*(1 - exp(-a*(x - r)))^2 + c", lambda u, x, y: {
        "x": u.even(0.7, 5)*x, "d": u(1, 5)*y, "a": u(1, 2)/x, "r": u(1, 1.5)*x, "c": u(-100, 0)*y,
    }),
    "Birch-Murnaghan": Family(
        "e0 + 9*v0*b0/16*(((v0/x)^(2/3) - 1)^3*bp + ((v0/x)^(2/3) - 1)^2*(6 - 4*(v0/x)^(2/3)))",
        lambda u, x, y: {
        "x": u.even(16, 25)*x, "e0": u(-20, -5)*y, "v0": u(19, 22)*x, "b0": u(0.4, 1)*y/x, "bp": u(3.5, 5),
    }, 0.005),
    "Butler-Volmer": Family("j*(exp(a*(x - x0)) - exp(-b*(x - x0)))", lambda u, x, y: {
        "x": u.even(0.2, 0.6)*x, "j": u(1, 3)*y, "a": u(10, 25)/x, "b": u(10, 25)/x, "x0": u(0.35, 0.45)*x,
    }),
    "log-normal peak": Family("a/x*exp(-(log(x) - m)^2/(2*s^2))", lambda u, x, y: {
        "x": u.decades(0.05, 50)*x, "a": u(1, 3)*y*x, "m": u(0, 2)+np.log(x), "s": u(0.2, 0.8),
    }),
    "gamma variate": Family("a*(x/tp)^b*exp(b*(1 - x/tp)) + c", lambda u, x, y: {
        "x": u.even(0, 30)*x, "a": u(1, 3)*y, "tp": u(4, 10)*x, "b": u(1.5, 8), "c": u(0, 1)*y,
    }),
    "protein melting": Family(
        "(a + b*x + (c + d*x)*exp(h*(1/tm - 1/x)))/(1 + exp(h*(1/tm - 1/x)))",
        lambda u, x, y: {
        "x": u.even(290, 370)*x, "a": u(0, 1)*y, "b": u(-1, 1)*0.003*y/x, "c": u(4, 6)*y,
        "d": u(-1, 1)*0.003*y/x, "h": u(2e4, 6e4)*x, "tm": u(320, 345)*x,
    }),
    "Bass diffusion": Family("m*(p + q)^2/p*exp(-(p + q)*x)/(1 + q/p*exp(-(p + q)*x))^2", lambda u, x, y: {
        "x": u.even(0, 25)*x, "m": u(1, 3)*y*x, "p": u(0.005, 0.04)/x, "q": u(0.25, 0.6)/x,
    }),
    "Nelson-Siegel": Family("b0 + (b1 + b2)*(1 - exp(-x/tau))/(x/tau) - b2*exp(-x/tau)", lambda u, x, y: {
        "x": u.decades(0.1, 30)*x, "b0": u(3, 5)*y, "b1": u(-3, -1)*y, "b2": u(2, 5)*y, "tau": u(1, 3)*x,
    }),
    "Omori": Family("k/(c + x)^p", lambda u, x, y: {
        "x": u.decades(0.01, 100)*x, "k": u(1, 3)*y, "c": u(0.03, 0.3)*x, "p": u(0.8, 1.4),
    }, 0.005),
    "smoothly broken power law": Family("a*(x/xb)^(-p)*(1 + (x/xb)^(1/d))^((p - q)*d)", lambda u, x, y: {
        "x": u.decades(0.1, 100)*x, "a": u(1, 3)*y, "xb": u(1, 10)*x, "p": u(-1, -0.3), "q": u(0.8, 2),
        "d": u(0.2, 0.6),
    }, 0.005),
    "scaling law in two inputs": Family("c + a/x^p + b/z^q", lambda u, x, y: {
        "x": 10**u.scattered(7, 10), "z": 10**u.scattered(9, 12), "c": u(1, 2)*y, "a": u(200, 500)*y,
        "p": u(0.3, 0.4), "b": u(200, 500)*y, "q": u(0.25, 0.3),
    }, 0.005),
    "Gaussian spot": Family("a*exp(-(x - x0)^2/(2*s^2) - (z - z0)^2/(2*r^2)) + c", lambda u, x, y: {
        "x": np.repeat(u.even(0, 10, 25), 25)*x, "z": np.tile(u.even(50, 60, 25), 25)/x, "a": u(1, 3)*y,
        "x0": u(2, 8)*x, "s": u(0.4, 1.5)*x, "z0": u(52, 58)/x, "r": u(0.4, 1.5)/x, "c": u(0, 1)*y,
    }),
    "plane wave": Family("a*sin(k*x + q*z + p)", lambda u, x, y: {
        "x": np.repeat(u.even(0, 10, 25), 25)*x, "z": np.tile(u.even(0, 10, 25), 25)/x, "a": u(1, 3)*y,
        "k": u(1, 5)/x, "q": u(1, 5)*x, "p": u(-3, 3),
    }),
    "rational, 3 over 3": Family("(a + b*x + c*x^2 + d*x^3)/(1 + f*x + g*x^2 + h*x^3)", lambda u, x, y: {
        "x": u.even(0, 10)*x, "a": u(1, 2)*y, "b": u(-3, -1)*y/x, "c": u(1, 2)*y/x**2,
        "d": u(0, 0.1)*y/x**3, "f": u(-0.6, 0)/x, "g": u(0.2, 0.4)/x**2, "h": u(0.01, 0.05)/x**3,
    }, 0.003),
    "four exponentials": Family(
        "a1*exp(-k1*x) + a2*exp(-k2*x) + a3*exp(-k3*x) + a4*exp(-k4*x)",
        lambda u, x, y: {
        "x": u.decades(0.001, 300)*x, "a1": u(1, 3)*y, "k1": u(0.01, 0.03)/x, "a2": u(1, 3)*y,
        "k2": u(0.2, 0.4)/x, "a3": u(1, 3)*y, "k3": u(2, 4)/x, "a4": u(1, 3)*y, "k4": u(30, 60)/x,
    }, 0.002),
    "sine of 400 cycles": Family("a*sin(2*pi*f*x + p) + c", lambda u, x, y: {
        "x": u.even(0, 1, 5000)*x, "a": u(1, 3)*y, "f": u(300, 500)/x, "p": u(-3, 3), "c": u(-9, 9)*y,
    }, 1.0),
    "faint sine": Family("a*sin(2*pi*f*x + p) + c", lambda u, x, y: {
        "x": u.even(0, 1, 20000)*x, "a": u(1, 3)*y, "f": u(30, 5000)/x, "p": u(-3, 3), "c": u(-9, 9)*y,
    }, 10.0),
    "period on uneven Unix times": Family("a*cos(2*pi*x/period + p) + b*x + c", lambda u, x, y: {
        "x": 1.7e9+u.scattered(0, 1e6), "a": u(1, 3)*y, "period": u(1e4, 2e5), "p": u(-3, 3),
        "b": u(-3, 3)*1e-6*y, "c": u(-9, 9)*y,
    }, 0.2),
    "three sines": Family("a1*sin(w1*x + p1) + a2*sin(w2*x + p2) + a3*sin(w3*x + p3)", lambda u, x, y: {
        "x": u.even(0, 10, 400)*x, "a1": u(1, 3)*y, "w1": u(2, 20)/x, "p1": u(-3, 3), "a2": u(0.2, 1)*y,
        "w2": u(22, 50)/x, "p2": u(-3, 3), "a3": u(0.1, 3)*y, "w3": u(52, 110)/x, "p3": u(-3, 3),
    }),
    "ring-down": Family("a*exp(-g*x)*cos(w*x + p) + c", lambda u, x, y: {
        "x": u.even(0, 10, 2000)*x, "a": u(1, 3)*y, "g": u(0.5, 5)/x, "w": u(20, 300)/x, "p": u(-3, 3),
        "c": u(-1, 1)*y,
    }, 0.1),
    "wave packet": Family("a*exp(-((x - x0)/s)^2)*cos(w*(x - x0) + p)", lambda u, x, y: {
        "x": u.even(0, 10, 600)*x, "a": u(1, 3)*y, "x0": u(3, 7)*x, "s": u(0.3, 1.5)*x, "w": u(10, 60)/x,
        "p": u(-3, 3),
    }),
    "frequency modulation": Family("a*sin(w*x + b*sin(v*x))", lambda u, x, y: {
        "x": u.even(0, 10, 500)*x, "a": u(1, 3)*y, "w": u(15, 40)/x, "b": u(0.5, 3), "v": u(1, 4)/x,
    }),
    "Rabi line": Family("a*r^2/(r^2 + (x - x0)^2)*sin(sqrt(r^2 + (x - x0)^2)*t/2)^2", lambda u, x, y: {
        "x": u.even(990, 1010, 200)*x, "a": u(0.7, 1)*y, "r": u(0.7, 1.5)*x, "x0": u(997, 1003)*x,
        "t": u(2, 5)/x,
    }),
    "Airy fringes": Family("a/(1 + f*sin(k*x + p)^2)", lambda u, x, y: {
        "x": u.even(0, 10, 400)*x, "a": u(1, 3)*y, "f": u(3, 50), "k": u(1, 4)/x, "p": u(-1.5, 1.5),
    }),
    "peak of 10 rows in 20,000": Family("a*exp(-(x - m)^2/(2*s^2)) + b*x + c", lambda u, x, y: {
        "x": u.even(0, 2e4, 20000)*x, "a": u(1, 3)*y, "m": u(1e3, 19e3)*x, "s": u(1.5, 3)*x,
        "b": u(-1, 1)*2e-4*y/x, "c": u(0, 9)*y,
    }, 0.05),
    "cumulative hazard": Family("a*exp(-cumsum(k*exp(-b/x)))", lambda u, x, y: {
        "x": u.even(400, 700)*x, "a": u(1, 3)*y, "k": u(1, 5)*1e6, "b": u(9000, 10500)*x,
    }),
    "normalised peak": Family("a*exp(-abs(x - m)/s)/sum(exp(-abs(x - m)/s)) + c", lambda u, x, y: {
        "x": u.even(0, 10, 400)*x, "a": u(10, 30)*y, "m": u(2, 8)*x, "s": u(0.2, 1)*x, "c": u(0, 1)*y,
    }),
    "Voigt line": Family("a*voigt_profile(x - m, s, g) + c", lambda u, x, y: {
        "x": u.even(650, 660)*x, "a": u(1, 3)*y*x, "m": u(653, 657)*x, "s": u(0.2, 0.5)*x,
        "g": u(0.1, 0.5)*x, "c": u(0, 1)*y,
    }),
    "diode with a resistance": Family("v/r*lambertw(j*r/v*exp(x/v))", lambda u, x, y: {
        "x": u.even(0.3, 1)*x, "v": u(0.03, 0.05)*x, "r": u(1, 20)*x/y, "j": 10**u(-11, -8)*y,
    }, 0.003),
    "integrated Michaelis-Menten": Family("k*lambertw(s/k*exp((s - v*x)/k))", lambda u, x, y: {
        "x": u.even(0, 10)*x, "k": u(1, 4)*y, "s": u(5, 10)*y, "v": u(1.5, 3)*y/x,
    }),
    "Airy disc": Family("a*(2*j1(k*(x - m))/(k*(x - m)))^2 + c", lambda u, x, y: {
        "x": u.even(0, 10)*x, "a": u(1, 3)*y, "k": u(1.5, 4)/x, "m": u(3, 7)*x, "c": u(0, 1)*y,
    }),
    "drum mode": Family("a*j0(k*x)*exp(-g*x)", lambda u, x, y: {
        "x": u.even(0, 10, 200)*x, "a": u(1, 3)*y, "k": u(1, 20)/x, "g": u(0.05, 0.3)/x,
    }),
    "gamma density": Family("a*exp((k - 1)*log(x/s) - x/s - gammaln(k))", lambda u, x, y: {
        "x": u.even(0.1, 30)*x, "a": u(1, 3)*y, "k": u(2, 9), "s": u(0.7, 2)*x,
    }),
    "tailing peak": Family("a*exp(s^2*k^2/2 - k*(x - m))*erfc((m + k*s^2 - x)/(sqrt(2)*s))", lambda u, x, y: {
        "x": u.even(0, 20)*x, "a": u(1, 3)*y, "s": u(0.3, 0.8)*x, "k": u(0.3, 1)/x, "m": u(4, 9)*x,
    }),
    "skew-normal peak": Family("a*exp(-((x - m)/s)^2/2)*ndtr(b*(x - m)/s)", lambda u, x, y: {
        "x": u.even(0, 20)*x, "a": u(1, 3)*y, "m": u(7, 13)*x, "s": u(1, 3)*x, "b": u(2, 6),
    }),
    "von Mises": Family("a*exp(k*cos(x - m))/i0(k) + c", lambda u, x, y: {
        "x": u.even(0, 6.2), "a": u(1, 3)*y, "k": u(1, 20), "m": u(-3, 3), "c": u(0, 1)*y,
    }),
    "three Lorentzians": Family("c + " + _terms("a#/(1 + ((x - m#)/s#)^2)", 3), _peaks(3)),
    "eight Gaussians": Family("c + " + _terms("a#*exp(-(x - m#)^2/(2*s#^2))", 8), _peaks(8)),
}
# fmt: on
