"""What the record of an imported destructive test holds."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from controller.model.degradation import Threshold
from controller.model.destructive import Destructive
from controller.model.specification import Model
from controller.responses.destructive.fitting import settings_of
from controller.responses.drift.recording import DriftRecording

_STORED_FIELDS = ("exponent", "baseline", "path")


class DestructiveRecording(DriftRecording):
    final_status = "measured"
    can_fail = False

    def stored_settings(self, model: Model) -> dict[str, Any]:
        settings = settings_of(model)
        fields = {key: getattr(settings, key) for key in _STORED_FIELDS}
        return {"destructive": settings.threshold.stored() | fields}

    def with_stored_settings(self, model: Model, settings: Mapping[str, Any]) -> Model:
        fields = {key: settings[key] for key in _STORED_FIELDS}
        return replace(
            model, response_settings=Destructive(Threshold.of_stored(settings), **fields)
        )
