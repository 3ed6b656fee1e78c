"""All that a site has in Grafana. The API and the provisioning files take the same."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from wodnik_connectors.grafana.panels import Json, query

RULE_GROUP = "wodnik"


@dataclass(frozen=True, kw_only=True)
class DataSource:
    """An InfluxDB. It signs in with a password if there is a `username`, and else with a token."""

    uid: str
    name: str
    url: str
    database: str
    username: str | None

    def document(self, *, token: str | None, password: str | None) -> Json:
        """Without a secret, Grafana keeps the one that it has."""
        # A query that names hundreds of tanks is too long for a GET.
        settings = {"version": "InfluxQL", "dbName": self.database, "httpMode": "POST"}
        document: Json = {"uid": self.uid, "name": self.name, "type": "influxdb"}
        document |= {"access": "proxy", "url": self.url, "jsonData": settings}
        if self.username:
            document |= {"basicAuth": True, "basicAuthUser": self.username}
            secret = password and {"basicAuthPassword": password}
        else:
            settings["httpHeaderName1"] = "Authorization"
            secret = token and {"httpHeaderValue1": f"Token {token}"}
        return document | ({"secureJsonData": secret} if secret else {})


@dataclass(frozen=True, kw_only=True)
class Bundle:
    uid: str
    folder: str
    source: DataSource
    dashboards: Sequence[Json]
    rules: Sequence[Json]


def alert_rule(
    *,
    uid: str,
    title: str,
    summary: str,
    labels: Mapping[str, str],
    source: str,
    influxql: str,
    seconds: int,
    fires: tuple[Literal["gt", "lt"], float],
    without_data: Literal["Alerting", "OK"],
) -> Json:
    """It judges the last value of each series that the query finds in the last `seconds`."""
    comparison, limit = fires
    condition = {"evaluator": {"type": comparison, "params": [limit]}}
    stages: list[tuple[str, Json]] = [
        (source, query(influxql, alias="$col")),
        ("__expr__", {"type": "reduce", "reducer": "last", "expression": "A"}),
        ("__expr__", {"type": "threshold", "conditions": [condition], "expression": "B"}),
    ]
    return {
        "uid": uid,
        "title": title,
        "condition": "C",
        "data": [
            {
                "refId": name,
                "datasourceUid": origin,
                "relativeTimeRange": {"from": seconds, "to": 0},
                "model": model | {"refId": name},
            }
            for name, (origin, model) in zip("ABC", stages, strict=True)
        ],
        "for": "0s",
        "noDataState": without_data,
        "execErrState": "Error" if without_data == "OK" else without_data,
        "annotations": {"summary": summary},
        "labels": dict(labels),
    }
