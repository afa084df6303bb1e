from ..fitter import Fitter
from ..search import Search

def eliminate(search: Search) -> Fitter | None: ...
