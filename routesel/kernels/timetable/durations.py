"""How many ticks of work a setup or a move takes. `timing` says when those ticks pass."""

from routesel.kernels.jit import hot
from routesel.kernels.model import Records
from routesel.kernels.timetable.model import NEVER, NONE, TimetableModel


@hot
def setup_after(changeovers: Records, option: Records, family: int) -> int:
    """An option's setup on a machine whose previous step was of this family."""
    if family == NONE:
        return option.first_setup
    low, high = option.changeovers_first, option.changeovers_end
    while low < high:
        middle = (low + high) >> 1
        if changeovers[middle].family == family:
            return changeovers[middle].setup
        if changeovers[middle].family < family:
            low = middle + 1
        else:
            high = middle
    return option.other_setup


@hot
def move_between(model: TimetableModel, origin: int, target: int) -> int:
    """The transport between the options of two steps that follow each other; NEVER if it is forbidden."""
    option = model.options[target]
    trip = model.trip[model.options[origin].row + option.column]
    return NEVER if trip == NEVER else option.trips * trip


@hot
def delivery_between(model: TimetableModel, origin: int, target: int) -> int:
    """The transport of a finished component to an option of its assembly's first step."""
    option = model.options[origin]
    if option.delivery_trips == 0:
        return 0
    return option.delivery_trips * model.trip[option.delivery_row + model.options[target].site]


@hot
def is_skip(model: TimetableModel, option: int) -> bool:
    """Whether an option only fills a shorter routing up at its end."""
    return model.options[option].site == len(model.machines) - 1


@hot
def load_of(option: Records, work: int) -> int:
    """What so much work of an option, or of a task, takes of its machine's capacity."""
    return 0 if option.is_later else work
