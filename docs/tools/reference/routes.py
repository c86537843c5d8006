"""routes.md: the HTTP API, from the OpenAPI document that FastAPI makes of its router."""

from collections.abc import Iterator
from typing import Any

from fastapi import FastAPI

from controller.web import api
from docs.tools.reference import markdown
from docs.tools.reference.markdown import Entry, Parts, SaidOnce, code, described, heading, link

Schema = dict[str, Any]

_ANSWERS = {"Overview": "`list`", "Summary": "`show`", "Done": "Orders", "Changed": "Orders"}
"""The section of json.md that gives the whole of each response model."""
_BASE_BODY = "Order"
"""Every other body has its keys too."""
_KINDS = {"string": "text", "array": "list"}


def parts() -> Parts:
    app = FastAPI()
    app.include_router(api.router)
    openapi = app.openapi()
    routes = {
        f"{method.upper()} {path}": route
        for path, methods in openapi["paths"].items()
        for method, route in methods.items()
    }
    models = openapi.get("components", {}).get("schemas", {})
    bodies: dict[str, Schema] = {}
    rows = []
    for name, route in routes.items():
        body = _json_body(route, models)
        bodies |= {body["title"]: body} if body else {}
        meaning = described(f"The route {name}", route.get("description"))
        rows.append((code(name), _query(route), _body(route, body), _answer(route), meaning))
    return {
        "routes": [markdown.table(("Route", "Query", "Body", "Answer", "Meaning"), rows)],
        "parameters": [_parameters_table(routes)],
        "bodies": list(_body_sections(bodies)),
    }


def _query_parameters(route: Schema) -> list[Schema]:
    parameters = (each for each in route.get("parameters", ()) if each["in"] == "query")
    return sorted(parameters, key=lambda each: each["name"])


def _query(route: Schema) -> str:
    return ", ".join(code(each["name"]) for each in _query_parameters(route))


def _parameters_table(routes: dict[str, Schema]) -> str:
    rows = set()
    for name, route in routes.items():
        for each in _query_parameters(route):
            meaning = described(f"The parameter {each['name']} of {name}", each.get("description"))
            rows.add((code(each["name"]), meaning))
    return markdown.table(("Parameter", "Meaning"), sorted(rows))


def _content(route: Schema) -> Schema:
    return route.get("requestBody", {}).get("content", {})


def _model_name(schema: Schema) -> str:
    return schema.get("items", schema).get("$ref", "").rpartition("/")[2]


def _json_body(route: Schema, models: Schema) -> Schema | None:
    schema = _content(route).get("application/json", {}).get("schema")
    return schema and models.get(_model_name(schema), schema)


def _body(route: Schema, body: Schema | None) -> str:
    forms = ["test file"] if "application/toml" in _content(route) else []
    return " or ".join(forms + ([link(body["title"])] if body else []))


def _answer(route: Schema) -> str:
    status, response = min(route["responses"].items())
    schema = response.get("content", {}).get("application/json", {}).get("schema", {})
    title = _ANSWERS.get(_model_name(schema))
    return f"{status}, {link(title, title.lower(), 'json.md')}" if title else status


def _body_sections(bodies: dict[str, Schema]) -> Iterator[str]:
    said = SaidOnce(("Key", "Type", "Meaning"))
    for title, body in sorted(bodies.items(), key=lambda item: item[0] != _BASE_BODY):
        entries = []
        for key, schema in body["properties"].items():
            meaning = described(f"The key {key} of {title}", schema.get("description"))
            required = " Required." if key in body.get("required", ()) else ""
            entries.append(Entry(key, (code(key), _type(schema), meaning + required)))
        yield heading(3, title)
        yield from markdown.paragraphs(f"The body {title}", body.get("description"))
        yield from (said.shared_table if title == _BASE_BODY else said.table)(title, entries)


def _type(schema: Schema) -> str:
    if options := schema.get("anyOf"):
        return markdown.in_words(
            (_type(each) for each in options if each.get("type") != "null"), "or"
        )
    if "const" in schema or "enum" in schema:
        return markdown.choices(schema.get("enum") or [schema["const"]])
    if schema.get("format") == "date-time":
        return "date"
    if "maxLength" in schema:
        return f"text ({schema['maxLength']:,})"
    if "maxItems" in schema:
        return f"list of ≤{schema['maxItems']:,}"
    kind: str = schema["type"]
    return _KINDS.get(kind, kind)
