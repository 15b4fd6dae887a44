"""Which names in a formula are the variables of its loops."""

from collections import defaultdict
from collections.abc import Sequence

from thalweg.formula.text.syntax import Instruction


class Scopes:
    """All are places in the code."""

    def __init__(self, code: Sequence[Instruction]) -> None:
        self.counters: set[int] = set()  # where a loop's variable is read
        self.first_clauses: set[int] = set()  # the first `for` of each generator
        self.independent: set[int] = set()  # the first `for` of those that read no variable of an outer loop
        binders: dict[str, list[int]] = defaultdict(list)
        # For each value on the stack: the place that made it, and the earliest `for` whose variable it reads.
        stack: list[tuple[int, int]] = []
        for place, (kind, detail, arity, _) in enumerate(code):
            args = stack[len(stack) - arity :]
            earliest = min((read for _, read in args), default=len(code))
            if kind == "name" and binders.get(detail):
                self.counters.add(place)
                earliest = binders[detail][-1]
            elif kind == "for":
                for name in detail:
                    binders[name].append(place)
            elif kind == "collect":
                for name in (name for clause, _ in args[:-1] for name in code[clause].detail):
                    binders[name].pop()
                self.first_clauses.add(args[0][0])
                if earliest >= args[0][0]:
                    self.independent.add(args[0][0])
            stack[len(stack) - arity :] = [(place, earliest)]
