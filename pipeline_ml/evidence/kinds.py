"""The kinds of evidence that are data, which a model folder can therefore hold.

CONTRIBUTING.md says how to add one.
"""

from pkgutil import resolve_name
from typing import Any

from pipeline_ml.core.evidence import Evidence
from pipeline_ml.errors import InputError

KINDS = {
    "anomalies": "pipeline_ml.evidence.inline.findings:InlineFindings",
    "failures": "pipeline_ml.evidence.failures.own_failures:OwnFailures",
}
"""Each kind's `stored_as`, and its class. A class is imported only when it is needed."""


def kind_named(name: str) -> Any:
    """The class of one kind. It is called with the predictor to wrap, and a table or its file."""
    if name not in KINDS:
        raise InputError(f"There is no evidence of the kind {name!r}. Use {' or '.join(KINDS)}.")
    return resolve_name(KINDS[name])


def read_evidence(**sources: Any) -> list[Evidence]:
    """The evidence in a table or file of each kind, not yet over any predictor. None is skipped."""
    return [kind_named(name)(None, x) for name, x in sources.items() if x is not None]


def kinds_with_repairs() -> list[type[Evidence]]:
    """The kinds that a plan or a report must not leave out, if the scores rest on them."""
    return [kind for kind in map(kind_named, KINDS) if kind.gives_repairs]
