"""Which sets of terms are admissible: forced terms, terms that need others, terms that exclude each other, quotas."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..kernels.rules import Rules
from ..storage import stored
from ..typing import Ints, Terms
from .quotas import Quota, extreme_model


@stored("Constraints")
@dataclass(frozen=True, eq=False)
class Constraints:
    """Rules over term numbers, closed so that one look-up gives every consequence. Build them with `closed`."""

    forced: Terms = ()
    needs: Mapping[int, frozenset[int]] = field(default_factory=dict)
    """All that a term needs, directly or not."""
    conflicts: Mapping[int, frozenset[int]] = field(default_factory=dict)
    """All that cannot enter with a term. One that needs two rivals conflicts with itself."""
    exclusive: tuple[Terms, ...] = ()
    quotas: tuple[Quota, ...] = ()
    """Set them with `with_quotas`, which also works out the two fields below."""
    filling: Terms = ()
    """The fewest terms that meet the quotas together with the forced ones."""
    fewest_left_out: int = 0
    """The fewest terms that every admissible model lacks, by the quotas and the other rules together."""

    @classmethod
    def closed(
        cls, forced: Iterable[int], needs: Mapping[int, Iterable[int]], exclusive: Iterable[Iterable[int]]
    ) -> Constraints:
        direct = {term: set(needed) for term, needed in needs.items()}
        reach = {term: frozenset(_reachable(term, direct) - {term}) for term in direct}
        bringers = _inverted(reach)
        groups = tuple(tuple(sorted(set(group))) for group in exclusive)
        conflicts: dict[int, set[int]] = {}
        for group in groups:
            for member in group:
                rivals = {t for rival in group if rival != member for t in (rival, *bringers.get(rival, ()))}
                for term in (member, *bringers.get(member, ())):
                    conflicts.setdefault(term, set()).update(rivals)
        return cls(
            forced=tuple(sorted({t for term in forced for t in (term, *reach.get(term, ()))})),
            needs={term: needed for term, needed in reach.items() if needed},
            conflicts={term: frozenset(rivals) for term, rivals in conflicts.items() if rivals},
            exclusive=groups,
        )

    def with_quotas(self, quotas: Sequence[Quota]) -> Constraints | None:
        """None if no model can keep all the rules."""
        if not quotas:
            return self
        counts = [*quotas, *(Quota(group, 0, 1) for group in self.exclusive)]
        smallest, largest = (extreme_model(self.forced, self.needs, counts, largest) for largest in (False, True))
        if smallest is None or largest is None:
            return None
        filling = tuple(term for term in smallest[0] if term not in self.forced)
        return replace(self, quotas=tuple(quotas), filling=filling, fewest_left_out=len(largest[1]))

    def renumbered(self, place: Mapping[int, int]) -> Constraints:
        """The rules among the terms that have a new number. Any other term counts as present where a rule needs it."""

        def kept(terms: Iterable[int]) -> Terms:
            return tuple(place[term] for term in terms if term in place)

        def links(lists: Mapping[int, frozenset[int]]) -> dict[int, frozenset[int]]:
            return {place[t]: frozenset(kept(others)) for t, others in lists.items() if t in place and kept(others)}

        groups = tuple(map(kept, self.exclusive))
        rules = Constraints(kept(self.forced), links(self.needs), links(self.conflicts), groups)
        quotas = [Quota(kept(t), max(least - len(t) + len(kept(t)), 0), most) for t, least, most in self.quotas]
        return rules.with_quotas([quota for quota in quotas if quota.terms]) or rules

    def shortfall(self, model: Iterable[int]) -> int:
        """How many places the quotas still want filled."""
        return sum(max(quota.least - quota.held(model), 0) for quota in self.quotas)

    def has_room_for(self, model: Iterable[int]) -> bool:
        """Whether no quota is exceeded."""
        return all(quota.held(model) <= quota.most for quota in self.quotas)

    def admits(self, terms: Iterable[int]) -> bool:
        model = set(terms)
        return self.is_on_the_way(model) and not self.shortfall(model)

    def is_on_the_way(self, terms: Iterable[int]) -> bool:
        """Whether the model keeps every rule, except that quotas may still want terms."""
        model = set(terms)
        return (
            model.issuperset(self.forced)
            and self.has_room_for(model)
            and all(
                model.issuperset(self.needs.get(term, ())) and model.isdisjoint(self.conflicts.get(term, ()))
                for term in model
            )
        )

    def widest_model(self, widths: Ints) -> Ints:
        """Upper bounds on the widths of an admissible model's terms, the widest first. No such model has more terms."""
        most = len(widths) - self.fewest_left_out
        if not self.conflicts:
            return np.sort(widths)[::-1][:most]
        possible = np.ones(len(widths), dtype=bool)
        forced = set(self.forced)
        for term, rivals in self.conflicts.items():
            possible[term] = term not in rivals and forced.isdisjoint(rivals)
        kept = []
        for group in sorted(self.exclusive, key=len, reverse=True):
            members = [term for term in group if possible[term]]
            if members:
                kept.append(widths[members].max())
                possible[members] = False
        return np.sort(np.concatenate([widths[possible], np.array(kept, dtype=widths.dtype)]))[::-1][:most]

    def compiled(self, n_terms: int) -> Rules:
        lists = (self.needs, _inverted(self.needs), self.conflicts)
        forced, links = np.array(self.forced, dtype=np.int32), [_packed(each, n_terms) for each in lists]
        members = _packed({number: quota.terms for number, quota in enumerate(self.quotas)}, len(self.quotas))
        least, most = (np.array([quota[end] for quota in self.quotas], dtype=np.int32) for end in (1, 2))
        return Rules(n_terms, forced, links[0], links[1], links[2], members, least, most)


def _reachable(start: int, edges: Mapping[int, set[int]]) -> set[int]:
    seen, pending = {start}, [start]
    while pending:
        fresh = edges.get(pending.pop(), set()) - seen
        seen |= fresh
        pending.extend(fresh)
    return seen


def _inverted(edges: Mapping[int, Iterable[int]]) -> dict[int, list[int]]:
    inverse: dict[int, list[int]] = {}
    for source, targets in edges.items():
        for target in targets:
            inverse.setdefault(target, []).append(source)
    return inverse


def _packed(lists: Mapping[int, Sequence[int] | frozenset[int]], n_terms: int) -> Ints:
    """One array: n_terms + 1 offsets into itself, then the lists end to end."""
    if not lists:
        return np.full(n_terms + 1, n_terms + 1, dtype=np.int32)
    lengths = np.zeros(n_terms + 1, dtype=np.int32)
    lengths[0] = n_terms + 1
    members: list[int] = []
    for term in sorted(lists):
        lengths[term + 1] = len(lists[term])
        members.extend(sorted(lists[term]))
    return np.concatenate([lengths.cumsum(), members]).astype(np.int32)
