"""Open-PSA Model Exchange Format 2.0 in. What is not understood is refused by name."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite
from pathlib import Path
from typing import NoReturn

from pipeline_ml.conversions import HOURS_PER_YR
from pipeline_ml.core.trees.model import (
    Branch,
    Event,
    Fork,
    Gate,
    TreeModel,
    unused,
)
from pipeline_ml.core.trees.values import DEVIATES, MAX_DEPTH, OPERATIONS, Value, constant
from pipeline_ml.core.trees.xml_elements import Element
from pipeline_ml.tables.headers import suggestion

_EVENTS = ("gate", "basic-event", "house-event")
_TRUTH = {"true": True, "1": True, "false": False, "0": False}


def _body(element: Element) -> list[Element]:
    return [child for child in element.children if child.tag not in ("label", "attributes")]


def _only(element: Element, what: str) -> Element:
    if len(body := _body(element)) != 1:
        name = f" {element.attributes['name']!r}" if "name" in element.attributes else ""
        element.fail(f"<{element.tag}>{name} needs exactly one {what}, and has {len(body)}.")
    return body[0]


def _label(element: Element) -> str:
    text = [part for child in element.children if child.tag == "label" for part in child.text]
    return " ".join("".join(text).split())


def _refuse(element: Element) -> NoReturn:
    element.fail(f"<{element.tag}> is not supported here. Write the model without it.")


def _number(element: Element, attribute: str = "value", whole: bool = False) -> float:
    text = element.get(attribute)
    try:
        number = float(text)
    except ValueError:
        number = float("nan")
    if not isfinite(number) or (whole and not number.is_integer()):
        element.fail(
            f"{text!r} is not a {'whole number' if whole else 'number like 0.5 or 1e-3'}. "
            "Correct it."
        )
    return number


def _truth(element: Element) -> bool:
    if (text := element.get("value").lower()) not in _TRUTH:
        element.fail(f"{text!r} is neither true nor false. Correct it.")
    return _TRUTH[text]


@dataclass(frozen=True)
class _Definition:
    element: Element
    scope: str
    name: str


class _Names:
    """One kind of name. A private one is known inside its container, or by its full path."""

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self.definitions: dict[str, _Definition] = {}
        self._by_path: dict[str, _Definition] = {}

    def add(self, element: Element, scope: str = "", private: bool = False) -> None:
        name = element.get("name")
        path = f"{scope}.{name}" if scope else name
        definition = _Definition(element, scope, path if private else name)
        if first := self.definitions.get(definition.name) or self._by_path.get(path):
            element.fail(
                f"{name!r} is already defined at {first.element.source}, line "
                f"{first.element.line}. Keep one definition."
            )
        self.definitions[definition.name] = self._by_path[path] = definition

    def find(self, user: Element, scope: str = "", attribute: str = "name") -> _Definition:
        name = user.get(attribute)
        found = (
            self._by_path.get(f"{scope}.{name}")
            or self.definitions.get(name)
            or self._by_path.get(name)
        )
        if found is None:
            user.fail(
                f"the {self.kind} {name!r} is not defined.{suggestion(name, self.definitions)} "
                "Define it, or add the file that does."
            )
        return found


class _Reader:
    def __init__(self, mission_time_h: float) -> None:
        self.gates: dict[str, Gate] = {}
        self.events: dict[str, Event] = {}
        self.forks: dict[str, Fork] = {}
        self.nodes, self.parameters = _Names("event"), _Names("parameter")
        self.trees, self.sequences = _Names("event tree"), _Names("sequence")
        self.branches, self.questions = _Names("branch"), _Names("functional event")
        self.initiators = _Names("initiating event")
        self._mission_time = constant(mission_time_h)
        self._values: dict[str, Value | None] = {}
        self._made = 0

    def declare(self, container: Element, scope: str = "", private: bool = False) -> None:
        for element in _body(container):
            kind = element.tag.removeprefix("define-") if element.tag[:7] == "define-" else ""
            hidden = element.attributes.get("role", "private" if private else "") == "private"
            if element.tag == "model-data":
                self.declare(element)
            elif kind in ("fault-tree", "component"):
                self.declare(element, f"{scope}.{element.get('name')}".lstrip("."), hidden)
            elif kind in _EVENTS:
                self.nodes.add(element, scope, hidden)
            elif kind == "parameter":
                self.parameters.add(element, scope, hidden)
            elif kind == "initiating-event":
                self.initiators.add(element)
            elif kind == "event-tree":
                self.trees.add(element)
                self.declare(element, element.get("name"))
            elif container.tag != "define-event-tree":
                _refuse(element)
            elif kind == "sequence":
                self.sequences.add(element, scope, private=True)
            elif kind == "branch":
                self.branches.add(element, scope, private=True)
            elif kind == "functional-event":
                self.questions.add(element, scope, private=True)
            elif element.tag != "initial-state":
                _refuse(element)

    def define_fault_trees(self) -> None:
        for name, found in self.nodes.definitions.items():
            element, label = found.element, _label(found.element)
            if element.tag == "define-gate":
                self._gate(_only(element, "formula"), found.scope, name, label)
            elif element.tag == "define-basic-event":
                value = self._value(_only(element, "probability"), found.scope)
                self.events[name] = Event(value, label)
            else:
                state = bool(_body(element)) and _truth(_only(element, "constant"))
                self.events[name] = Event(state, label)

    def define_event_trees(self) -> None:
        for name, found in self.branches.definitions.items():
            self.forks[f"branch {name}"] = Fork("", (self._branch(found.element, found.scope),))
        for name, found in self.trees.definitions.items():
            starts = [child for child in found.element.children if child.tag == "initial-state"]
            if len(starts) != 1:
                found.element.fail(f"the event tree {name!r} needs exactly one <initial-state>.")
            self.forks[f"event tree {name}"] = Fork("", (self._branch(starts[0], name),))

    def starts(self) -> tuple[Branch, ...]:
        """One branch for each initiating event, or for each tree that nothing leads to."""
        starts = []
        for name, found in self.initiators.definitions.items():
            for child in _body(found.element):
                _refuse(child)
            if "event-tree" in found.element.attributes:
                tree = self.trees.find(found.element, attribute="event-tree").name
                starts.append(Branch(name, then=f"event tree {tree}"))
        linked = {branch.then for fork in self.forks.values() for branch in fork.branches}
        trees = [Branch(name, then=f"event tree {name}") for name in self.trees.definitions]
        return tuple(starts or [tree for tree in trees if tree.then not in linked])

    def _new_name(self, owner: str) -> str:
        self._made += 1
        name = f"{owner.partition('#')[0]}#{self._made}"
        return self._new_name(owner) if name in self.nodes.definitions else name

    def _add(self, owner: str, gate: Gate) -> str:
        self.gates[name := self._new_name(owner)] = gate
        return name

    def _formula(self, element: Element, scope: str, owner: str) -> str:
        if element.tag in (*_EVENTS, "event"):
            return self.nodes.find(element, scope).name
        name = self._new_name(owner)
        if element.tag == "constant":
            self.events[name] = Event(_truth(element))
        else:
            self._gate(element, scope, name, " ")
        return name

    def _gate(self, element: Element, scope: str, name: str, label: str) -> None:
        tag = element.tag
        if tag in (*_EVENTS, "event", "constant"):
            self.gates[name] = Gate("or", (self._formula(element, scope, name),), label=label)
            return
        if tag not in ("and", "or", "not", "xor", "atleast", "nand", "nor", "iff", "imply"):
            _refuse(element)
        inputs = tuple(self._formula(child, scope, name) for child in element.children)
        if tag in ("iff", "imply") and len(inputs) != 2:
            element.fail(f"<{tag}> has {len(inputs)} inputs. Give it two.")
        if tag == "atleast":
            gate = Gate("at_least", inputs, int(_number(element, "min", whole=True)), label=label)
        elif tag == "imply":
            unless = self._add(name, Gate("not", inputs[:1], label=" "))
            gate = Gate("or", (unless, inputs[1]), label=label)
        elif tag in ("nand", "nor", "iff"):
            opposite = {"nand": "and", "nor": "or", "iff": "xor"}[tag]
            inner = Gate(opposite, inputs, label=" ")  # type: ignore[arg-type]
            gate = Gate("not", (self._add(name, inner),), label=label)
        else:
            gate = Gate(tag, inputs, label=label)  # type: ignore[arg-type]
        self.gates[name] = gate

    def _value(self, element: Element, scope: str, depth: int = 0) -> Value:
        tag = element.tag
        if tag in ("float", "int"):
            return constant(_number(element))
        if tag == "system-mission-time":
            return self._mission_time
        if depth >= MAX_DEPTH:
            element.fail(f"the expression nests over {MAX_DEPTH} deep. Simplify it.")
        if tag == "parameter":
            value = self._parameter(element, scope, depth)
        elif tag in OPERATIONS or tag in DEVIATES:
            counts = OPERATIONS[tag][0] if tag in OPERATIONS else DEVIATES[tag].counts
            if not element.children or (counts and len(element.children) not in counts):
                wanted = " or ".join(map(str, counts or ["at least 1"]))
                element.fail(f"<{tag}> has {len(element.children)} arguments. Give it {wanted}.")
            value = Value(tag, tuple(self._value(x, scope, depth + 1) for x in element.children))
        else:
            _refuse(element)
        if value.depth > MAX_DEPTH:
            element.fail(f"the expression nests over {MAX_DEPTH} deep. Simplify it.")
        return value

    def _parameter(self, element: Element, scope: str, depth: int) -> Value:
        found = self.parameters.find(element, scope)
        if found.name not in self._values:
            self._values[found.name] = None
            inner = self._value(_only(found.element, "expression"), found.scope, depth + 1)
            self._values[found.name] = Value("parameter", (inner,), found.name)
        if (value := self._values[found.name]) is None:
            element.fail(f"a cycle: the parameter {found.name!r} depends on itself. Break it.")
        return value

    def _branch(self, element: Element, tree: str, state: str = "") -> Branch:
        if not (body := _body(element)):
            element.fail(f"<{element.tag}> must end in a fork, a sequence or a branch.")
        *steps, end = body
        then = sequence = None
        if end.tag == "fork":
            question = self.questions.find(end, tree, "functional-event").element
            paths = [x if x.tag == "path" else _refuse(x) for x in end.children]
            fork = Fork(
                _label(question) or question.get("name"),
                tuple(self._branch(path, tree, path.get("state")) for path in paths),
            )
            then = self._new_name(f"{question.get('name')} (line {end.line})")
            self.forks[then] = fork
        elif end.tag == "branch":
            then = f"branch {self.branches.find(end, tree).name}"
        elif end.tag == "sequence":
            sequence = end.get("name")
            steps += _body(self.sequences.find(end, tree).element)
            if steps and steps[-1].tag == "event-tree":
                then, sequence = f"event tree {self.trees.find(steps.pop()).name}", None
        else:
            end.fail(f"a path ends in <{end.tag}>. End it in a fork, a sequence or a branch.")
        factors, conditions = [], []
        for step in steps:
            if step.tag == "collect-expression":
                factors.append(self._value(_only(step, "expression"), tree))
            elif step.tag == "collect-formula":
                conditions.append(self._formula(_only(step, "formula"), tree, tree))
            else:
                _refuse(step)
        return Branch(state, tuple(factors), tuple(conditions), then=then, sequence=sequence)


def model_from_open_psa(
    documents: Sequence[Element], mission_time_h: float = HOURS_PER_YR
) -> TreeModel:
    """The one model that these parsed files hold between them."""
    reader = _Reader(mission_time_h)
    for root in documents:
        if root.tag != "opsa-mef":
            root.fail(f"the file starts with <{root.tag}>. An Open-PSA file has <opsa-mef>.")
        reader.declare(root)
    reader.define_fault_trees()
    tops = unused(reader.gates)  # Taken now, since a formula in a branch is no gate's parent.
    reader.define_event_trees()
    return TreeModel(
        source=", ".join(root.source for root in documents),
        title=_label(documents[0]) or Path(documents[0].source).stem,
        gates=reader.gates,
        events=reader.events,
        tops=tops,
        initiators=reader.starts(),
        forks=reader.forks,
    )
