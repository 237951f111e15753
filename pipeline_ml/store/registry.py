"""The versions of one registered model, its champion, and the record of how that was chosen."""

import json
import time
from datetime import UTC, datetime
from typing import Any

from pipeline_ml.errors import InputError
from pipeline_ml.store.connection import Store, unless_it_exists
from pipeline_ml.tables.json_text import to_json

DEFAULT_NAME = "pipeline-risk"
CHAMPION = "champion"
FORMAT_VERSION = 1
_DECISION_TAG = "decision."
_NOT_FOUND = ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE")


class Registry:
    """One name in an open store."""

    def __init__(self, store: Store, name: str) -> None:
        self._store, self._client, self.name = store, store.client, name

    def _entry(self) -> Any:
        from mlflow.exceptions import MlflowException

        try:
            return self._client.get_registered_model(self.name)
        except MlflowException as error:
            if error.error_code not in _NOT_FOUND:
                raise
        names = [each.name for each in self._client.search_registered_models(max_results=10)]
        raise InputError(
            f"{self._store.uri} has no model named {self.name!r}. "
            + (f"It has {', '.join(names)}." if names else "Run `pipeline-ml train` first.")
        )

    def versions(self) -> dict[int, Any]:
        """MLflow's record of each version, oldest first."""
        name, found, token = self._entry().name, [], None
        quoted = f'"{name}"' if "'" in name else f"'{name}'"
        while True:
            page = self._client.search_model_versions(f"name = {quoted}", 1000, page_token=token)
            found += page
            if not (token := page.token):
                return dict(sorted((int(each.version), each) for each in found))

    def aliases(self) -> dict[str, int]:
        """The version that each alias names."""
        return {alias: int(version) for alias, version in self._entry().aliases.items()}

    def champion(self) -> int | None:
        """The champion's version, if there is one."""
        return self.aliases().get(CHAMPION)

    def uri(self, version: int) -> str:
        """The URI that loads a version."""
        return f"models:/{self.name}/{version}"

    def resolve(self, reference: int | str) -> int:
        """The version that a number, an alias or `latest` means."""
        versions = self.versions()
        known = {str(version): version for version in versions} | self.aliases()
        known |= {"latest": max(versions)} if versions else {}
        if str(reference) not in known:
            raise InputError(
                f"{self.name} has no version or alias {str(reference)!r}. "
                f"`pipeline-ml models --name {self.name}` lists them."
            )
        return known[str(reference)]

    def register(self, tags: dict[str, str], source: str, model_id: str, run_id: str) -> int:
        """Add a version. A name's first is its champion, as there is none to compare it with."""
        with unless_it_exists():
            self._client.create_registered_model(
                self.name, description="Pipeline risk: an inventory in, its scores out."
            )
        created = self._client.create_model_version(
            self.name, source, run_id, tags, model_id=model_id
        )
        version = int(created.version)
        if version == 1:
            self.record("promoted", version, None, "It is the first version.")
        return version

    def decisions(self) -> list[dict[str, Any]]:
        """Every promotion, refusal and rollback, oldest first."""
        tags, decisions = self._entry().tags, []
        for key in sorted(key for key in tags if key.startswith(_DECISION_TAG)):
            try:
                decision = json.loads(tags[key])
                readable = decision["format_version"] <= FORMAT_VERSION
            except (ValueError, KeyError, TypeError):
                readable = False
            if not readable:
                raise InputError(
                    f"{self.name}: the tag {key} is damaged or of a newer format. "
                    "Upgrade pipeline-ml, or delete the tag."
                )
            decisions.append(decision)
        return decisions

    def record(
        self, action: str, version: int, champion: int | None, reason: str, **details: Any
    ) -> dict[str, Any]:
        """Keep a decision; unless it is a refusal, make `version` the champion."""
        if self.champion() != champion:
            raise InputError(f"The champion of {self.name} changed meanwhile. Run this again.")
        decision = {
            "format_version": FORMAT_VERSION,
            "time": datetime.now(UTC).isoformat(timespec="seconds"),
            "action": action,
            "version": version,
            "previous_champion": champion,
            "reason": reason,
            **details,
        }
        # The record goes first, so that no alias is ever moved without one.
        key = f"{_DECISION_TAG}{time.time_ns()}"
        self._client.set_registered_model_tag(self.name, key, to_json(decision, indent=None))
        if action != "refused":
            self._client.set_registered_model_alias(self.name, CHAMPION, str(version))
        return decision

    def earlier_champion(self) -> int | None:
        """The champion before this one, passing over those rolled back or deleted."""
        line: list[int | None] = []
        for decision in self.decisions():
            if decision["action"] == "promoted":
                line += [decision["previous_champion"], decision["version"]]
            elif decision["action"] == "rolled_back":
                line = [version for version in line if version != decision["previous_champion"]]
        others = self.versions().keys() - {self.champion()}
        return next((version for version in reversed(line) if version in others), None)
