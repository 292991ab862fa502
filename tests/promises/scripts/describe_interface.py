"""Writes what a checkout offers to its users, as short statements. The release and the present code both run it.

python describe_interface.py OUT.json

A later release may offer more, so each list of the release must be contained in the later one. For the lists under
"required" it is the other way round: a later release may not ask for more.
"""

import argparse
import inspect
import json
import os
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import get_type_hints
from unittest.mock import patch

import django
from django.urls import URLResolver, get_resolver

import processing
from processing.formats.campaign.toml import read_campaign_source
from webapp.cli import main


def parser_of(*command):
    """Returns the parser that would print the command's help."""
    with patch.object(argparse.ArgumentParser, "print_help", autospec=True) as print_help, suppress(SystemExit):
        main([*command, "--help"])
    return print_help.call_args.args[0]


def describe_commands():
    top = parser_of()
    [subcommands] = [action for action in top._actions if action.choices]
    parsers = {"linkcal": top} | {command: parser_of(command) for command in subcommands.choices}
    offered, required = [], []
    for command, parser in parsers.items():
        positionals = [action for action in parser._actions if not action.option_strings]
        for action in parser._actions:
            for flag in action.option_strings or [f"argument {positionals.index(action) + 1}"]:
                name = f"{command} {flag}"
                offered += [name, f"{name}: nargs is {action.nargs}"]
                offered += [f"{name}: may be {choice}" for choice in action.choices or ()]
                if action.required:
                    required.append(name)
    return offered, required


def describe_python():
    offered, required = list(processing.__all__), []
    for function in processing.__all__:
        parameters = inspect.signature(getattr(processing, function)).parameters.values()
        for position, parameter in enumerate(parameters, 1):
            name = f"{function} {parameter.name}"
            offered.append(name)
            if parameter.kind != parameter.KEYWORD_ONLY:
                offered.append(f"{name}: is argument {position}")
            if parameter.default is parameter.empty:
                required.append(name)
            elif not callable(parameter.default):
                offered.append(f"{name}: is {parameter.default!r} by default")
    return offered, required


def routes_of(patterns, prefix=""):
    """Returns the addresses without the names of their variable parts, which no user sees."""
    routes = []
    for pattern in patterns:
        route = prefix + re.sub(r"<(\w+):\w+>", r"<\1>", str(pattern.pattern))
        if isinstance(pattern, URLResolver):
            routes += routes_of(pattern.url_patterns, route)
        else:
            routes.append(route)
    return routes


def describe_schema(schema, document, name):
    """Describes a JSON schema by the paths of its keys, since the names of its classes are internal."""
    if "$ref" in schema:
        target = document
        for step in schema["$ref"].split("/")[1:]:
            target = target[step]
        schema = target | schema
    offered = [name]
    required = [f"{name}.{key}" for key in schema.get("required", ())]
    if "type" in schema:
        offered.append(f"{name}: may be of type {schema['type']}")
    offered += [f"{name}: may be {choice}" for choice in schema.get("enum", ())]

    parts = [(f"{name}.{key}", part) for key, part in schema.get("properties", {}).items()]
    parts += [(name, part) for keyword in ("anyOf", "oneOf", "allOf") for part in schema.get(keyword, ())]
    parts += [(f"{name}[]", schema.get(keyword)) for keyword in ("items", "additionalProperties")]
    for part_name, part in parts:
        if isinstance(part, dict):
            part_offered, part_required = describe_schema(part, document, part_name)
            offered += part_offered
            required += part_required
    return offered, required


def describe_api():
    from campaigns.api.v1 import api

    document = json.loads(json.dumps(api.get_openapi_schema()))
    offered, required = [], []
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            name = f"{method.upper()} {path}"
            offered.append(name)
            for parameter in operation.get("parameters", ()):
                offered += describe_schema(parameter["schema"], document, f"{name} {parameter['name']}")[0]
                if parameter["required"]:
                    required.append(f"{name} {parameter['name']}")
            for content in operation.get("requestBody", {}).get("content", {}).values():
                body_offered, body_required = describe_schema(content["schema"], document, f"{name} body")
                offered += body_offered
                required += body_required
            for status, response in operation["responses"].items():
                for media_type, content in response.get("content", {}).items():
                    offered += describe_schema(content.get("schema", {}), document, f"{name} {status} {media_type}")[0]
    return offered, required


def describe():
    os.environ["DJANGO_SETTINGS_MODULE"] = "webapp.settings"
    django.setup()
    campaign_schema = get_type_hints(read_campaign_source)["return"].model_json_schema()  # its class has been renamed
    routes = routes_of(get_resolver().url_patterns)
    parts = {
        "commands": describe_commands(),
        "python": describe_python(),
        "routes": ([route for route in routes if not route.startswith("admin/campaigns/")], []),
        "admin routes": ([route for route in routes if route.startswith("admin/campaigns/")], []),
        "api": describe_api(),
        "campaign file": describe_schema(campaign_schema, campaign_schema, "campaign"),
    }
    return {part: {"offered": offered, "required": required} for part, (offered, required) in parts.items()}


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(json.dumps(describe()))
