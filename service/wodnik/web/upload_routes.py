"""/api/v1/readings"""

import asyncio
import re
from http import HTTPStatus
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from wodnik.web.access import Caller, signed
from wodnik.web.resources import Uploaded
from wodnik.web.views import BusyError, Uploads

_PATIENCE = 600  # seconds for the whole body, since it holds up every other upload
_FILE = {"schema": {"type": "string", "format": "binary"}}
_BODY = {
    "required": True,
    "description": "A telemetry file, of any kind that `wodnik backfill` reads.",
    "content": {"application/octet-stream": _FILE, "text/csv": _FILE},
}


def upload_routes(uploads: Uploads) -> APIRouter:
    router, turn = APIRouter(tags=["readings"]), asyncio.Lock()

    @router.post("/readings", openapi_extra={"requestBody": _BODY})
    async def upload_readings(
        request: Request,
        caller: Caller,
        name: Annotated[str, Query(max_length=255, description="For messages.")] = "upload",
    ) -> Uploaded:
        """Give the twin readings that it has missed. It corrects its history for the new ones."""
        if turn.locked():
            raise BusyError("Another file is being taken in. Send this one after it.")
        async with turn:
            with TemporaryDirectory(prefix="wodnik-upload-") as folder:
                file = Path(folder) / _file_name(name)
                await _receive(request, file)
                return await run_in_threadpool(uploads.take, file, who=signed(caller))

    return router


def _file_name(given: str) -> str:
    """The caller's text must never lead out of the folder."""
    return re.sub(r"[^\w .()+-]", "_", given)[-60:].strip(". ") or "upload"


async def _receive(request: Request, file: Path) -> None:
    try:
        with file.open("wb") as copy:
            async with asyncio.timeout(_PATIENCE):
                async for chunk in request.stream():
                    copy.write(chunk)
    except (ClientDisconnect, TimeoutError):
        raise HTTPException(HTTPStatus.BAD_REQUEST, "The file has not come whole.") from None
    except OSError as error:
        detail = f"The file could not be kept: {error.strerror}."
        raise HTTPException(HTTPStatus.SERVICE_UNAVAILABLE, detail) from None
