"""The functions of linear algebra: products, solves, determinants and the parts of a matrix."""

from functools import partial, reduce

from thalweg.formula.graph import matrices
from thalweg.formula.graph.nodes import Graph, Mistake, Node, describe
from thalweg.formula.text.arguments import Several, Value
from thalweg.formula.text.arranging import Arranging

# Up to this order a determinant is a short polynomial, whose derivatives are right at a singular matrix too.
_LARGEST_EXPANDED = 3


class Algebra(Arranging):
    def __init__(self, graph: Graph) -> None:
        super().__init__(graph)
        self._determinants: dict[Node, Node] = {}  # the matrix of each

    def f_matmul(self, a: Value, b: Value) -> Node:
        left, right = self.f_array(a), self.f_array(b)
        both = f"{describe(left.shape)} by {describe(right.shape)}"
        if not all(1 <= len(side.shape) <= 2 for side in (left, right)):
            raise Mistake(f"@ takes vectors and matrices, and cannot multiply {both}: use *")
        if left.shape[-1] != right.shape[0]:
            raise Mistake(f"shapes differ: cannot multiply {both}; match the inner lengths, perhaps with .T")
        shape = left.shape[:-1] + right.shape[1:]
        return self.graph.node("matmul" if shape else "dot", (left, right), shape)

    def f_dot(self, a: Value, b: Value) -> Node:
        left, right = self.f_array(a), self.f_array(b)
        return (
            self.f_matmul(left, right)
            if left.shape and right.shape
            else self.graph.apply("multiply", left, right)
        )

    def f_outer(self, a: Value, b: Value) -> Node:
        column = self.f_array(a)
        return self.graph.apply("multiply", self.graph.reshape(column, (column.size, 1)), self.f_ravel(b))

    def _matrix(self, a: Value, name: str) -> Node:
        array = self.f_array(a)
        if len(array.shape) != 2:
            raise Mistake(f"{name} needs a matrix, but this is {describe(array.shape)}")
        return array

    def _square(self, a: Value, name: str) -> Node:
        array = self._matrix(self.filled(a, name), name)
        if array.shape[0] != array.shape[1]:
            raise Mistake(f"{name} needs a square matrix, but this is {describe(array.shape)}")
        return array

    def f_solve(self, a: Value, b: Value) -> Node:
        matrix, right = self._square(a, "solve"), self.f_array(b)
        if len(right.shape) > 2 or right.shape[:1] != matrix.shape[:1]:
            raise Mistake(
                f"shapes differ: cannot solve {describe(matrix.shape)} for {describe(right.shape)}; "
                f"the right side needs {matrix.shape[0]} rows, perhaps with .T"
            )
        return matrices.solve(self.graph, matrix, right) if right.size else right

    def f_inv(self, a: Value) -> Node:
        matrix = self._square(a, "inv")
        return matrices.solve(self.graph, matrix, matrices.identity(self.graph, matrix.shape[0]))

    def f_slogdet(self, a: Value) -> Several:
        matrix = self._square(a, "slogdet")
        parts = matrices.determinant_sign(self.graph, matrix), matrices.logdet(self.graph, matrix)
        return Several(parts, "slogdet(S)[1], or sign, logdet = slogdet(S)", ("sign", "logabsdet"))

    def f_det(self, a: Value) -> Node:
        apply, matrix = self.graph.apply, self._square(a, "det")
        if matrix.shape[0] <= _LARGEST_EXPANDED:
            result = self._minor(matrix, tuple(range(matrix.shape[0])))
        else:
            sign, logarithm = self.f_slogdet(matrix).parts
            result = apply("multiply", sign, apply("exp", logarithm))
            if matrix.varies:  # NaN at a singular matrix, where this form would pass for flat
                result = apply("divide", result, apply("abs", sign))
        if matrix.shape[0] > 1:
            self._determinants[result] = matrix
        return result

    def _minor(self, a: Node, columns: tuple[int, ...]) -> Node:
        """The determinant of these columns in the last rows."""
        apply, terms = self.graph.apply, []
        for place, column in enumerate(columns):
            others = columns[:place] + columns[place + 1 :]
            entry = self.graph.index(a, (a.shape[0] - len(columns), column))
            term = apply("multiply", entry, self._minor(a, others)) if others else entry
            terms.append(apply("negative", term) if place % 2 else term)
        return reduce(partial(apply, "add"), terms)

    def log_of_determinant(self, a: Node) -> Node | None:
        """log(det(A)) and log(abs(det(A))), without the determinant, which soon leaves float64's range."""
        if (matrix := self._determinants.get(a.args[0] if a.op == "abs" else a)) is None:
            return None
        sign, logarithm = self.f_slogdet(matrix).parts
        return (
            logarithm if a.op == "abs" else self.graph.apply("add", logarithm, self.graph.apply("log", sign))
        )

    def f_cholesky(self, a: Value) -> Node:
        graph, matrix = self.graph, self._square(a, "cholesky")
        is_lower = graph.apply("less_equal", matrices.offsets(graph, *matrix.shape), 0)
        symmetric = graph.apply("where", is_lower, matrix, graph.transpose(matrix))
        return graph.node("cholesky", (symmetric,), matrix.shape)

    def _diagonal_number(self, k: Value) -> int:
        return 0 if k is None else self.whole(k, "the diagonal k")

    # NumPy's own names, so that they serve as keywords.
    def f_eye(self, N: Value, M: Value = None, k: Value = None) -> Node:
        offsets = matrices.offsets(self.graph, self.length(N), self.length(N if M is None else M))
        return self.graph.apply("equal", offsets, self._diagonal_number(k))

    def f_diagonal(self, a: Value, offset: Value = None) -> Node:
        matrix, k = self._matrix(a, "diagonal"), self._diagonal_number(offset)
        return self.graph.index(self.f_ravel(matrix), (_diagonal_run(*matrix.shape, k=k),))

    def f_trace(self, a: Value, offset: Value = None) -> Node:
        return self.graph.reduce("sum", self.f_diagonal(self._matrix(a, "trace"), offset))

    def f_diag(self, v: Value, k: Value = None) -> Node:
        array, above = self.sized(v, "diag"), self._diagonal_number(k)
        if len(array.shape) > 1:
            return self.f_diagonal(self._matrix(array, "diag"), k)
        m = array.size + abs(above)
        flat = self.graph.assemble((m * m,), [((_diagonal_run(m, m, k=above),), array)])
        return self.graph.reshape(flat, (m, m))

    def _triangle(self, rows: int, columns: int, k: Value, *, upper: bool) -> Node:
        sides = matrices.offsets(self.graph, rows, columns), self._diagonal_number(k)
        return self.graph.apply("less_equal", *(sides[::-1] if upper else sides))

    def _kept(self, a: Node, k: Value, *, upper: bool) -> Node:
        rows, columns = (a.shape * 2)[-2:]
        return self.graph.apply("where", self._triangle(rows, columns, k, upper=upper), a, 0)

    def f_triu(self, m: Value, k: Value = None) -> Node:
        return self._kept(self.sized(m, "triu"), k, upper=True)

    def f_tril(self, m: Value, k: Value = None) -> Node:
        return self._kept(self.sized(m, "tril"), k, upper=False)

    def _indices(self, n: Value, k: Value, m: Value, *, upper: bool) -> Several:
        graph, rows, columns = self.graph, self.length(n), self.length(n if m is None else m)
        above = _count_from_diagonal(rows, columns, self._diagonal_number(k) + (not upper))
        count = above if upper else rows * columns - above
        flat = graph.node("nonzero", (self._triangle(rows, columns, k, upper=upper),), (count,))
        parts = graph.apply("floor_divide", flat, columns), graph.apply("remainder", flat, columns)
        return Several(parts, f"i, j = tri{'u' if upper else 'l'}_indices(...)")

    def f_triu_indices(self, n: Value, k: Value = None, m: Value = None) -> Several:
        return self._indices(n, k, m, upper=True)

    def f_tril_indices(self, n: Value, k: Value = None, m: Value = None) -> Several:
        return self._indices(n, k, m, upper=False)


def _diagonal_run(rows: int, columns: int, *, k: int) -> range:
    """Where a diagonal lies in the flattened matrix."""
    count = min(rows + min(k, 0), columns - max(k, 0))
    start = k if k >= 0 else -k * columns
    return range(start, start + (count - 1) * (columns + 1) + 1, columns + 1) if count > 0 else range(0)


def _count_from_diagonal(rows: int, columns: int, k: int) -> int:
    """The entries on the diagonal k and above it: a triangle, less its parts outside the matrix."""

    def triangle(side: int) -> int:
        return max(side, 0) * (side + 1) // 2

    return triangle(columns - k) - triangle(-k) - triangle(columns - k - rows) + triangle(-k - rows)
