"""Every exported component has examples, and Qualtran's own tools work on them unaided."""

import importlib
import inspect
import pickle

import cirq
import pytest
import sympy
from qualtran import Bloq, BloqExample
from qualtran.drawing import GraphvizCallGraph, TypedGraphDrawer

import qlss_bloqs as qb
from tests import holds

COMPONENTS = [
    each
    for each in map(qb.__getattr__, qb.__all__)
    if inspect.isclass(each) and issubclass(each, Bloq) and not inspect.isabstract(each)
]


def examples_of(component):
    found = vars(importlib.import_module(component.__module__)).values()
    return [each for each in found if isinstance(each, BloqExample) and each.bloq_cls is component]


EXAMPLES = {each.name: each for component in COMPONENTS for each in examples_of(component)}


@pytest.mark.parametrize("component", COMPONENTS, ids=lambda each: each.__name__)
def test_has_a_concrete_example_and_a_symbolic_one(component):
    assert {each.name.endswith("_symb") for each in examples_of(component)} == {False, True}


@pytest.mark.parametrize("name", EXAMPLES)
def test_qualtrans_tools(name):
    bloq = EXAMPLES[name].make()
    t_count, _ = holds.counted(bloq)
    is_formula = isinstance(t_count + holds.qubits(bloq), sympy.Expr)
    assert is_formula == name.endswith("_symb")
    graph, _ = bloq.call_graph()
    assert "digraph" in GraphvizCallGraph(graph).get_graph().to_string()
    assert "digraph" in TypedGraphDrawer(bloq).get_graph().to_string()
    assert pickle.loads(pickle.dumps(bloq)) == bloq
    assert "<svg" in qb.draw(bloq)._repr_svg_()


@pytest.mark.parametrize("name", [name for name in EXAMPLES if not name.endswith("_symb")])
def test_becomes_a_cirq_circuit(name):
    bloq = EXAMPLES[name].make()
    flat = bloq.as_composite_bloq().flatten()
    assert holds.counted(flat) == holds.counted(bloq)
    manager = cirq.GreedyQubitManager("work", maximize_reuse=True)
    assert (
        len(flat.to_cirq_circuit(qubit_manager=manager).all_qubits()) >= bloq.signature.n_qubits()
    )
