"""The routes that read the history."""

from fastapi import APIRouter

from controller.runtime.history.recorder import History
from controller.runtime.supervisor import Supervisor
from controller.web.access import Access


def history_routes(supervisor: Supervisor, history: History, access: Access) -> APIRouter:
    return APIRouter()
