"""Walking through Grafana's documents, and checking them."""

from jsonschema import Draft7Validator


def panels(holder):
    for panel in holder["panels"]:
        yield from panels(panel) if panel["type"] == "row" else [panel]


def mistakes(document, schemas, name):
    """Return how the document departs from the definition of this name."""
    schema = {"definitions": schemas["definitions"], "$ref": f"#/definitions/{name}"}
    return [f"{e.json_path}: {e.message}" for e in Draft7Validator(schema).iter_errors(document)]
