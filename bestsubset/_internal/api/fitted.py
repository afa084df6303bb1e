"""The results class. Its members are written in the folders that do their work."""

from ..storage import stored
from .members_r import ReportMembers
from .members_u import UncertaintyMembers


@stored("BestSubsetResults")
class BestSubsetResults(ReportMembers, UncertaintyMembers):
    """The models that a search kept, and the one that the criterion chose.

    `BestSubset.fit` and `bestglm` make these. The seven members with capitals are bestglm's. Members are computed on
    first use. Results can be pickled.

    Attributes
    ----------
    model : BestSubset
        The model that was fitted.

    Examples
    --------
    >>> import bestsubset as bs
    >>> cement = bs.datasets.load("cement")
    >>> res = bs.BestSubset.from_formula("y ~ .", cement).fit()
    >>> res.selected, res.proven
    (['x1', 'x2'], True)
    >>> res.predict({"x1": [7], "x2": [26]}).round(1).tolist()
    [80.1]
    >>> res.choose("AIC").selected
    ['x1', 'x2', 'x4']
    """
