"""Kinds of model that papers contain, each with its R0 worked out on paper, in both forms of file."""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np
import pytest

from workbench.model.file import model_from_text


@dataclass
class Kind:
    """`flows` holds "FROM > TO: rate", with ">>" for a new infection. `deaths` are rates per head."""

    infected: str
    initial: dict
    parameters: dict
    flows: str
    r0: float = math.nan
    deaths: dict = field(default_factory=dict)
    cautions: tuple = ()
    endemic: int = 1

    def moves(self):
        for line in filter(str.strip, self.flows.replace(";", "\n").splitlines()):
            route, rate = line.split(":")
            source, target = (name.strip() for name in route.replace(">>", ">").split(">"))
            yield source, target, rate.strip(), ">>" in route
        for names, rate in self.deaths.items():
            yield from ((name, "", f"{rate}*{name}", False) for name in names.split())

    def text(self, form="flows"):
        tables = {"initial": self.initial, "parameters": self.parameters}
        if form == "equations":
            rates, new = dict.fromkeys(self.initial, "0"), {}
            for source, target, rate, is_new in self.moves():
                if source:
                    rates[source] += f" - ({rate})"
                if target:
                    rates[target] += f" + {rate}"
                if is_new:
                    new[target] = f"{new.get(target, 0)} + {rate}"
            tables |= {"equations": rates, "new_infections": new}
        lines = ['time_unit = "day"', f"infected = {self.infected.split()!r}"]
        for table, entries in tables.items():
            lines += [f"[{table}]", *(f"{name} = {value!r}" for name, value in entries.items())]
        for k, (source, target, rate, is_new) in enumerate(self.moves() if form == "flows" else ()):
            lines += [f"[flows.flow{k}]", f"rate = {rate!r}", f"new_infection = {str(is_new).lower()}"]
            lines += [f"{key} = {name!r}" for key, name in (("from", source), ("to", target)) if name]
        return "\n".join(lines)

    def model(self, form="flows"):
        return model_from_text(self.text(form))


def leaky_vaccine(people=1.0, **changed):
    """Kribs-Zaleta and Velasco-Hernandez's SIS model with a leaky vaccine, which can bifurcate backward."""
    p = {"beta": 3.0, "c": 1.0, "mu": 0.01, "phi": 0.3, "theta": 0.01, "sigma": 0.2, "N": people} | changed
    return Kind(
        "I",
        {"S": "0.9*N", "V": 0, "I": "0.1*N"},
        p,
        """> S: mu*(S + V + I); S >> I: beta*S*I/N; V >> I: sigma*beta*V*I/N
        S > V: phi*S; V > S: theta*V; I > S: c*I""",
        p["beta"]
        / (p["mu"] + p["c"])
        * (1 - (1 - p["sigma"]) * p["phi"] / (p["mu"] + p["theta"] + p["phi"])),
        {"S V I": "mu"},
        ("backward_bifurcation",),
        2,
    )


def age_groups(groups, ageing):
    """SIR in each group, with a full contact matrix and each group's own size in the force of infection."""
    each = range(groups)
    contact = np.random.default_rng(groups).uniform(0.02, 0.2, (groups, groups))
    p = {"gamma": 0.2} | {f"c{i}_{j}": float(contact[i, j]) for i in each for j in each}
    initial = {f"{c}{i}": v for i in each for c, v in (("S", 1000 * (i + 1) - 1), ("I", 1), ("Z", 0))}
    flows = []
    for i in each:
        force = " + ".join(f"c{i}_{j}*I{j}/(S{j} + I{j} + Z{j})" for j in each)
        flows += [f"S{i} >> I{i}: S{i}*({force})", f"I{i} > Z{i}: gamma*I{i}"]
    sizes, out = 1000.0 * np.arange(1, groups + 1), 0.2 * np.eye(groups)
    if ageing:
        rates = np.linspace(0.002, 0.001, groups)
        p |= {"b": 50.0, "mu": 1e-4} | {f"a{i}": float(rates[i]) for i in each}
        older = {f"{c}{i}": f"{c}{i + 1}" if i + 1 < groups else "" for i in each for c in "SIZ"}
        flows += ["> S0: b", *(f"{n} > {to}: a{n[1:]}*{n}; {n} > : mu*{n}" for n, to in older.items())]
        leaving = np.diag(rates + 1e-4) - np.diag(rates[:-1], -1)
        sizes, out = np.linalg.solve(leaving, 50 * np.eye(groups)[0]), out + leaving
    r0 = abs(np.linalg.eigvals(sizes[:, None] * contact / sizes @ np.linalg.inv(out))).max()
    return Kind(" ".join(f"I{i}" for i in each), initial, p, "\n".join(flows), r0, endemic=int(ageing))


