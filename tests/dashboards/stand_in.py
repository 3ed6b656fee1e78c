"""A stand-in for Grafana, which holds each request against the description of its API."""

import re
from urllib.parse import parse_qs, urlsplit

from tests.dashboards.documents import mistakes
from tests.servers import HttpServer

TOKEN = "glsa_hunter2"
PREFIX = "/grafana"  # as behind a proxy


class StandIn(HttpServer):
    def __init__(self, api):
        super().__init__()
        self.url += PREFIX
        self._api, self.departures = api, []
        kinds = ("datasources", "folders", "dashboards", "alert-rules", "annotations")
        self.kept = {kind: {} for kind in kinds}

    def answer(self, heard):
        _, _, path, query, _ = urlsplit(heard.target)
        path, query = path.removeprefix(PREFIX + self._api["basePath"]), parse_qs(query)
        self.departures += self._departures(heard.method, path, query, heard.body)
        if heard.headers["Authorization"] != f"Bearer {TOKEN}":
            return 401, {"message": f"Invalid API key {heard.headers['Authorization']}"}
        return self._act(heard.method, path, query, heard.body)

    def _departures(self, method, path, query, body):
        for route, operations in self._api["paths"].items():
            if (
                re.fullmatch(re.sub(r"\{\w+\}", "[^/]+", route), path)
                and method.lower() in operations
            ):
                operation = operations[method.lower()]
                break
        else:
            return [f"{method} {path} is not described"]
        parameters = operation.get("parameters", [])
        found = ["deprecated"] if operation.get("deprecated") else []
        found += sorted(query.keys() - {p["name"] for p in parameters if p["in"] == "query"})
        for name in (p["schema"]["$ref"].split("/")[-1] for p in parameters if p["in"] == "body"):
            found += mistakes(body, self._api, name)
            found += sorted(body.keys() - self._api["definitions"][name]["properties"].keys())
        return found

    def _act(self, method, path, query, body):
        parts = path.replace("/v1/provisioning", "").replace("/uid/", "/").strip("/").split("/")
        kept = self.kept.get(parts[0])
        match method, *parts:
            case ("GET", "org") | ("GET", "datasources", _, "health"):
                return 200, {"id": 1}
            case "GET", "annotations":
                return 200, [a for a in kept.values() if {*query["tags"]} <= {*a["tags"]}]
            case "POST", "annotations":
                number = len(kept) + 1
                kept[str(number)] = body | {"id": number}
            case "POST", "dashboards", "db":
                if body["dashboard"]["uid"] in kept and not body.get("overwrite"):
                    return 412, {"message": "version-mismatch"}
                kept[body["dashboard"]["uid"]] = body
            case "POST", _:
                if body["uid"] in kept:
                    return 409, {"message": "it exists"}
                kept[body["uid"]] = body
            case _, _, uid:
                if uid not in kept:
                    return 404, {"message": "not found"}
                kept[uid] |= body or {}
                return 200, kept[uid]
        return 200, {"message": "saved"}
