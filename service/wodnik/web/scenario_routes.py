"""/api/v1/scenarios"""

import json
from http import HTTPStatus
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from starlette.requests import ClientDisconnect

from wodnik.scenarios.scenario import load_scenario
from wodnik.site.load import Site
from wodnik.web.access import Caller, signed
from wodnik.web.paging import Page, Paging
from wodnik.web.scenario_runs import Run, Runs

_DEEPEST = 100  # brackets; a scenario nests three deep
_EXAMPLE = {"hours": 48, "action": [{"type": "shut_source", "element": "River", "at": "2h"}]}
# load_scenario is the one judge of the keys, so no second schema spells them out.
_BODY = {
    "required": True,
    "description": "The keys of a scenario's TOML file.",
    "content": {"application/json": {"schema": {"type": "object"}, "example": _EXAMPLE}},
}


def scenario_routes(site: Site, runs: Runs) -> APIRouter:
    router = APIRouter(prefix="/scenarios", tags=["scenarios"])

    @router.post("", status_code=HTTPStatus.ACCEPTED, openapi_extra={"requestBody": _BODY})
    def submit_scenario(
        keys: Annotated[dict[str, Any], Depends(_keys)],
        caller: Caller,
        request: Request,
        response: Response,
    ) -> Run:
        """Queue a what-if, to run from the live state as it is now."""
        run = runs.submit(load_scenario(site, keys), who=signed(caller))
        response.headers["Location"] = f"{request.url.path}/{run.id}"
        return run

    @router.get("")
    def list_scenarios(paging: Paging) -> Page[Run]:
        """List the what-ifs, oldest first, without their answers."""
        listed = [run.model_copy(update={"summary": None, "course": None}) for run in runs.all()]
        return paging.page(listed[paging.rows], len(listed))

    @router.get("/{run_id}")
    def get_scenario(run_id: str) -> Run:
        """Give a what-if's status and progress, and its summary once it is done."""
        return _found(runs.find(run_id))

    @router.delete("/{run_id}")
    def cancel_scenario(run_id: str, caller: Caller) -> Run:
        """Cancel a what-if. One that has ended stays as it is."""
        return _found(runs.cancel(run_id, who=signed(caller)))

    return router


async def _keys(request: Request) -> dict[str, Any]:
    try:
        keys = json.loads(await request.body())
        _check_depth(keys, _DEEPEST)
        # Python also reads NaN and half a surrogate pair, which no reply could quote.
        json.dumps(keys, allow_nan=False, ensure_ascii=False).encode()
    except (ValueError, RecursionError, ClientDisconnect) as error:
        raise HTTPException(HTTPStatus.BAD_REQUEST, f"The body is not JSON: {error}.") from None
    if not isinstance(keys, dict):  # load_scenario would take a string for a file's name
        raise HTTPException(
            HTTPStatus.UNPROCESSABLE_ENTITY, f"Send an object, such as {json.dumps(_EXAMPLE)}."
        )
    return keys


def _check_depth(value: object, left: int) -> None:
    if isinstance(value, dict | list):
        if not left:
            raise ValueError("it nests too deeply")
        for item in value.values() if isinstance(value, dict) else value:
            _check_depth(item, left - 1)


def _found(run: Run | None) -> Run:
    if run is None:
        raise HTTPException(
            HTTPStatus.NOT_FOUND, "There is no such scenario. Old ones are forgotten: run it again."
        )
    return run