def stages(count):
    """A chain of infectious stages, each with its own rates."""
    each = range(count)
    beta, onward = np.linspace(0.05, 0.3, count), np.linspace(1, 2, count)
    everyone = " + ".join(["S", "R", *(f"I{k}" for k in each)])
    flows = ["> S: b", f"S >> I0: S*({' + '.join(f'beta{k}*I{k}' for k in each)})/({everyone})"]
    flows += [f"I{k} > {f'I{k + 1}' if k + 1 < count else 'R'}: g{k}*I{k}" for k in each]
    initial = {"S": 1e8, "R": 0} | {f"I{k}": 1 for k in each}
    return Kind(
        " ".join(f"I{k}" for k in each),
        initial,
        {"b": 1e5, "mu": 1e-3}
        | {f"{n}{k}": float(v[k]) for k in each for n, v in (("beta", beta), ("g", onward))},
        "\n".join(flows),
        float((beta / onward * np.cumprod(onward / (onward + 1e-3))).sum()),
        {" ".join(initial): "mu"},
    )


def random_kind(random):
    """Up to three susceptible classes and five infected stages, with random routes among them."""
    healthy = [f"S{k}" for k in range(random.integers(1, 4))]
    ill = [f"I{k}" for k in range(random.integers(1, 6))]
    everyone, rates, flows = [*healthy, *ill, "Z"], {}, []

    def add(route, shape, size=1.0):
        rates[f"k{len(rates)}"] = float(size * random.lognormal(-1, 1))
        flows.append(f"{route}: k{len(rates) - 1}*{shape}")

    add("> S0", "1")
    for name in everyone:
        add(f"{name} > ", name, 0.3)
    for source, target in itertools.pairwise(everyone):
        if (source in ill) == (target in ill) or target == "Z":
            add(f"{source} > {target}", source)
    for source, target in random.choice(everyone, (random.integers(5), 2)):
        if source != target and (source in ill or target not in ill) and (source in ill or target != "Z"):
            add(f"{source} > {target}", source)
    for k in range(random.integers(1, 5)):
        source, target, by = random.choice(healthy), random.choice(ill) if k else "I0", random.choice(ill)
        crowding = random.choice(["1", f"({' + '.join(everyone)})", f"(1 + {by})"])
        add(f"{source} >> {target}", f"{source}*{by}/{crowding}", 4)
    return Kind(" ".join(ill), dict.fromkeys(everyone, 1), rates, "\n".join(flows))


_SIR = {"S": 990, "I": 10, "R": 0}
_RATES = {"b": 20.0, "mu": 0.02, "beta": 0.001, "gamma": 0.3}
_OPEN = "> S: b; I > R: gamma*I\n"
_DIE = {"S I R": "mu"}

