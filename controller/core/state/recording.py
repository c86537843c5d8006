"""What the journal of a test holds for its response, beyond the exposure and the failures."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from controller.config.spec import Spec
from controller.core.state.measurement_log import MeasurementLog
from controller.model.responses import ResponsePart
from controller.model.specification import Model
from controller.stats.history import History


class Recording(ResponsePart):
    role = "recording"

    can_fail: ClassVar[bool] = True
    final_status: ClassVar[str] = "survived"
    """This is the status of an imported unit that did not fail."""

    @abstractmethod
    def completed_history(self, log: MeasurementLog, batches: int, history: History, /) -> History:
        """Add what a fit needs of the log's first `batches`."""

    @abstractmethod
    def measurement_count(self, log: MeasurementLog, /) -> int | None:
        """Count the stored measurements. A response that takes none has no count."""

    @abstractmethod
    def require_readouts(self, test: str, /) -> None:
        """Refuse measurements that are entered by hand, unless the test has a use for them."""

    def to_record(self, _spec: Spec, /) -> str:
        """Tell an operator who inspects the units what to enter."""
        return "`record` each failure"

    def stored_settings(self, _model: Model, /) -> dict[str, Any]:
        """Give its settings for the record of an imported test, under the key of its table."""
        return {}

    def with_stored_settings(self, model: Model, _settings: Mapping[str, Any], /) -> Model:
        """Put those settings back into the model."""
        return model


def recording_of(spec: Spec) -> Recording:
    return spec.response.part(Recording)
