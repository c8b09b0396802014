"""A call graph small enough to read: inverses merged, and Clifford gates and wiring left out."""

import re
from collections import deque
from collections.abc import Callable, Mapping

import sympy
from attrs import frozen
from qualtran import Bloq

from qlss_bloqs.costs.census import Gates, callees, gates_of
from qlss_bloqs.costs.qubits import qubit_count
from qlss_bloqs.gates.circuit import plain_form
from qlss_bloqs.gates.projectors import ProjectorPhase
from qlss_bloqs.resources.formulas import T_ROT, as_text, named_tally
from qlss_bloqs.resources.logical import Pricing
from qlss_bloqs.solvers.procedure import Procedure
from qlss_bloqs.theory.numbers import Real, is_symbolic

MOST_NODES = 26
_LONGEST_LABEL, _LONGEST_LEGEND = 44, 130
ROOT, ATTEMPT, ORACLE, PART, GATE = "root", "attempt", "oracle", "part", "gate"


@frozen
class Node:
    title: str
    lines: tuple[str, ...]
    kind: str


@frozen
class CallGraph:
    """Nodes, the root first; how often each calls another; and lines that explain the labels."""

    nodes: tuple[Node, ...]
    edges: Mapping[tuple[Node, Node], str]
    legend: tuple[str, ...]


class _Labels:
    """Writes costs briefly, moving long formulas to the legend."""

    def __init__(self, t_per_rotation: Real | None):
        self.t_per_rotation = t_per_rotation
        self.names: dict[Real, sympy.Symbol] = {}

    def short(self, value: Real) -> str:
        if is_symbolic(value) and len(as_text(value)) > _LONGEST_LABEL:
            outermost = value.atoms(sympy.ceiling, sympy.Sum)
            outermost -= {
                inner
                for each in outermost
                for arg in each.args
                for inner in arg.atoms(sympy.ceiling)
            }
            value = value.xreplace({each: self._name(each) for each in sorted(outermost, key=str)})
            value = min(
                value, sympy.factor_terms(sympy.expand_mul(value)), key=lambda each: len(str(each))
            )
            if len(as_text(value)) > 2 * _LONGEST_LABEL:
                value = self._name(value)
        return as_text(value)

    def _name(self, value: Real) -> sympy.Symbol:
        return self.names.setdefault(value, sympy.Symbol(f"c_{len(self.names) + 1}"))

    def cost(self, gates: Gates) -> str:
        if self.t_per_rotation is not None:
            return f"{self.short(gates.t_count(self.t_per_rotation))} T"
        rotations = f" + {self.short(gates.rotations)} rot." if gates.rotations != 0 else ""
        return f"{self.short(gates.t_count(0))} T{rotations}"


def call_graph_of(bloq: Bloq, depth: int | None = None) -> CallGraph:
    """The graph to `depth` levels below the root; by default, as deep as fits on a screen."""
    if depth is not None:
        return _to_depth(bloq, depth)
    graph = _to_depth(bloq, 1)
    for deeper in range(2, 12):
        candidate = _to_depth(bloq, deeper)
        if len(candidate.nodes) > MOST_NODES or candidate == graph:
            break
        graph = candidate
    return graph


def _to_depth(root: Bloq, depth: int) -> CallGraph:
    oracle_name: Callable[[Bloq], str | None] = lambda bloq: None  # noqa: E731
    labels, called, legend = (
        _Labels(None),
        callees(root),
        ["Costs are for one call, inverse or not."],
    )
    if isinstance(root, Procedure):
        pricing = Pricing.of(root)
        named, oracle_name = named_tally(pricing.expected), root.oracle_name
        price = T_ROT if is_symbolic(pricing.t_per_rotation) else pricing.t_per_rotation
        labels, called = (
            _Labels(price),
            {root.circuit_of(a): runs for a, runs in named.tally.items()},
        )
        legend[0] += f" A rotation is {price} T ({root.brief.budget.model.name})."
        legend.append("The top arrows bound expected repetitions; all others are exact.")
        legend += [_definition(name, value) for name, value in named.definitions.items()]
        top = _root_node(root, pricing, labels)
    else:
        top = _node(root, labels, None, ROOT)
    nodes, edges = {top: None}, {}
    queue = deque([(top, called, 1)])
    while queue:
        parent, called, level = queue.popleft()
        counts: dict[Node, Real] = {}
        for callee, times in called.items():
            if gates_of(callee).t_count(1) == 0 and not oracle_name(callee):
                continue
            kind = ATTEMPT if level == 1 and isinstance(root, Procedure) else PART
            node = _node(callee, labels, oracle_name(callee), kind)
            counts[node] = counts.get(node, 0) + times
            if node not in nodes:
                nodes[node] = None
                if level < depth and node.kind not in (ORACLE, GATE):
                    queue.append((node, callees(callee), level + 1))
        edges.update({(parent, node): labels.short(times) for node, times in counts.items()})
    legend += [_definition(name, value) for value, name in labels.names.items()]
    return CallGraph(tuple(nodes), edges, tuple(legend))


def _definition(name: sympy.Symbol, value: Real) -> str:
    text = as_text(value)
    return f"{name} = {text if len(text) <= _LONGEST_LEGEND else text[:_LONGEST_LEGEND] + ' ...'}"


def _root_node(procedure: Procedure, pricing: Pricing, labels: _Labels) -> Node:
    system, t_count = procedure.brief.system, procedure.t_count()
    lines = [system.name] if system else []
    if not is_symbolic(t_count):
        lines.append(f"{as_text(t_count)} T expected")
    if not is_symbolic(queries := procedure.plan.expected_queries()):
        lines.append(f"{as_text(queries)} queries")
    return Node(str(procedure), (*lines, f"{labels.short(procedure.qubits())} qubits"), ROOT)


def _node(bloq: Bloq, labels: _Labels, oracle: str | None, kind: str) -> Node:
    gates, title = gates_of(bloq), str(bloq).replace("†", "")
    if kind != ROOT and not oracle and not callees(bloq):
        if gates == Gates(rotations=1):
            return Node("rotation", (labels.cost(gates),) if labels.t_per_rotation else (), GATE)
        return Node(re.sub(r"\(.*", "", title), (labels.cost(gates),), GATE)
    if oracle and oracle not in title:
        title = f"{oracle}: {title}"
    phase = plain_form(bloq)
    if isinstance(phase, ProjectorPhase) and getattr(phase.projector, "excluded", None):
        title += " (without b)"
    title = title if len(title) <= _LONGEST_LABEL else re.sub(r"\(.*\)", "", title)
    lines = labels.cost(gates), f"{labels.short(qubit_count(bloq))} qubits"
    return Node(title, lines, ORACLE if oracle else kind)