KINDS = {
    "vertical transmission": Kind(
        "I",
        _SIR,
        _RATES | {"q": 0.4},
        "> S: mu*(S + R) + (1 - q)*mu*I; >> I: q*mu*I; S >> I: beta*S*I; I > R: gamma*I",
        (1 + 0.4 * 0.02) / 0.32,
        _DIE,
    ),
    "reservoir": Kind(
        "I W",
        _SIR | {"W": 1e6},
        _RATES | {"a": 0.5, "K": 1e9, "xi": 1e5, "d": 0.1},
        _OPEN + "S >> I: beta*S*I + a*S*W/(K + W); > W: xi*I; W > : d*W",
        (1 + 0.5 * 1000 * 1e5 / 1e9 / 0.1) / 0.32,
        _DIE,
    ),
    "unlisted reservoir that grows": Kind(
        "I",
        _SIR | {"W": 50},
        _RATES | {"a": 1e-4, "K": 1e4, "xi": 2.0, "d": 0.3, "r": 0.1},
        _OPEN + "S >> I: a*S*W; > W: xi*I + r*W*(1 - W/K); W > : d*W",
        0.1 * 2 / 0.2 / 0.32,
        _DIE,
        ("unlisted_infected",),
    ),
    "shedding on recovery in a closed population": Kind(
        "I W",
        {"S": 990, "I": 10, "W": 500, "R": 0},
        {"beta": 0.001, "gamma": 0.3, "p": 0.5, "d": 0.2},
        "S >> I: beta*S*W; > W: p*gamma*I; I > R: gamma*I; W > : d*W",
        2.5,
        endemic=0,
    ),
    "logistic hosts": Kind(
        "I",
        _SIR,
        _RATES | {"r": 0.1, "K": 2000},
        "> S: r*(S + I + R)*(1 - (S + I + R)/K); S >> I: beta*S*I; I > R: gamma*I",
        1.6 / 0.32,
        _DIE,
    ),
    "aquatic stage": Kind(
        "I Y",
        _SIR | {"A": 100, "X": 100, "Y": 0},
        _RATES | {"f": 5.0, "K": 1e4, "s": 0.1, "ma": 0.15, "m": 0.1, "a": 0.2},
        _OPEN
        + """S >> I: a*S*Y/(S + I + R); X >> Y: a*X*I/(S + I + R)
        > A: f*(1 - A/K)*(X + Y); A > X: s*A; A > : ma*A""",
        math.sqrt(0.2 / 0.1 * 0.2 * 1e4 * (1 - 0.25 * 0.1 / 0.5) / 1000 / 0.32),
        _DIE | {"X Y": "m"},
    ),
    "Ricker births": Kind(
        "I",
        _SIR,
        _RATES | {"r": 0.1, "K": 1000},
        "> S: r*(S + I + R)*exp(-(S + I + R)/K); S >> I: beta*S*I; I > R: gamma*I",
        math.log(5) / 0.32,
        _DIE,
    ),
    "two strains": Kind(
        "I J",
        _SIR | {"J": 1},
        _RATES | {"beta2": 0.002, "gamma2": 0.38},
        _OPEN + "S >> I: beta*S*I; S >> J: beta2*S*J; J > R: gamma2*J",
        5,
        {"S I J R": "mu"},
        endemic=2,
    ),
    "two sexes": Kind(
        "If Im",
        {"Sf": 590, "If": 10, "Sm": 400, "Im": 0},
        {"bf": 0.9, "bm": 0.4, "gf": 0.2, "gm": 0.5},
        "Sf >> If: bf*Sf*Im/(Sm + Im); Sm >> Im: bm*Sm*If/(Sf + If); If > Sf: gf*If; Im > Sm: gm*Im",
        math.sqrt(0.9 * 0.4 / 0.1),
    ),
    "two sexes born of mothers": Kind(
        "If Im",
        {"Sf": 590, "If": 10, "Sm": 400, "Im": 0},
        {"beta": 0.001, "b": 0.05, "p": 0.4, "mu": 0.02, "g": 0.18},
        """> Sf: p*b*(Sf + If); > Sm: (1 - p)*b*(Sf + If); Sf >> If: beta*Sf*Im; Sm >> Im: beta*Sm*If
        If > Sf: g*If; Im > Sm: g*Im""",
        math.sqrt(0.4 * 0.6) / 0.2,
        {"Sf If Sm Im": "mu"},
    ),
    "saturated incidence and treatment": Kind(
        "I",
        _SIR,
        _RATES | {"k": 0.01, "r": 0.2, "h": 0.001},
        _OPEN + "S >> I: beta*S*I/(1 + k*I); I > R: r*I/(1 + h*I)",
        1 / 0.52,
        _DIE,
    ),
    "treatment with a capacity": Kind(
        "I",
        _SIR,
        _RATES | {"r": 0.8, "cap": 1.0},
        _OPEN + "S >> I: beta*S*I; I > R: min(r*I, cap)",
        1 / 1.12,
        _DIE,
        ("backward_bifurcation",),
        2,
    ),
    "leaky vaccine": leaky_vaccine(),
    "relapse from an unlisted compartment": Kind(
        "I",
        _SIR,
        _RATES | {"rho": 0.05},
        _OPEN + "S >> I: beta*S*I; R > I: rho*R",
        0.07 / (0.32 * 0.07 - 0.3 * 0.05),
        _DIE,
        ("unlisted_infected",),
    ),
    "fast and slow tuberculosis": Kind(
        "L I",
        {"S": 9e7, "L": 1e7, "I": 1e4},
        {"b": 1.6e6, "mu": 0.016, "beta": 8.0, "p": 0.1, "k": 0.002, "d": 0.3, "g": 0.2},
        """> S: b; S >> L: (1 - p)*beta*S*I/(S + L + I); S >> I: p*beta*S*I/(S + L + I)
        L > I: k*L; I > L: g*I; I > : d*I""",
        8 * (0.1 * 0.018 + 0.9 * 0.002) / (0.018 * 0.516 - 0.002 * 0.2),
        {"S L I": "mu"},
    ),
    "births b*N equal to deaths": Kind(
        "I",
        _SIR | {"V": 0},
        _RATES | {"b": 0.02, "v": 0.01},
        "> S: b*(S + I + R + V); S > V: v*S; S >> I: beta*S*I; I > R: gamma*I",
        2 / 3 / 0.32,
        {"S I R V": "mu"},
    ),
    "births b*N above deaths": Kind(
        "I",
        _SIR | {"V": 0},
        _RATES | {"b": 0.03, "v": 0.01, "beta": 0.8},
        "> S: b*(S + I + R + V); S > V: v*S; S >> I: beta*S*I/(S + I + R + V); I > R: gamma*I",
        0.8 * 0.75 / 0.32,
        {"S I R V": "mu"},
        ("disease_free_not_at_rest",),
        0,
    ),
    "tallies of cases and deaths": Kind(
        "I",
        {"C": 10, "D": 7} | _SIR,
        _RATES,
        """> S: mu*(S + I + R); S >> I: beta*S*I; > C: beta*S*I; I > R: gamma*I
        S > D: mu*S; I > D: mu*I; R > D: mu*R""",
        1 / 0.32,
    ),
    "imported infection": Kind(
        "I",
        _SIR,
        _RATES | {"eta": 0.001, "beta": 2e-4},
        _OPEN + "S >> I: (beta*I + eta)*S",
        0.2 / 0.32,
        _DIE,
        ("imported_infection",),
    ),
    "two patches with travel": Kind(
        "I J",
        {"S": 90, "I": 10, "T": 200, "J": 0},
        {"beta": 0.004, "g": 0.2, "m": 0.05},
        """S >> I: beta*S*I; T >> J: beta*T*J; I > S: g*I; J > T: g*J
        S > T: m*S; T > S: m*T; I > J: m*I; J > I: m*J""",
        3,
    ),
    "the infected alone": Kind(
        "I", {"I": 1}, {"beta": 0.5, "g": 0.2, "N": 1e8}, ">> I: beta*(N - I)*I/N; I > : g*I", 2.5
    ),
    "infection as a loss and a separate gain": Kind(
        "I",
        _SIR,
        _RATES,
        "> S: mu*(S + I + R); S > : beta*S*I; >> I: beta*S*I; I > R: gamma*I",
        1 / 0.32,
        _DIE,
    ),
    "ten closed groups": age_groups(10, ageing=False),
    "ten ageing groups": age_groups(10, ageing=True),
    "twenty-eight stages": stages(28),
}


CASES = [
    pytest.param(name, form, marks=() if form == "equations" and len(kind.initial) < 30 else pytest.mark.slow)
    for name, kind in KINDS.items()
    for form in ("flows", "equations")
]
"""Each kind in each form. The default suite takes the form that is harder to read, and the small models."""
