"""The `webhook` section."""

from plant_models.declarations import Declared


class WebhookKeys(Declared):
    url: str
    """Where alarms are posted."""
