import re

import jsonschema
from fastapi.openapi.models import OpenAPI

from tests.support.processes import TOKEN, free_port
from tests.support.visitor import Visitor

OPEN_TO_ALL = {"/healthz", "/api/session", "/api/login", "/api/logout"}
TARGET = "--set=control.target={type: value, value: 20 degC, adjustable: [15 degC, 25 degC]}"
HOURS = "--set=control.hours={type: schedule, adjustable: true, holidays: shut}"
SHUT = "--set=calendars.shut={adjustable: true}"


def test_the_description_is_true_of_the_replies_and_of_who_is_let_in(stoker):
    nobody = f"--set=notify={{sam: {{url: 'json://127.0.0.1:{free_port()}'}}}}"
    run = stoker.supervisor(
        "boiler-house", nobody, "--emulate", "--private", "--fault=supply_temp:open", TARGET, HOURS, SHUT
    )
    visitor, document = Visitor(run.url), run.http("GET", "/openapi.json")[1]
    OpenAPI.model_validate(document)
    schemas = document["components"]["schemas"]
    assert set(re.findall(r"#/components/schemas/([\w-]+)", str(document))) <= set(schemas)
    for schema in schemas.values():
        if "properties" in schema:
            schema["additionalProperties"] = False  # so that a key that is not described is found

    def check(value, described):
        schema = described["content"]["application/json"]["schema"]
        assert schema
        jsonschema.Draft202012Validator(schema | {"components": document["components"]}).validate(value)

    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            if path.startswith(("/api/", "/metrics", "/openapi")) and path not in OPEN_TO_ALL:
                assert {"token": []} in operation["security"], path
                refusal = visitor(method.upper(), re.sub(r"\{\w+\}", "x", path))
                assert refusal.status == 401, path
                check(refusal.body, operation["responses"]["401"])

    alarm = next(iter(run.wait_for(run.alarms)))
    for method, path, name, body, status in [
        ("put", "/api/overrides/{name}", "solar_pump", {"value": "on", "for": "5 min", "note": "a test"}, 200),
        ("put", "/api/overrides/{name}", "nothing", {"value": 1}, 404),
        ("put", "/api/settings/{name}", "target", {"value": 21}, 200),
        ("put", "/api/settings/{name}", "target", {"value": 99}, 422),
        ("put", "/api/settings/{name}", "hours", {"value": {"sat": ["08:00-12:00"]}}, 200),
        ("put", "/api/settings/{name}", "target", {"value": 22, "replaces": 20}, 409),
        ("put", "/api/settings/{name}", "shut", {"value": ["12-24 to 12-26"]}, 200),
        ("put", "/api/schedules/{name}/stay", "hours", {"state": "away", "until": "18:00"}, 200),
        ("get", "/api/schedules", "", None, 200),
        ("delete", "/api/schedules/{name}/stay", "hours", None, 200),
        ("put", "/api/meters/{name}", "boiler", {"total": "2 MWh", "cost": 200}, 200),
        ("put", "/api/point-checks/{name}/test", "heating_pump", {"value": "on"}, 200),
        ("put", "/api/point-checks/{name}/test", "solar_pump", {"value": "on"}, 409),
        ("get", "/api/point-checks/{name}", "heating_pump", None, 200),
        ("delete", "/api/point-checks/{name}/test", "heating_pump", None, 200),
        ("post", "/api/point-checks/{name}", "heating_pump", {"result": "fail", "note": "noisy"}, 200),
        ("get", "/api/point-checks", "", None, 200),
        ("put", "/api/faults/{name}", "f", {"on": "room_temp", "kind": "open", "duration": "1 h"}, 200),
        ("post", "/api/alarms/{name}/ack", alarm, {"note": "seen"}, 200),
        *(("get", f"/api/{x}", "", None, 200) for x in ("points", "status", "alarms", "settings", "faults", "session")),
        ("get", "/api/events", "", None, 200),
        ("post", "/api/notify/{name}/test", "sam", None, 200),
        ("get", "/api/notify", "", None, 200),
        ("get", "/api/trials", "", None, 200),
        ("get", "/api/feeds", "", None, 200),
        ("get", "/api/history", "", None, 200),
        *(("get", f"/api/figures{x}", "", None, 200) for x in ("", "?by=hour", "?by=season", "/signature")),
        ("get", "/api/figures/signature?meter=nothing", "", None, 404),
        ("get", "/api/figures?by=week", "", None, 422),
        ("get", "/api/history?points=room_temp,solar_pump,burner.source", "", None, 200),
        ("get", "/api/events?limit=0", "", None, 422),
        ("get", "/healthz", "", None, 200),
        ("delete", "/api/overrides/{name}", "solar_pump", None, 200),
        ("delete", "/api/settings/{name}", "target", None, 200),
        ("delete", "/api/faults/{name}", "f", None, 200),
        ("post", "/api/login", "", {"token": TOKEN}, 200),
        ("post", "/api/logout", "", None, 200),
    ]:
        operation = document["paths"][path.partition("?")[0]][method]
        reply = visitor(method.upper(), path.format(name=name), body, token=TOKEN)
        assert reply.status == status or path == "/healthz", (path, reply.body)
        check(reply.body, operation["responses"][str(reply.status)])
        if body:
            check(body, operation["requestBody"])
    assert [visitor("GET", page, token=TOKEN).status for page in ("/docs", "/redoc")] == [404, 404]
