"""The thesis's network search, logged to MLflow."""

from dataclasses import replace
from pathlib import Path

from pipeline_ml.store.connection import open_store
from pipeline_ml.studies.study import StudyResult
from pipeline_ml.studies.thesis_search import Fitted, NetworkSearch


class LoggedNetworkSearch(NetworkSearch):
    """The thesis's network search as one run, with a nested run for each network."""

    experiment: str = "thesis-networks"

    def run(self) -> StudyResult:
        # Fitting comes first, so that bad input leaves no empty run behind.
        searched = self.search()
        result = self.summary(searched)
        with open_store() as store, store.start_run(result.title, self.experiment) as parent:
            import mlflow

            settings = self.model_dump(
                include={"first_year", "last_year", "seed", "splits", "epochs"}
            )
            mlflow.log_params(settings | result.values | {"generated": searched.generated})
            files = [file | {"name": Path(file["name"]).name} for file in searched.files]
            mlflow.log_dict({"incidents": files}, "inputs.json")
            mlflow.set_tag("mlflow.note.content", "\n\n".join(result.notes))
            for name, table in result.tables.items():
                mlflow.log_text(table.to_json(orient="records"), f"{name}.json")
            if result.draw:
                mlflow.log_figure(result.draw(), "networks.png")
            if selected := searched.selected:
                mlflow.log_metrics(selected.metrics)
                mlflow.log_figure(selected.model.plot_memberships(), "memberships.png")
            for fit in searched.fits:
                with store.start_run(f"network {fit.network.name}", self.experiment):
                    _log_network(fit)
        where = {"mlflow_run_id": parent.info.run_id, "mlflow_store": store.uri}
        return replace(result, values=result.values | where)


def _log_network(fit: Fitted) -> None:
    import mlflow

    network = fit.network
    sets = {f"sets.{name}": count for name, count in network.sets.items()}
    mlflow.log_params(
        {"membership": network.membership, "shrunk": network.shrunk, "rules": fit.model.n_rules_}
        | sets
    )
    published = {f"published.{name}": value for name, value in network.published.items()}
    mlflow.log_metrics(fit.metrics | published)
    mlflow.log_text("\n".join(fit.model.rules("cost level")), "rules.txt")
    mlflow.log_text(fit.by_split.to_csv(index_label="split"), "splits.csv")
