"""The console's pages, and the data that they draw."""

from fastapi import APIRouter

from controller.runtime.supervisor import Supervisor
from controller.site.site import Bench
from controller.web.access import Access


def console_routes(supervisor: Supervisor, access: Access, emulated: Bench | None) -> APIRouter:
    return APIRouter()
