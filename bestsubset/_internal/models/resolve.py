"""From the user's `family` argument to a Family."""

from __future__ import annotations

import difflib
import math
import re
import sys
from typing import Any

from ..errors import BestSubsetError
from ..problem import Family
from .base import links
from .classes.family import Multinomial, OrdinalFamily
from .classes.settings import Ordinal
from .cox.family import CoxFamily
from .cox.settings import Cox
from .glm import distributions as laws
from .glm.family import Generalized
from .glm.foreign import ForeignLaw
from .glm.quasi import Quasi
from .linear.family import Gaussian

_LAWS = (laws.Binomial(), laws.Poisson(), laws.Gamma(), laws.InverseGaussian())
_NAMED: dict[str, Family] = {
    "gaussian": Gaussian(),
    **{law.name: Generalized(law, law.default_link) for law in (*_LAWS, laws.FreeNegativeBinomial())},
    **{f"quasi{law.name}": Quasi(law, law.default_link) for law in (laws.Poisson(), laws.Binomial())},
    "ordinal": OrdinalFamily(),
    "multinomial": Multinomial(),
    "cox": CoxFamily(),
}
_OTHER_NAMES = {
    "gaussian": "normal linear ols",
    "binomial": "logistic logit bernoulli binary",
    "inverse_gaussian": "igaussian invgauss",
    "negative_binomial": "negbin negbinomial nbinom nbinom2 nb2",
    "ordinal": "polr ologit ordered",
    "multinomial": "multinom mlogit mnlogit softmax nominal",
    "cox": "coxph phreg",
}
_SPELLINGS: dict[str, Family] = {
    **{name.replace("_", ""): family for name, family in _NAMED.items()},
    **{other: _NAMED[name] for name, others in _OTHER_NAMES.items() for other in others.split()},
    "probit": Generalized(laws.Binomial(), links.Link("probit")),
    "oprobit": OrdinalFamily("probit"),
}
_NOT_OURS = {
    "lognormal": "Take log(y) as the response of a Gaussian model.",
    "loglinear": 'For counts use "poisson"; for a logged response, a Gaussian model of log(y).',
    "tweedie": "Pass sm.families.Tweedie(var_power=...).",
    "quasi": 'Use "quasipoisson" or "quasibinomial", or for another variance a statsmodels family such as Tweedie.',
    **dict.fromkeys(
        ("betabinomial", "beta", "zip", "gpoisson", "mgaussian", "nbinom1"),
        "It is not among our families. BestSubset.from_model takes any likelihood model of statsmodels.",
    ),
}
"""Advice for families that we lack, so that their names are not taken for misspellings of ours."""
_BY_RESPONSE = {"plain": "gaussian", "counts": "binomial", "survival": "cox"}


def resolve_family(family: Any, response_kind: str = "plain") -> Family:
    """Take a name, a statsmodels family, `Cox`, `Ordinal`, or None for what the kind of response suggests."""
    if family is None:
        family = _BY_RESPONSE[response_kind]
    if isinstance(family, str):
        return _named(family)
    # Whoever holds a statsmodels family has imported its module. Others should not wait for that.
    module = sys.modules.get("statsmodels.genmod.families.family")
    known = (Cox, Ordinal) if module is None else (Cox, Ordinal, module.Family)
    if isinstance(family, type) and issubclass(family, known):
        family = family()
    if isinstance(family, Cox | Ordinal):
        return family._family()
    if isinstance(family, Family):
        return family
    if not isinstance(family, known):
        raise BestSubsetError(
            f"family must be one of {', '.join(map(repr, _NAMED))}, Cox(...), Ordinal(...) or a statsmodels "
            f"family such as sm.families.Binomial(sm.families.links.Probit()), got {family!r}."
        )
    return _from_statsmodels(family, module)


def _named(given: str) -> Family:
    name = re.sub(r"[._ -]", "", given.casefold())
    if name in _SPELLINGS:
        return _SPELLINGS[name]
    advice = _NOT_OURS.get(name, f"The choices are {', '.join(map(repr, _NAMED))}.")
    # Only a slip of the keys gets a hint. A name with a part more, such as "zero_poisson", means something else.
    near = [known for known in _NAMED if known[0] == name[:1] and abs(len(known.replace("_", "")) - len(name)) <= 1]
    if name not in _NOT_OURS and (meant := difflib.get_close_matches(name, near, 1, 0.75)):
        advice = f"Did you mean {meant[0]!r}?"
    raise BestSubsetError(f"family: unknown name {given!r}. {advice}")


def _from_statsmodels(family: Any, module: Any) -> Family:
    link = links.from_statsmodels(family.link)
    law = next(
        (law for law in (laws.Normal(), *_LAWS) if isinstance(family, getattr(module, law.statsmodels_class))), None
    )
    if isinstance(family, module.NegativeBinomial):
        if not 0 < family.alpha < math.inf:
            raise BestSubsetError(f"A negative binomial's alpha must be positive and finite, got {family.alpha!r}.")
        law = laws.NegativeBinomial(float(family.alpha))
    if law is None or type(family).__module__ != module.__name__:
        return Generalized(ForeignLaw(family, law), link)
    return Gaussian() if isinstance(law, laws.Normal) and link == law.default_link else Generalized(law, link)
