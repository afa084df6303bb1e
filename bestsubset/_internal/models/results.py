"""Subclasses of statsmodels' models that know their design. Importing this module imports statsmodels.

They have statsmodels' own names, which its summaries print. Each module is imported here, so that its classes are
registered when a stored one is opened.
"""

from .absorbed import results as absorbed
from .base.results import statsmodels_results
from .classes import results as classes
from .cox import results as cox
from .glm import results as glm
from .linear import results as linear
from .statsmodels import results as adopted

__all__ = ["absorbed", "adopted", "classes", "cox", "glm", "linear", "statsmodels_results"]
