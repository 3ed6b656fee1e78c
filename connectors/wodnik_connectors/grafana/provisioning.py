"""A bundle as the files that Grafana reads when it starts."""

import json
from dataclasses import replace

import yaml

from wodnik_connectors.grafana.bundle import RULE_GROUP, Bundle

_HOME = "/etc/grafana/provisioning"  # in Grafana's image and its Linux packages
_HEADING = "# Written by `wodnik grafana`, which overwrites any change.\n"


def provisioning_files(bundle: Bundle) -> dict[str, str]:
    """Return the text of each, by its path in the provisioning folder. None holds a secret."""
    uid, source = bundle.uid, bundle.source
    source = replace(
        source,
        url=_literal(source.url),
        database=_literal(source.database),
        username=source.username and _literal(source.username),
    )
    login = source.document(token="$WODNIK_INFLUX_TOKEN", password="$WODNIK_INFLUX_PASSWORD")
    provider = {
        "name": uid,
        "type": "file",
        "folder": bundle.folder,
        "options": {"path": f"{_HOME}/dashboards/{uid}"},
    }
    group = {
        "name": RULE_GROUP,
        "folder": bundle.folder,
        "interval": "1m",
        "rules": [*bundle.rules],
    }
    settings = {
        "datasources": {"datasources": [login]},
        "dashboards": {"providers": [provider]},
        "alerting": {"groups": [group]},
    }
    files = {
        f"{kind}/{uid}.yaml": _HEADING
        + yaml.safe_dump({"apiVersion": 1, **content}, sort_keys=False, allow_unicode=True)
        for kind, content in settings.items()
    }
    for dashboard in bundle.dashboards:
        name = dashboard["uid"].removeprefix(f"{uid}-")
        files[f"dashboards/{uid}/{name}.json"] = json.dumps(dashboard, indent=1) + "\n"
    return files


def _literal(text: str) -> str:
    """Grafana takes `$name` in these files for a variable of its environment."""
    return text.replace("$", "$$")
