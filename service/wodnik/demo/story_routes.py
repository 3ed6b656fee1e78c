"""The routes behind the demo's buttons. They reach the simulated town, and never a real one."""

from fastapi import APIRouter
from pydantic import BaseModel

from wodnik.demo.incidents import INCIDENTS, Incident
from wodnik.demo.story import Story
from wodnik.web.views import NotFoundError

_NORMAL = "normal"


class Chapter(BaseModel):
    name: str
    title: str
    is_on: bool
    happening: str
    watch: str
    sensor: str
    layer: str


class Telling(BaseModel):
    chapters: list[Chapter]
    latest: str
    is_paused: bool


class Pause(BaseModel):
    is_paused: bool


def story_routes(story: Story) -> APIRouter:
    router = APIRouter(prefix="/demo")
    by_name: dict[str, Incident | None] = {_NORMAL: None} | {i.name: i for i in INCIDENTS}

    @router.get("/story")
    def tell() -> Telling:
        return Telling(
            chapters=[_normal(story), *(_chapter(story, incident) for incident in INCIDENTS)],
            latest=latest.name if (latest := story.latest) else _NORMAL,
            is_paused=story.is_paused,
        )

    @router.post("/story/{name}")
    def set_off(name: str) -> Telling:
        if name not in by_name:
            raise NotFoundError(f'There is no chapter "{name}". Use one of {", ".join(by_name)}.')
        story.set_off(by_name[name])
        return tell()

    @router.post("/pause")
    def pause(body: Pause) -> Telling:
        story.is_paused = body.is_paused
        return tell()

    return router


def _normal(story: Story) -> Chapter:
    return Chapter(
        name=_NORMAL,
        title="Normal day",
        is_on=not story.on,
        happening="The town's plant and loggers are sound.",
        watch="From a few sensors the twin works out the water at every node, and the day to come. "
        "Wait for the story, or set something off.",
        sensor="centre.pressure",
        layer="chlorine",
    )


def _chapter(story: Story, incident: Incident) -> Chapter:
    is_on = story.is_on(incident)
    return Chapter(
        name=incident.name,
        title=incident.title,
        is_on=is_on,
        happening=incident.beginning if is_on else incident.ending,
        watch=incident.watch,
        sensor=incident.sensor,
        layer=incident.layer,
    )
